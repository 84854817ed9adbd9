"""A trained classifier, and its folder."""

import dataclasses
import functools
import itertools
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from seisjax.errors import InputError, first_line
from seisjax.io.stores.models import load_model, save_model
from seisjax.io.stores.outputs import PathLike
from seisjax.learn import ensemble, perceptron
from seisjax.signal.batches import map_rows
from seisjax.signal.event_features import (
    RATE_HZ,
    event_features,
    normalised_envelope,
    normalised_spectrum,
)
from seisjax.signal.event_onsets import Record, window_of

JOB = "classify"
RECIPES = ("default", "paper")
EVENT, FALSE_TRIGGER = "event", "false_trigger"
# Raised whenever the records or the features change, as stored weights then no longer fit.
PREPROCESSING_VERSION = 1
# One shape, so one compilation and the same arithmetic in any batch.
_BATCH = 64
DESIGN = ensemble.Design("gelu", layer_names=("Dense_0", "Dense_1", "output"))


@dataclasses.dataclass(frozen=True)
class Layout:
    """What a model looks at. A gate sees only the first ten seconds, as in the paper."""

    recipe: str = "default"
    gate: bool = False

    @property
    def before_s(self) -> float:
        return 10.0

    @property
    def after_s(self) -> float:
        return 10.0 if self.gate else 72.0

    def inputs(self, records: Iterable[Record]) -> np.ndarray:
        windows = (window_of(record, self.before_s, self.after_s) for record in records)
        return _in_batches(functools.partial(input_kernel, self), windows)


@dataclasses.dataclass(frozen=True)
class Classifier:
    """A gate's classes are `event` and `false_trigger`; it keeps what reaches `threshold`."""

    layout: Layout
    classes: tuple[str, ...]
    parameters: Any
    threshold: float = 0.5

    def probabilities(self, inputs: np.ndarray) -> np.ndarray:
        if not len(inputs):
            return np.zeros((0, len(self.classes)), np.float32)
        return map_rows(
            functools.partial(output_kernel, self.layout.recipe, self.parameters), inputs
        )

    def decide(self, probabilities: np.ndarray) -> np.ndarray:
        """The index of each row's class."""
        if self.layout.gate:
            return (probabilities[:, 0] < self.threshold).astype(int)
        return probabilities.argmax(axis=1)

    def save(self, folder: Path, card: str) -> None:
        settings = {
            "preprocessing_version": PREPROCESSING_VERSION,
            "rate_hz": RATE_HZ,
            **dataclasses.asdict(self.layout),
            "classes": list(self.classes),
            "threshold": self.threshold,
        }
        save_model(folder, JOB, settings, self.parameters, card)


def load_classifier(model: PathLike) -> Classifier:
    stored = load_model(JOB, model)
    settings = stored.settings
    try:
        if settings["preprocessing_version"] != PREPROCESSING_VERSION:
            raise InputError(
                f"{stored.folder} was trained on inputs that this seisjax does not make. "
                "Train it again, or use the version that wrote it."
            )
        layout = Layout(settings["recipe"], bool(settings["gate"]))
        classes = tuple(map(str, settings["classes"]))
        classifier = Classifier(layout, classes, stored.arrays, float(settings["threshold"]))
        probe = layout.inputs([Record(np.ones(1), np.ones(1, bool), 0)])
        if classifier.probabilities(probe).shape != (1, len(classes)):
            raise ValueError("its weights and its classes do not match")
    except InputError:
        raise
    # Flax has many errors of its own for weights of the wrong shape.
    except Exception as error:
        cause = first_line(error)
        raise InputError(f"{stored.folder} is a damaged model folder: {cause}") from None
    return classifier


@functools.partial(jax.jit, static_argnums=0)
def input_kernel(layout: Layout, samples: Array, valid: Array) -> Array:
    if layout.recipe == "default":
        return jax.vmap(event_features)(samples, valid)
    parts = [normalised_spectrum, normalised_envelope][: 1 + layout.gate]
    return jnp.hstack([jax.vmap(part)(samples) for part in parts])


@functools.partial(jax.jit, static_argnums=0)
def output_kernel(recipe: str, parameters: Any, inputs: Array) -> Array:
    if recipe != "default":
        return perceptron.probabilities(parameters, inputs)
    fields = parameters["members"]["params"], parameters["mean"], parameters["spread"]
    return ensemble.probabilities(ensemble.Ensemble(DESIGN, *fields), inputs)


def _in_batches(kernel: Callable[..., Array], rows: Iterable[tuple]) -> np.ndarray:
    results, remaining = [], iter(rows)
    while batch := list(itertools.islice(remaining, _BATCH)):
        padded = batch + [batch[0]] * (_BATCH - len(batch))
        columns = (np.stack(column) for column in zip(*padded, strict=True))
        results.append(np.asarray(kernel(*columns))[: len(batch)])
    return np.concatenate(results) if results else np.zeros((0, 0), np.float32)
