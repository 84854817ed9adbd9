"""What the default picker's scanner sees: the features of `onset_features` at 6.25 Hz alone.

They are made for every sample of an archive, so each band is sampled only as often as its
width needs, and time runs along the last axis, where a CPU's vector units can work on it.
"""

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from seisjax.signal.onset_features import (
    COMPONENT_PAIRS,
    band_filters,
    by_direction,
    middle_features,
)

FRAME = 16
# In training, a bell with this standard deviation in samples marks each arrival.
BELL_WIDTH = 12.0
_WINDOW = 64
# How often each band is sampled in a frame.
_READINGS = (1, 1, 2, 2, 4, 4)
# The filter bank's rows for the six bands, then for each half of the frame as it is.
_EDGES = np.cumsum([0, *(2 * count for count in _READINGS), FRAME // 2, FRAME // 2]).tolist()


class ScanFeatures(NamedTuple):
    """`valid` marks the frames that hold any data."""

    frames: Float[Array, "batch frames 32"]
    prominence: Float[Array, "batch coarse 3"]
    valid: Bool[Array, "batch frames"]


@functools.cache
def _filter_bank() -> Float[np.ndarray, "rows window"]:
    """From the samples up to a frame's end, to rows whose squares add up to its energies."""
    rows = []
    for band, count in enumerate(_READINGS):
        for lag in range(0, FRAME, FRAME // count):
            taps = np.pad(band_filters()[:, band], ((0, 0), (lag, 0)))[:, :_WINDOW]
            rows.append(taps[:, ::-1] / np.sqrt(count))
    return np.concatenate([*rows, np.eye(_WINDOW)[-FRAME:] / 4]).astype(np.float32)


def scan_features(
    motion: Float[Array, "3 batch samples"], live: Bool[Array, "3 batch fine"]
) -> ScanFeatures:
    """The arguments are those of `onset_features`."""
    batch = motion.shape[1]
    frames = motion.reshape(3 * batch, -1, FRAME)
    count, padded = frames.shape[1], jnp.pad(frames, ((0, 0), (3, 0), (0, 0)))
    # Transposing is slow, and XLA would do it for each of the four copies.
    padded = jax.lax.optimization_barrier(padded.transpose(2, 0, 1))
    windows = jnp.concatenate([padded[..., first : first + count] for first in range(4)])
    rows = jnp.matmul(_filter_bank(), windows.reshape(_WINDOW, -1), precision="highest")
    rows = rows.reshape(len(rows), 3, batch, -1)
    quarters = [live[..., quarter::4] for quarter in range(4)]
    present = functools.reduce(jnp.logical_and, quarters).astype(motion.dtype)

    def product(i: int | slice, j: int | slice, first: int, stop: int) -> Array:
        return functools.reduce(jnp.add, (rows[r, i] * rows[r, j] for r in range(first, stop)))

    bands = zip(_EDGES, _EDGES[1:], strict=False)
    power = jnp.stack([product(slice(3), slice(3), *band) for band in bands], axis=1)
    energy = jnp.concatenate(by_direction(power, present)).transpose(1, 2, 0)
    covariances = [product(i, j, _EDGES[1], _EDGES[5]) for i, j in COMPONENT_PAIRS]
    features, prominence, _ = middle_features(energy, covariances, live)
    return ScanFeatures(features, prominence, functools.reduce(jnp.logical_or, quarters).any(0))
