"""The one resampler on the host: windowed-sinc interpolation at any positions.

Each output depends on its position and its neighbours alone, so it is the same in any chunk.
The kernel is symmetric, which keeps onset times, and flat to 1 % up to 70 % of the lower Nyquist
frequency.
"""

import fractions
import functools
import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

_ZERO_CROSSINGS = 12
_KAISER_BETA = 6.0
_PHASES = 1024
_VALUES_AT_ONCE = 2**16
_LONGEST_CYCLE = 10


def resample(samples: np.ndarray, step: float) -> np.ndarray:
    """A whole record with one sample for each `step` given, from its first sample to its last.

    `step` is the old rate over the new. The ends are mirrored, so no samples are lost there.
    """
    if abs(step - 1) * len(samples) < 0.5:
        return samples
    count, margin = math.floor((len(samples) - 1) / step) + 1, reach(step) + 2
    padded = np.pad(np.asarray(samples, float), margin, "reflect")
    return interpolate(padded, np.ones(1, bool), margin, range(count), step)[0]


def resample_mask(valid: np.ndarray, step: float) -> np.ndarray:
    """For each sample of `resample`, the nearest one's entry."""
    if abs(step - 1) * len(valid) < 0.5:
        return valid
    return valid[np.rint(np.arange(math.floor((len(valid) - 1) / step) + 1) * step).astype(int)]


def reach(step: float) -> int:
    """Input samples needed on each side. `step` is input samples per output sample."""
    return math.ceil(_ZERO_CROSSINGS * max(1.0, round(step, 3)))


def interpolate(
    samples: np.ndarray, valid: np.ndarray, shift: float, outputs: range, step: float
) -> tuple[np.ndarray, np.ndarray]:
    """The values at `index * step + shift` for each of `outputs`, and which rest on valid data.

    The samples must cover those places with `reach(step) + 1` to spare on each side.
    """

    def taps_of(indices: range) -> tuple[np.ndarray, np.ndarray]:
        """The first sample and the phase of each output's kernel."""
        ticks = np.rint(np.arange(indices.start, indices.stop) * step * _PHASES).astype(np.int64)
        whole, phase = np.divmod(ticks + round(shift * _PHASES), _PHASES)
        return whole - (reach(step) - 1), phase

    table, values = _kernel_table(round(step, 3)), np.empty(len(outputs))
    taps = table.shape[1]
    windows = sliding_window_view(samples, taps)
    # Not through BLAS, whose rounding depends on a row's place in the chunk.
    if cycle := _cycle(step):
        for start, (first, phase) in enumerate(zip(*taps_of(outputs[:cycle]), strict=True)):
            alike = windows[first :: round(cycle * step)][: len(outputs[start::cycle])]
            values[start::cycle] = np.einsum("ij,j->i", alike, table[phase])
    else:
        rows = max(1, _VALUES_AT_ONCE // taps)
        for start in range(0, len(outputs), rows):
            first, phase = taps_of(outputs[start : start + rows])
            values[start : start + rows] = np.einsum("ij,ij->i", windows[first], table[phase])
    if valid.all():
        return values, np.ones(len(values), bool)
    missing, first = np.concatenate([[0], np.cumsum(~valid, dtype=np.int32)]), taps_of(outputs)[0]
    supported = missing[first + taps] == missing[first]
    values[~supported] = 0.0
    return values, supported


@functools.lru_cache(maxsize=64)
def _cycle(step: float) -> int:
    """After this many outputs their places between the samples repeat; 0 if they do not soon."""
    ratio = fractions.Fraction(step).limit_denominator(_LONGEST_CYCLE)
    return ratio.denominator if float(ratio) == step else 0


@functools.lru_cache(maxsize=16)
def _kernel_table(step: float) -> np.ndarray:
    half = reach(step)
    cutoff = 1.0 if step <= 1 else 0.86 / step
    lags = np.arange(1 - half, half + 1) - np.arange(_PHASES)[:, None] / _PHASES
    window = np.i0(_KAISER_BETA * np.sqrt(np.clip(1 - (lags / half) ** 2, 0, None)))
    table = np.sinc(cutoff * lags) * window
    return table / table.sum(axis=1, keepdims=True)
