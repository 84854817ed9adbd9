"""Brings a fast record down to a low rate by a whole factor, as one matrix product."""

import functools
import math

import numpy as np

from seisjax.io.blas import one_thread
from seisjax.signal.rate_change import PASS_BAND, STOP_BAND

# Half the length of each kernel, in its output's samples.
_COARSE_REACH, _FINE_REACH = 5, 24
# Gives 80 dB where the coarse stage would fold onto the band that the fine stage keeps.
_KAISER_BETA = 7.9


def coarse_factor(ratio: float) -> int:
    """For a change of rate by `ratio`: leaves two to four times the new rate, whole if it can."""
    most = math.floor(0.5 / ratio + 1e-9)
    whole = [n for n in range(most, most // 2, -1) if is_whole(1 / ratio / n)]
    return whole[0] if whole else max(most, 1)


def is_whole(factor: float) -> bool:
    return abs(factor - round(factor)) < 1e-9


def coarsely(samples: np.ndarray, factor: int, offset: float = 0.0) -> np.ndarray:
    """Every `factor`th sample less `offset`, flat and unaliased up to a quarter of the new rate."""
    return _decimated(samples, _coarse_kernel(factor), offset)


def finely(samples: np.ndarray, factor: int) -> np.ndarray:
    """Every `factor`th sample, through the filter of `change_rate`."""
    return _decimated(samples, _fine_kernel(factor), 0.0)


def _decimated(samples: np.ndarray, kernel: np.ndarray, offset: float) -> np.ndarray:
    """The ends are mirrored. `kernel` is cut into rows of one output's worth of samples."""
    rows, factor = kernel.shape
    count, lead = (len(samples) - 1) // factor + 1, rows // 2 * factor
    padded = np.empty((count + rows - 1) * factor, np.float32)
    inner = padded[lead : lead + len(samples)]
    # Counts of 24 bits are exact in float32.
    if abs(offset) < 2**23:
        inner[:] = samples
        inner -= np.float32(offset)
    else:
        np.subtract(samples, offset, out=inner, dtype=np.float64, casting="same_kind")
    tail = len(padded) - lead - len(samples)
    if len(samples) > max(lead, tail):
        padded[:lead], padded[-tail:] = inner[lead:0:-1], inner[::-1][1 : tail + 1]
    else:
        padded = np.pad(inner, (lead, tail), "reflect")
    with one_thread():
        shares = kernel @ padded.reshape(-1, factor).T
    return functools.reduce(np.add, (shares[row, row : row + count] for row in range(rows)))


@functools.lru_cache(maxsize=64)
def _coarse_kernel(factor: int) -> np.ndarray:
    lags = np.arange(-_COARSE_REACH * factor, (_COARSE_REACH + 1) * factor) / factor
    inside = np.clip(1 - (lags / _COARSE_REACH) ** 2, 0, None)
    window = np.i0(_KAISER_BETA * np.sqrt(inside)) * (lags <= _COARSE_REACH)
    return _in_rows(np.sinc(lags) * window, factor)


@functools.lru_cache(maxsize=8)
def _fine_kernel(factor: int) -> np.ndarray:
    frequencies = np.fft.rfftfreq(1024 * factor, 1 / factor)
    ramp = np.clip((STOP_BAND - frequencies) / (STOP_BAND - PASS_BAND), 0.0, 1.0)
    lags = np.arange(-_FINE_REACH * factor, (_FINE_REACH + 1) * factor)
    taps = np.fft.irfft(np.sin(np.pi / 2 * ramp) ** 2)[lags]
    return _in_rows(taps * (lags <= _FINE_REACH * factor), factor)


def _in_rows(taps: np.ndarray, factor: int) -> np.ndarray:
    return (taps / taps.sum()).astype(np.float32).reshape(-1, factor)
