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
from seisjax.signal.event_onsets import Record, as_sensor, window_of
from seisjax.signal.sensor_features import sensor_features

JOB = "classify"
RECIPES = ("default", "paper")
EVENT, FALSE_TRIGGER = "event", "false_trigger"
# What each version of the preprocessing looks at. Stored weights depend on it, so it never changes.
ONE_CHANNEL, WHOLE_SENSOR = 1, 2
# One shape, so one compilation and the same arithmetic in any batch.
_BATCH = 64
DESIGN = ensemble.Design("gelu", layer_names=("Dense_0", "Dense_1", "output"))


@dataclasses.dataclass(frozen=True)
class Layout:
    """What a model looks at. A gate sees only the first ten seconds, as in the paper.

    Only the default recipe's classifiers see a whole sensor, and none from before `WHOLE_SENSOR`.
    """

    recipe: str = "default"
    gate: bool = False
    newest_version: int = WHOLE_SENSOR

    @property
    def whole_sensor(self) -> bool:
        return self.recipe == "default" and not self.gate and self.newest_version == WHOLE_SENSOR

    @property
    def before_s(self) -> float:
        return 10.0

    @property
    def after_s(self) -> float:
        return 10.0 if self.gate else 72.0

    def inputs(self, records: Iterable[Record]) -> np.ndarray:
        records = map(as_sensor, records) if self.whole_sensor else records
        windows = (window_of(record, self.before_s, self.after_s) for record in records)
        return _in_batches(
            functools.partial(input_kernel, self), windows, 16 if self.whole_sensor else _BATCH
        )


@dataclasses.dataclass(frozen=True)
class Classifier:
    """A gate's classes are `event` and `false_trigger`; it keeps what reaches `threshold`.

    `channel_classes` belong to one channel, as a spike does, and the others to the whole sensor.
    """

    layout: Layout
    classes: tuple[str, ...]
    parameters: Any
    threshold: float = 0.5
    channel_classes: tuple[str, ...] = ()

    @property
    def joins_components(self) -> bool:
        return self.layout.whole_sensor and len(self.channel_classes) < len(self.classes)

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
            "preprocessing_version": WHOLE_SENSOR if self.layout.whole_sensor else ONE_CHANNEL,
            "rate_hz": RATE_HZ,
            "recipe": self.layout.recipe,
            "gate": self.layout.gate,
            "classes": list(self.classes),
            "threshold": self.threshold,
        }
        if self.layout.whole_sensor:
            settings["channel_classes"] = list(self.channel_classes)
        save_model(folder, JOB, settings, self.parameters, card)


def load_classifier(model: PathLike) -> Classifier:
    stored = load_model(JOB, model)
    settings = stored.settings
    try:
        if (version := settings["preprocessing_version"]) not in (ONE_CHANNEL, WHOLE_SENSOR):
            raise InputError(
                f"{stored.folder} was trained on inputs that this seisjax does not make. "
                "Train it again, or use the version that wrote it."
            )
        layout = Layout(settings["recipe"], bool(settings["gate"]), version)
        classes = tuple(map(str, settings["classes"]))
        own = tuple(map(str, settings["channel_classes"])) if layout.whole_sensor else ()
        classifier = Classifier(layout, classes, stored.arrays, float(settings["threshold"]), own)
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
    if layout.whole_sensor:
        return jax.lax.map(lambda window: sensor_features(*window), (samples, valid))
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


def _in_batches(kernel: Callable[..., Array], rows: Iterable[tuple], size: int) -> np.ndarray:
    results, remaining = [], iter(rows)
    while batch := list(itertools.islice(remaining, size)):
        padded = batch + [batch[0]] * (size - len(batch))
        columns = (np.stack(column) for column in zip(*padded, strict=True))
        results.append(np.asarray(kernel(*columns))[: len(batch)])
    return np.concatenate(results) if results else np.zeros((0, 0), np.float32)
