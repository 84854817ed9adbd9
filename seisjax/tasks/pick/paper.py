"""The picker of Dai & MacBeth (1995): from its network's curve F(t) to arrivals."""

import dataclasses
from typing import Any

import numpy as np
from jaxtyping import Float

from seisjax.learn.compiling import on_one_thread
from seisjax.signal.onset_network import ONSET_INDEX, onset_curve
from seisjax.tasks.pick.picker import Arrivals, Block, Curves

THRESHOLD = 0.6
# An onset is called S only if another came within this many samples before it.
_LONGEST_S_MINUS_P = 1000
# A peak of F(t) one or two samples wide needs the modulus to grow by this factor.
_NARROW_PEAK_RATIO = 2.0
# In a spike, the third largest sample is under this share of the largest.
_SPIKE_SHARE = 0.3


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
    s_threshold: float | None = None
    before: int = 25 * 64
    after: int = 7 * 64

    @property
    def thresholds(self) -> tuple[float, float]:
        return self.threshold, self.s_threshold or self.threshold

    def curves(self, block: Block) -> Curves:
        motion, output = on_one_thread(onset_curve)(self.parameters, block.steps, block.gain)
        return Curves(np.asarray(motion), np.asarray(output))

    def traces(self, curves: Curves) -> dict[str, Float[np.ndarray, " samples"]]:
        return {"F": curves.output}

    def arrivals(self, block: Block, curves: Curves) -> Arrivals:
        width = len(self.parameters["params"]["hidden"]["kernel"])
        curve = curves.output
        onsets = np.flatnonzero(curve > min(self.thresholds))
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
        found = Arrivals(onsets.astype(float), is_s.astype(int), heights, unknown)
        return found.take(curve[onsets] > np.take(self.thresholds, found.phase).astype(curve.dtype))

    def _is_spike(self, modulus: np.ndarray, peaks: np.ndarray) -> np.ndarray:
        """Section 3.5: one or two large samples, or a narrow peak of F(t) on a weak signal."""
        width = modulus.shape[1] // 2
        ranked = np.sort(modulus[:, width - ONSET_INDEX :], axis=1)
        lone = ranked[:, -3] < _SPIKE_SHARE * ranked[:, -1]
        above = (peaks > min(self.thresholds)).sum(axis=1)
        weak = modulus[:, width:].max(axis=1) < _NARROW_PEAK_RATIO * modulus[:, :width].max(axis=1)
        return lone | ((above <= 2) & weak)
