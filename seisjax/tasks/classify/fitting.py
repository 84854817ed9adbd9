"""Fits classifiers to labelled records, and cross-validates them."""

import dataclasses
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import jax
import numpy as np
import optax

from seisjax.augment.sensor_variants import sensor_variant
from seisjax.augment.variants import event_variant, noise_spectra
from seisjax.learn import ensemble_training, perceptron
from seisjax.learn.holdout import group_folds, held_out, splits
from seisjax.learn.metrics import threshold_for_loss
from seisjax.signal.event_onsets import Record, as_sensor
from seisjax.tasks.classify.model import DESIGN, Classifier, Layout

_MAX_VARIANTS_IN_ALL = 100_000
_RECIPE = ensemble_training.Recipe(
    DESIGN,
    optax.softmax_cross_entropy,
    hidden=(64, 32),
    batch_size=96,
    learning_rate=3e-3,
    warm_up=0.02,
    weight_decay=0.3,
    dropout=(0.15, 0.1),
    least_scale=0.05,
)
_LABEL_SMOOTHING = 0.02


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
        labels, weights = np.tile(self.labels, self._copies), np.tile(weights, self._copies)
        count, steps, seed = len(self.classes), self.schedule.steps, self.schedule.seed
        if self.layout.recipe == "default":
            targets = (1 - _LABEL_SMOOTHING) * np.eye(count)[labels] + _LABEL_SMOOTHING / count
            found = ensemble_training.fit(
                _RECIPE, self._inputs, (targets,), weights, outputs=count, steps=steps, seed=seed
            )
            parameters = {
                "members": {"params": found.members},
                "mean": found.centre,
                "spread": found.scale,
            }
        else:
            hidden = perceptron.hidden_units(len(self.examples), self._inputs.shape[1], count)
            data = ensemble_training.padded((self._inputs, labels, weights.astype(np.float32)))
            parameters = perceptron.fit(
                jax.random.key(seed), *data, steps, classes=count, hidden=hidden
            )
        return Classifier(self.layout, self.classes, parameters)

    def folds(self, groups: Sequence[str], count: int) -> np.ndarray:
        return group_folds(groups, min(count, len(set(groups))), self.schedule.seed)

    def held_out_probabilities(self, folds: np.ndarray) -> np.ndarray:
        """Each example's, from a model that never saw its fold. Fold -1 is always trained on."""
        return held_out(
            lambda train, test: self.fit(train).probabilities(self.inputs[test]), splits(folds)
        )

    def _records(self) -> Iterator[Record]:
        records = [example.record for example in self.examples]
        yield from records
        rng, noises = np.random.default_rng(self.schedule.seed), noise_spectra(records)
        for _ in range(self._copies - 1):
            for record in records:
                if self.layout.whole_sensor:
                    yield sensor_variant(as_sensor(record), noises, rng)
                else:
                    yield event_variant(record, noises, rng, keep_onset=self.layout.gate)


def held_out_gate(
    scores: np.ndarray, is_event: np.ndarray, folds: np.ndarray, max_loss: float
) -> np.ndarray:
    """Which examples are kept, with each fold's threshold taken from the other folds."""

    def threshold(train: np.ndarray, _: np.ndarray) -> float:
        others = train & (folds >= 0)
        return threshold_for_loss(scores[others], is_event[others], max_loss)

    return ~(scores < held_out(threshold, splits(folds)))
