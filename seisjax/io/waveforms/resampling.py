"""The one resampler on the host: windowed-sinc interpolation at any positions.

Each output depends on its position and its neighbours alone, so it is the same in any chunk.
The kernel is symmetric, which keeps onset times, and flat to 1 % up to 70 % of the lower Nyquist
frequency.
"""

import functools
import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

_ZERO_CROSSINGS = 12
_KAISER_BETA = 6.0
_PHASES = 1024
_VALUES_AT_ONCE = 2**16


def resample(samples: np.ndarray, step: float) -> np.ndarray:
    """A whole record with one sample for each `step` given, from its first sample to its last.

    `step` is the old rate over the new. The ends are mirrored, so no samples are lost there.
    """
    if abs(step - 1) * len(samples) < 0.5:
        return samples
    positions = np.arange(math.floor((len(samples) - 1) / step) + 1) * step
    margin = reach(step) + 2
    padded = np.pad(np.asarray(samples, float), margin, "reflect")
    return interpolate(padded, np.ones(1, bool), -margin, positions, step)[0]


def resample_mask(valid: np.ndarray, step: float) -> np.ndarray:
    """For each sample of `resample`, the nearest one's entry."""
    if abs(step - 1) * len(valid) < 0.5:
        return valid
    return valid[np.rint(np.arange(math.floor((len(valid) - 1) / step) + 1) * step).astype(int)]


def reach(step: float) -> int:
    """Input samples needed on each side. `step` is input samples per output sample."""
    return math.ceil(_ZERO_CROSSINGS * max(1.0, round(step, 3)))


def interpolate(
    samples: np.ndarray, valid: np.ndarray, first: int, positions: np.ndarray, step: float
) -> tuple[np.ndarray, np.ndarray]:
    """Values at `positions`, where samples[0] is at `first`, and which rest on valid data alone.

    The samples must cover the positions with `reach(step) + 1` to spare on each side.
    """
    table = _kernel_table(round(step, 3))
    taps = table.shape[1]
    whole, phase = np.divmod(np.rint(positions * _PHASES).astype(np.int64), _PHASES)
    whole -= first + taps // 2 - 1
    windows = sliding_window_view(samples, taps)
    if step == int(step):
        values = np.einsum("ij,j->i", windows[whole[0] :: int(step)][: len(whole)], table[phase[0]])
    else:
        values = np.empty(len(positions))
        rows = max(1, _VALUES_AT_ONCE // taps)
        for start in range(0, len(positions), rows):
            part = slice(start, start + rows)
            values[part] = np.einsum("ij,ij->i", windows[whole[part]], table[phase[part]])
    if valid.all():
        return values, np.ones(len(values), bool)
    missing = np.concatenate([[0], np.cumsum(~valid, dtype=np.int32)])
    supported = missing[whole + taps] == missing[whole]
    values[~supported] = 0.0
    return values, supported


@functools.lru_cache(maxsize=16)
def _kernel_table(step: float) -> np.ndarray:
    half = reach(step)
    cutoff = 1.0 if step <= 1 else 0.86 / step
    lags = np.arange(1 - half, half + 1) - np.arange(_PHASES)[:, None] / _PHASES
    window = np.i0(_KAISER_BETA * np.sqrt(np.clip(1 - (lags / half) ** 2, 0, None)))
    table = np.sinc(cutoff * lags) * window
    return table / table.sum(axis=1, keepdims=True)
