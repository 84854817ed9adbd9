"""Pickers in model folders."""

from pathlib import Path
from typing import Any

import jax
import numpy as np

from seisjax.errors import InputError, UsageError
from seisjax.io.stores.models import BUNDLED_MODELS, load_model, save_model
from seisjax.io.stores.outputs import PathLike
from seisjax.learn.unet import UNet
from seisjax.signal.offset_filter import CORNER_OVER_RATE
from seisjax.signal.onset_features import RATE_HZ, onset_features
from seisjax.signal.onset_network import discriminant
from seisjax.tasks.pick.band_unet import UNetPicker
from seisjax.tasks.pick.default import CascadePicker, trial_run
from seisjax.tasks.pick.paper import OnsetPicker

JOB = "pick"
StoredPicker = CascadePicker | UNetPicker | OnsetPicker
_PREPROCESSING = {"sampling_rate_hz": RATE_HZ, "high_pass_hz": CORNER_OVER_RATE * RATE_HZ}
_KINDS: dict[str, type[StoredPicker]] = {
    "scanner-refiner-1": CascadePicker,
    "band-energy-unet-1": UNetPicker,
    "modulus-network-1": OnsetPicker,
}


def save_picker(folder: Path, picker: StoredPicker, card: str) -> None:
    kind = next(name for name, kind in _KINDS.items() if isinstance(picker, kind))
    settings = {"kind": kind, "threshold": picker.threshold, "preprocessing": _PREPROCESSING}
    if picker.s_threshold:
        settings["s_threshold"] = picker.s_threshold
    save_model(folder, JOB, settings, jax.device_get(picker.parameters), card)


def load_picker(
    model: PathLike,
    threshold: float | None = None,
    p_threshold: float | None = None,
    s_threshold: float | None = None,
) -> StoredPicker:
    """`default`, `paper` or a folder, with its own thresholds unless others are given."""
    for given in (threshold, p_threshold, s_threshold):
        if given is not None and not 0 < given <= 1:
            raise UsageError(f"expected a threshold above 0 and at most 1, got {given}")
    stored = load_model(JOB, model)
    settings = stored.settings
    if settings.get("kind") not in _KINDS or settings.get("preprocessing") != _PREPROCESSING:
        raise InputError(
            f"{stored.folder} has a kind of picker or of preprocessing that this seisjax does "
            f"not know. It knows {', '.join(_KINDS)}, with {_PREPROCESSING}."
        )
    kind = _KINDS[settings["kind"]]
    own_p = settings.get("threshold", 0)
    own_s = settings.get("s_threshold", own_p)
    if not all(isinstance(own, float | int) and 0 < own <= 1 for own in (own_p, own_s)):
        raise InputError(f"{stored.folder} is a damaged model folder: no threshold in (0, 1]")
    # The check costs as much as picking half a day, so the bundled models are spared it.
    if not stored.folder.is_relative_to(BUNDLED_MODELS) and not _weights_fit(kind, stored.arrays):
        raise InputError(f"{stored.folder} is a damaged model folder: the weights do not fit")
    for_p, for_s = p_threshold or threshold or own_p, s_threshold or threshold or own_s
    return kind(jax.device_put(stored.arrays), for_p, s_threshold=for_s)


_fitting_layouts: set[tuple[type, str]] = set()


def _weights_fit(kind: type, parameters: Any) -> bool:
    def run(weights: Any) -> Any:
        if kind is CascadePicker:
            return trial_run(weights)
        if kind is OnsetPicker:
            return discriminant(weights, np.zeros(64, np.float32))  # type: ignore[arg-type]
        blank = np.zeros((3, 1, 64), np.float32), np.ones((3, 1, 16), bool)
        return UNet().apply(weights, *jax.jit(onset_features)(*blank))

    # Tracing takes longer than picking a record, so each layout is traced once.
    layout = kind, str(jax.tree.map(np.shape, parameters))
    try:
        if layout not in _fitting_layouts:
            jax.eval_shape(run, parameters)
            _fitting_layouts.add(layout)
        return all(np.isfinite(leaf).all() for leaf in jax.tree.leaves(parameters))
    except Exception:  # Flax and JAX raise many types for wrong shapes.
        return False
