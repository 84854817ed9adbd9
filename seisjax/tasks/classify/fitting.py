"""Fits classifiers to labelled records, and cross-validates them."""

import dataclasses
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import jax
import numpy as np

from seisjax.augment.recordings import noise_spectra, variant
from seisjax.learn import perceptrons
from seisjax.learn.metrics import group_folds, threshold_for_loss
from seisjax.tasks.classify.model import Classifier, Layout
from seisjax.tasks.classify.records import Record

_MAX_VARIANTS_IN_ALL = 100_000


class Example(NamedTuple):
    """`weight` is its share within its class."""

    record: Record
    label: str
    event: str
    station: str
    weight: float = 1.0


@dataclasses.dataclass(frozen=True)
class Schedule:
    """With `balance` 1 every class has the same weight in training; with 0, every example."""

    steps: int = 1000
    variants: int = 12
    balance: float = 0.5
    seed: int = 0


class Trainer:
    """Holds the examples' inputs, so that any subset can be fitted without making them again."""

    def __init__(
        self,
        examples: Sequence[Example],
        layout: Layout,
        schedule: Schedule,
        classes: Sequence[str] | None = None,
    ) -> None:
        self.examples, self.layout, self.schedule = examples, layout, schedule
        self.classes = tuple(classes or sorted({example.label for example in examples}))
        self.labels = np.array([self.classes.index(example.label) for example in examples])
        variants = min(schedule.variants, _MAX_VARIANTS_IN_ALL // len(examples))
        self._copies = 1 + (variants if layout.recipe == "default" else 0)
        self._inputs = layout.inputs(self._records())

    @property
    def inputs(self) -> np.ndarray:
        """Of the examples as recorded."""
        return self._inputs[: len(self.examples)]

    def fit(self, used: np.ndarray | None = None) -> Classifier:
        weights = np.array([example.weight for example in self.examples])
        weights = weights if used is None else weights * used
        totals = np.bincount(self.labels, weights, len(self.classes))
        weights = weights / np.maximum(totals, 1e-9)[self.labels] ** self.schedule.balance
        # Padding to a power of two lets data sets of like size share a compilation.
        spare = 2 ** (len(self._inputs) - 1).bit_length() - len(self._inputs)
        arguments = (
            jax.random.key(self.schedule.seed),
            np.pad(self._inputs, ((0, spare), (0, 0))),
            np.pad(np.tile(self.labels, self._copies), (0, spare)),
            np.pad(np.tile(weights, self._copies), (0, spare)).astype(np.float32),
            self.schedule.steps,
        )
        count = len(self.classes)
        if self.layout.recipe == "default":
            parameters = perceptrons.fit_ensemble(*arguments, classes=count)
        else:
            hidden = perceptrons.hidden_units(len(self.examples), self._inputs.shape[1], count)
            parameters = perceptrons.fit_perceptron(*arguments, classes=count, hidden=hidden)
        return Classifier(self.layout, self.classes, parameters)

    def folds(self, groups: Sequence[str], count: int) -> np.ndarray:
        return group_folds(groups, min(count, len(set(groups))), self.schedule.seed)

    def held_out_probabilities(self, folds: np.ndarray) -> np.ndarray:
        """Each example's, from a model that never saw its fold. Fold -1 is always trained on."""
        probabilities = np.full((len(folds), len(self.classes)), np.nan)
        for fold in np.unique(folds[folds >= 0]):
            held = folds == fold
            probabilities[held] = self.fit(~held).probabilities(self.inputs[held])
        return probabilities

    def _records(self) -> Iterator[Record]:
        records = [example.record for example in self.examples]
        yield from records
        rng, noises = np.random.default_rng(self.schedule.seed), noise_spectra(records)
        for _ in range(self._copies - 1):
            for record in records:
                yield variant(record, noises, rng, keep_onset=self.layout.gate)


def held_out_gate(
    scores: np.ndarray, is_event: np.ndarray, folds: np.ndarray, max_loss: float
) -> np.ndarray:
    """Which examples are kept, with each fold's threshold taken from the other folds."""
    kept = np.ones(len(scores), bool)
    for fold in np.unique(folds[folds >= 0]):
        others = (folds != fold) & (folds >= 0)
        threshold = threshold_for_loss(scores[others], is_event[others], max_loss)
        kept[folds == fold] = ~(scores[folds == fold] < threshold)
    return kept
