"""The picker of Dai & MacBeth (1995): a 30-10-2 network on the vector modulus."""

import dataclasses
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from seisjax.learn.compiling import on_one_thread
from seisjax.signal.modulus import sliding_maximum, vector_modulus
from seisjax.signal.offset_filter import high_pass
from seisjax.tasks.pick.picker import Arrivals, Block, Curves

INPUTS = 30
HIDDEN = 10
THRESHOLD = 0.6
# The onset lies at the window's tenth sample.
ONSET_INDEX = 9
# An onset is called S only if another came within this many samples before it.
_LONGEST_S_MINUS_P = 1000
# A peak of F(t) one or two samples wide needs the modulus to grow by this factor.
_NARROW_PEAK_RATIO = 2.0
# In a spike, the third largest sample is under this share of the largest.
_SPIKE_SHARE = 0.3
_ROW = 16


def discriminant(parameters: Any, modulus: Float[Array, " samples"]) -> Float[Array, " samples"]:
    """F(t) of eq. 1, from the window that has sample t as its tenth.

    `samples` is a multiple of 16. Windows are never built: each hidden node is a banded
    matrix on rows of 16 samples, and dividing its sum by the window's maximum is the
    same as normalising the window first.
    """
    hidden, output = parameters["params"]["hidden"], parameters["params"]["output"]
    inputs, length = len(hidden["kernel"]), len(modulus)
    spare = -(-(inputs - 1) // _ROW) * _ROW
    padded = jnp.pad(modulus, (ONSET_INDEX, spare - ONSET_INDEX))
    # Floats of one sign sort as their bits do, and an integer maximum need not look for NaN.
    peaks = sliding_maximum(padded.view(jnp.int32), inputs).view(jnp.float32)
    scale = 1 / jnp.maximum(peaks[:length], 1e-20)
    rows = padded.reshape(-1, _ROW)
    rows = jnp.concatenate([rows[i : i + length // _ROW] for i in range(spare // _ROW + 1)], 1)
    lag = np.arange(spare + _ROW)[:, None] - np.arange(_ROW)
    bands = hidden["kernel"].T[:, lag.clip(0, inputs - 1)] * ((lag >= 0) & (lag < inputs))

    # sigmoid(x) = (1 + tanh(x / 2)) / 2, and tanh is the quicker of the two.
    sums = list(output["bias"] + output["kernel"].sum(axis=0) / 2)
    for node, band in enumerate(bands / 2):
        weighted = jnp.matmul(rows, band, precision="highest").ravel()
        activity = jnp.tanh(weighted * scale + hidden["bias"][node] / 2)
        sums = [total + activity * (output["kernel"][node, k] / 2) for k, total in enumerate(sums)]
    arrival, noise = (jnp.tanh(total / 2) for total in sums)
    return ((1 + arrival) ** 2 + (1 - noise) ** 2) / 8


@jax.jit
def onset_curve(
    parameters: Any, steps: Float[Array, "3 samples"], gain: float
) -> tuple[Float[Array, "3 samples"], Float[Array, " samples"]]:
    """High-passed motion, and F(t)."""
    motion = high_pass(jnp.clip(steps * gain, -1e12, 1e12))
    return motion, discriminant(parameters, vector_modulus(motion))


def _around(values: np.ndarray, centres: np.ndarray, reach: int) -> np.ndarray:
    """Along the last axis, the `reach` values before each centre and as many from it on."""
    windows = np.lib.stride_tricks.sliding_window_view(values, 2 * reach, axis=-1)
    return windows[..., centres - reach, :]


@dataclasses.dataclass(frozen=True)
class OnsetPicker:
    """An onset is the maximum of F(t) above the threshold within one window's length.

    The network does not tell P from S. Here an onset is called S when it follows
    another within 10 s and is stronger on the horizontals than on the vertical.
    """

    parameters: Any
    threshold: float = THRESHOLD
    reject_spikes: bool = True
    before: int = 25 * 64
    after: int = 7 * 64

    def curves(self, block: Block) -> Curves:
        motion, output = on_one_thread(onset_curve)(self.parameters, block.steps, block.gain)
        return Curves(np.asarray(motion), np.asarray(output))

    def traces(self, curves: Curves) -> dict[str, Float[np.ndarray, " samples"]]:
        return {"F": curves.output}

    def arrivals(self, block: Block, curves: Curves) -> Arrivals:
        width = len(self.parameters["params"]["hidden"]["kernel"])
        curve = curves.output
        onsets = np.flatnonzero(curve > self.threshold)
        onsets = onsets[(onsets >= width) & (onsets < len(curve) - width)]
        onsets = onsets[(curve[onsets] > curve[onsets - 1]) & (curve[onsets] >= curve[onsets + 1])]
        onsets = onsets[_around(curve, onsets, width)[:, 1:].argmax(axis=1) == width - 1]

        power = _around(curves.motion, onsets, width) ** 2
        keep = _around(block.live, onsets, width).all(axis=2).any(axis=0)
        if self.reject_spikes:
            keep &= ~self._is_spike(np.sqrt(power.sum(axis=0)), _around(curve, onsets, 3)[:, 1:])
        onsets = onsets[keep]

        vertical, *horizontals = power[:, keep, width:].sum(axis=2)
        recorded = block.live[:, onsets]
        horizontal = sum(horizontals) / np.maximum(recorded[1:].sum(axis=0), 1)
        follows = np.diff(onsets, prepend=-2 * _LONGEST_S_MINUS_P) <= _LONGEST_S_MINUS_P
        is_s = follows & ((horizontal > vertical) | ~recorded[1:].any(axis=0))
        heights, unknown = curve[onsets].astype(float), np.full(len(onsets), np.nan)
        return Arrivals(onsets.astype(float), is_s.astype(int), heights, unknown)

    def _is_spike(self, modulus: np.ndarray, peaks: np.ndarray) -> np.ndarray:
        """Section 3.5: one or two large samples, or a narrow peak of F(t) on a weak signal."""
        width = modulus.shape[1] // 2
        ranked = np.sort(modulus[:, width - ONSET_INDEX :], axis=1)
        lone = ranked[:, -3] < _SPIKE_SHARE * ranked[:, -1]
        above = (peaks > self.threshold).sum(axis=1)
        weak = modulus[:, width:].max(axis=1) < _NARROW_PEAK_RATIO * modulus[:, :width].max(axis=1)
        return lone | ((above <= 2) & weak)
