"""Starting the default picker's scanner from a U-Net of release 0.1."""

from typing import Any

import jax
import numpy as np

from seisjax.augment.pick_windows import Window
from seisjax.learn.unet import UNet, fold
from seisjax.signal.onset_features import delay, onset_features
from seisjax.signal.scan_features import scan_features
from seisjax.tasks.pick.default import scanned


def _fitted(inputs: Any, taps: tuple[int, ...], outputs: Any, valid: Any) -> dict[str, np.ndarray]:
    """The layer that comes nearest to `outputs`, by ridge regression."""
    shifted = np.concatenate([delay(inputs, -tap) for tap in taps], axis=-1)[np.asarray(valid)]
    design = np.column_stack([shifted, np.ones(len(shifted))])
    moments = design.T @ design + 1e-3 * len(design) * np.eye(design.shape[1])
    solution = np.linalg.solve(moments, design.T @ np.asarray(outputs)[np.asarray(valid)])
    return {"kernel": solution[:-1].astype(np.float32), "bias": solution[-1].astype(np.float32)}


@jax.jit
def _old_layers(old: Any, motion: Any, live: Any) -> tuple[Any, Any]:
    """The input of the U-Net's middle level, and its largest logits in each frame there."""
    features = onset_features(motion, live)
    outputs: Any = UNet().apply(old, *features, capture_intermediates=True)
    logits, layers = fold(outputs[0]), outputs[1]["intermediates"]
    return layers["Dense_1"]["__call__"][0], logits.reshape(*logits.shape[:2], -1, 2).max(axis=2)


def inherited(old: Any, fresh: Any, windows: Window) -> Any:
    """`fresh` with the layers that the U-Net `old` shares with the scanner.

    The scanner has no top level, so its first and last layers are fitted to stand in for that.
    """
    recorded = windows.motion.swapaxes(0, 1), windows.live.swapaxes(0, 1)
    entered, logits = _old_layers(old, *recorded)
    features = jax.jit(scan_features)(*recorded)
    scanner = {name: old["params"].get(name, layer) for name, layer in fresh["scanner"].items()}
    scanner["entry"] = _fitted(features.frames, (-1, 0), entered, features.valid)
    each_window = jax.jit(jax.vmap(scanned, (None, 0)))
    _, hidden = each_window({"scanner": scanner}, jax.tree.map(lambda a: a[:, None], features))
    scanner["exit"] = _fitted(hidden, (-1, 0, 1), np.maximum(logits, -10) + 5, features.valid)
    return fresh | {"scanner": scanner}
