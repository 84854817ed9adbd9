"""What the default picker's two networks minimise together, and their first weights."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jaxtyping import Array, Float

from seisjax.augment.pick_labels import Labels
from seisjax.learn.cascade import Refiner, Scanner
from seisjax.signal.close_ups import close_up_features
from seisjax.signal.scan_features import ScanFeatures
from seisjax.tasks.pick.default import (
    CORE_CUT,
    CORE_REACH,
    LIVE_CUT,
    MOTION_CUT,
    SHOWN_CUT,
    Cut,
    cut_indices,
    refined,
    scanned,
)

_PEAKS_A_WINDOW = 5


class Lesson(NamedTuple):
    """A window with the scanner's input. `luck` settles which of many peaks are refined."""

    motion: Float[np.ndarray, "3 samples"]
    live: np.ndarray
    features: ScanFeatures
    labels: Labels
    luck: Float[np.ndarray, " frames"]


@jax.jit
def initial_parameters(key: Array) -> Any:
    """Random weights."""
    first, second = jax.random.split(key)
    frames, prominence = jnp.zeros((1, 4, 32)), jnp.zeros((1, 1, 3))
    return {
        "scanner": Scanner().init(first, frames, prominence, jnp.ones((1, 4), bool))["params"],
        "refiner": Refiner().init(second, jnp.zeros((1, 16, 64)), frames)["params"],
    }


def _likely_frames(logits: Float[Array, "frames 2"], luck: np.ndarray) -> Array:
    """Peaks of the scanner's, chosen without the labels so that the refiner's odds are true."""
    height = logits.max(axis=1)
    padded = jnp.pad(height, CORE_REACH, constant_values=-jnp.inf)
    near = jnp.stack([padded[lag : lag + len(height)] for lag in range(2 * CORE_REACH + 1)])
    merit = jnp.minimum(height, -1.5) + luck - 100 * (height < near.max(axis=0))
    return jax.lax.top_k(merit, _PEAKS_A_WINDOW)[1]


def _around(values: Array | np.ndarray, peaks: Array, cut: Cut, axis: int = 0) -> Array:
    """The stretches that `cut_indices` names, as slices, which are quicker than single values."""
    steps, before, frames = cut
    padding = [(0, 0)] * values.ndim
    padding[axis] = (before * steps, (frames - before) * steps)
    padded, starts = jnp.pad(values, padding), cut_indices(peaks, *cut)[:, 0] + before * steps
    cuts = [jax.lax.dynamic_slice_in_dim(padded, start, frames * steps, axis) for start in starts]
    return jnp.stack(cuts, axis)


def loss(parameters: Any, lesson: Lesson) -> Float[Array, ""]:
    """The sum of three cross-entropies: of the scanner's curves against bells at the arrivals, of
    whether each core holds an arrival, and of the sample at which it does."""
    labels = lesson.labels
    features = jax.tree.map(lambda a: a[None], lesson.features)
    logits, hidden = scanned(parameters, features, training=True)
    scanning = optax.sigmoid_binary_cross_entropy(logits, labels.bells) * labels.weight

    logits = jax.lax.stop_gradient(logits)
    peaks = _likely_frames(logits, lesson.luck)
    close_ups = close_up_features(
        _around(lesson.motion, peaks, MOTION_CUT, 1), _around(lesson.live, peaks, LIVE_CUT, 1)
    )
    odds = refined(parameters, close_ups, *(_around(a, peaks, SHOWN_CUT) for a in (logits, hidden)))
    density = _around(labels.density, peaks, CORE_CUT).swapaxes(1, 2)
    any_odds, present = jax.nn.logsumexp(odds, axis=2), density.sum(axis=2).clip(0, 1)
    finding = optax.sigmoid_binary_cross_entropy(any_odds, present)
    timing = (density * (any_odds[..., None] - odds)).sum(axis=2) * labels.trust[peaks]
    return scanning.sum() + ((finding + timing) * labels.weight[peaks]).sum()
