"""A trained encoder and decoder, with the preprocessing that it was trained for."""

import dataclasses
import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import flax.errors
import jax
import numpy as np
from jaxtyping import Float
from numpy.typing import ArrayLike

from seisjax.errors import InputError, first_line
from seisjax.io.stores.models import StoredModel, load_model, model_folder, save_model
from seisjax.io.stores.outputs import PathLike
from seisjax.learn import autoencoder, subspaces
from seisjax.learn.subspaces import Subspaces
from seisjax.signal.batches import map_rows
from seisjax.signal.wave_classes import SURFACE, WaveClass, wave_class_from_config

JOB = "encode"
MODEL_SUBFOLDER = "model"
_BATCH_SIZE = 128


class Encoded(NamedTuple):
    """`waveform` and `reconstruction` have been divided by `scale`, the window's peak.

    A window that is all zeros or not finite has a NaN `error`.
    """

    waveform: Float[np.ndarray, "n samples"]
    scale: Float[np.ndarray, " n"]
    encoding: Float[np.ndarray, "n code"]
    reconstruction: Float[np.ndarray, "n samples"]
    error: Float[np.ndarray, " n"]


@dataclasses.dataclass(frozen=True, eq=False)
class Encoder:
    """`threshold` is the error (eq. 5) that few good windows held out of training exceeded."""

    weights: autoencoder.Params | Subspaces
    threshold: float = np.inf
    wave_class: WaveClass = SURFACE

    @property
    def code_size(self) -> int:
        if isinstance(self.weights, Subspaces):
            return self.weights.frames.shape[-1] + 1
        return autoencoder.layer_sizes_of(self.weights)[-1]

    def encode(self, windows: ArrayLike) -> Encoded:
        """Encodes windows of any amplitude, shaped (n, 512), and decodes them again."""
        waveform, scale = unit_peak(_rows(windows, self.wave_class.sample_count, "windows"))
        encoding = self._map(self._kernels.encode, waveform)
        reconstruction = self._map(self._kernels.decode, encoding)
        error = 0.5 * np.sum((reconstruction - waveform) ** 2, axis=1)
        return Encoded(
            waveform, scale, encoding, reconstruction, np.where(scale > 0, error, np.nan)
        )

    def decode(self, encodings: ArrayLike, scale: ArrayLike = 1.0) -> np.ndarray:
        """Waveforms from (n, 32) encodings: with a peak near one, or in metres given `scale`."""
        rows = _rows(encodings, self.code_size, "encodings").astype(np.float32)
        factor = np.asarray(scale, np.float32).reshape(-1, 1)
        if len(factor) not in (1, len(rows)):
            raise InputError(f"expected one scale or {len(rows)}, got {len(factor)}")
        return self._map(self._kernels.decode, rows) * factor

    def errors(self, windows: ArrayLike) -> Float[np.ndarray, " n"]:
        """Eq. 5 for each window scaled to a peak of one. Lower is more like the training set."""
        return self.encode(windows).error

    def score(self, errors: ArrayLike) -> np.ndarray:
        """1 for a perfect reconstruction, 0.5 at the threshold, and falling towards 0."""
        return 1 / (1 + np.asarray(errors) / self.threshold)

    def save(self, folder: Path, card: str, training: dict[str, Any]) -> None:
        if isinstance(self.weights, Subspaces):
            kind = "subspaces"
            arrays = {name: np.float16(value) for name, value in self.weights._asdict().items()}
        else:
            kind, arrays = "logistic", self.weights
        settings = {
            "kind": kind,
            "wave_class": self.wave_class.to_config(),
            "threshold": float(self.threshold),
            "training": training,
        }
        save_model(folder, JOB, settings, arrays, card)

    @property
    def _kernels(self) -> Any:
        return subspaces if isinstance(self.weights, Subspaces) else autoencoder

    def _map(self, kernel: Callable[..., Any], rows: np.ndarray) -> np.ndarray:
        bound = functools.partial(kernel, jax.device_put(self.weights))
        return map_rows(bound, rows, batch_size=_BATCH_SIZE)


def load_encoder(model: "PathLike | StoredModel | Encoder" = "default") -> Encoder:
    """Opens `default`, `paper`, a folder from `train encode`, or a result folder of `encode`."""
    if isinstance(model, Encoder):
        return model
    if not isinstance(model, StoredModel):
        model = load_model(JOB, encoder_folder(model))
    try:
        arrays = jax.tree.map(lambda array: np.asarray(array, np.float32), model.arrays)
        weights = {"subspaces": lambda: Subspaces(**arrays), "logistic": lambda: arrays}
        encoder = Encoder(
            weights[model.settings["kind"]](),
            float(model.settings["threshold"]),
            wave_class_from_config(model.settings["wave_class"]),
        )
        _check(encoder)
    except (KeyError, TypeError, ValueError, IndexError, flax.errors.FlaxError) as error:
        raise InputError(f"{model.folder} is a damaged model folder: {first_line(error)}") from None
    return encoder


def encoder_folder(model: PathLike) -> Path:
    inner = Path(model) / MODEL_SUBFOLDER
    is_result = model not in ("default", "paper") and (inner / "model.json").is_file()
    return model_folder(JOB, inner if is_result else model)


def unit_peak(windows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The windows over their peaks, and the peaks. Those that are not finite become zeros."""
    windows = np.where(np.isfinite(windows).all(axis=1, keepdims=True), windows, 0)
    scale = abs(windows).max(axis=1)
    return (windows / np.where(scale > 0, scale, 1)[:, None]).astype(np.float32), scale


def _check(encoder: Encoder) -> None:
    if not all(np.isfinite(array).all() for array in jax.tree.leaves(encoder.weights)):
        raise ValueError("some weights are not finite")
    if not encoder.threshold > 0:
        raise ValueError(f"the threshold is {encoder.threshold}")
    batch = jax.ShapeDtypeStruct((_BATCH_SIZE, encoder.wave_class.sample_count), np.float32)
    code = jax.eval_shape(encoder._kernels.encode, encoder.weights, batch)
    jax.eval_shape(encoder._kernels.decode, encoder.weights, code)


def _rows(values: ArrayLike, width: int, what: str) -> np.ndarray:
    try:
        rows = np.ma.filled(values, 0)
        # A column of the table from `encode` holds an array in each cell.
        rows = np.atleast_2d(np.stack(rows.tolist()) if rows.dtype == object else rows)
        rows = rows if rows.dtype == np.float32 else rows.astype(float)
    except (TypeError, ValueError):
        raise InputError(f"expected {what} as numbers of shape (n, {width})") from None
    if rows.ndim != 2 or rows.shape[1] != width:
        raise InputError(f"expected {what} of shape (n, {width}), got {np.shape(values)}")
    return rows
