"""A bank of frequency bands, each held against its own background: `detect`'s default score.

It is the band score of `adaptive_trigger` without the network, taken once a hop and at the rate of
the record. The high-pass, the taper and the cosine transform are then one matrix product. It runs
in NumPy, since importing JAX takes longer than scoring a week of data.
"""

import functools
import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

# The cosine terms of a frame, which is two hops long, if its rate is the trigger's own.
TERMS = 40
# As fractions of those terms. At 50 Hz: 1-3.5, 2-5.5, 4-10, 7.5-20 and 1-12 Hz.
BANDS = ((0.025, 0.15), (0.075, 0.225), (0.15, 0.4), (0.3, 0.825), (0.025, 0.5))
_FEWEST_TERMS_A_BAND = 4
# The high-pass's response is kept for this many periods of its corner.
_RINGING_PERIODS = 0.4
# As a share of that corner: where the filters pass nothing.
_NULL = 0.33
# In hops before a crossing: those that may hold its onset, and those that show the noise.
_LOOK_BACK, _SEEN = 12, 18
# The least and the greatest step that is sought. The greatest keeps a weak P before a strong S.
_VARIANCE_STEPS = 2.5, 25.0
_VALUES_AT_ONCE = 2**16
_BLOCK = 32
_TINY = np.float32(1e-12)


def band_scores(
    steps: np.ndarray, hop: int, corner: float, short: float, long: float
) -> np.ndarray:
    """The score after 2, 3, 4... hops of unbroken `scaled_steps`. It is near 1 in noise.

    `corner` is the high-pass's, as a fraction of the rate. `short` and `long` are in samples.
    """
    logs = np.log(band_sizes(steps, hop, corner) + _TINY)
    above = logs - running_mean(logs, long / hop)
    # Past a factor of e, lasting counts for more than size, so a spike scores below an event.
    compressed = np.minimum(above, 1) + 0.5 * np.log(np.maximum(above, 1))
    return np.exp(running_mean(compressed, short / hop).max(axis=0))


def band_sizes(steps: np.ndarray, hop: int, corner: float) -> np.ndarray:
    """For each band and each whole frame, the sum of the sizes of its cosine terms."""
    filters, bands = _bank(hop, corner)
    taps, count = len(filters), len(steps) // hop - 1
    terms = np.empty((count, filters.shape[1]), np.float32)
    # BLAS takes rows in place only if they do not overlap.
    apart = math.ceil(taps / hop)
    head = np.concatenate([np.zeros(taps - 2 * hop, np.float32), steps[: (apart + 1) * hop]])
    terms[:apart] = sliding_window_view(head, taps)[::hop] @ filters
    if count > apart:
        frames = sliding_window_view(steps[(apart + 2) * hop - taps :], taps)[::hop]
        for first in range(apart):
            np.matmul(frames[first::apart], filters, out=terms[apart + first :: apart])
    return bands @ np.abs(terms, out=terms).T


def onsets(
    steps: np.ndarray, hop: int, corner: float, crossings: np.ndarray, earliest: np.ndarray
) -> np.ndarray:
    """Where the rise to each crossing began: the likeliest step in the signal's variance."""
    # Steps are added up to about the trigger's own rate, which is fine enough and quicker.
    stride = max(hop // (TERMS // 2), 1)
    seen, found = _SEEN * (hop // stride) * stride, []
    at_once = max(1, _VALUES_AT_ONCE // seen)
    for start in range(0, len(crossings), at_once):
        ends = crossings[start : start + at_once]
        before = np.zeros((len(ends), seen), np.float32)
        for row, end in zip(before, ends.tolist(), strict=True):
            row[max(seen - end, 0) :] = steps[max(end - seen, 0) : end]
        before = functools.reduce(np.add, (before[:, i::stride] for i in range(stride)))
        evidence = _evidence_of_a_rise(before, hop // stride, corner * stride)[:, ::-1].cumsum(1)
        back = stride * np.arange(evidence.shape[1]) + 1
        evidence[back > (ends - earliest[start : start + at_once])[:, None]] = -np.inf
        found.append(ends - back[evidence.argmax(axis=1)])
    return np.maximum(np.concatenate(found), earliest)


def running_mean(values: np.ndarray, length: float) -> np.ndarray:
    """Along each row: exponential over `length` values, and plain until there are that many."""
    length = max(length, 1.0)
    plain = min(int(length), values.shape[1])
    head = values[:, :plain].cumsum(axis=1) / np.arange(1, plain + 1, dtype=np.float32)
    inputs = values[:, plain - 1 :] / np.float32(length)
    inputs[:, 0] = head[:, -1]
    return np.hstack([head[:, :-1], _decaying_sums(inputs, 1 - 1 / length)])


def tapered_cosines(size: int) -> np.ndarray:
    """A cosine transform of `size` samples, with a column for each term."""
    place = (np.arange(size) + 0.5) / size
    taper = np.sin(np.pi / 2 * np.minimum(4 * np.minimum(place, 1 - place), 1)) ** 2
    return taper[:, None] * np.cos(np.pi * place[:, None] * np.arange(size))


@functools.lru_cache(maxsize=32)
def _bank(hop: int, corner: float) -> tuple[np.ndarray, np.ndarray]:
    """A filter of steps for each term that the rate can hold, and the bands that sum them."""
    order = np.arange(2 * hop)
    bands = np.array([(order >= round(a * TERMS)) & (order < round(b * TERMS)) for a, b in BANDS])
    bands = bands[bands.sum(axis=1) >= _FEWEST_TERMS_A_BAND]
    used = bands.any(axis=0)
    backwards = _high_pass(corner, max(round(_RINGING_PERIODS / corner), hop) + 1)[::-1]
    filters = [np.convolve(term, backwards) for term in tapered_cosines(2 * hop).T[used]]
    nulled = _with_null(np.transpose(filters), _NULL * corner)
    return nulled.astype(np.float32, "C"), bands[:, used].astype(np.float32)


def _with_null(filters: np.ndarray, frequency: float) -> np.ndarray:
    """The nearest filters that pass neither a constant nor this fraction of the rate.

    Two poles would leave enough of a strong microseism for its swell to trigger the lowest band.
    """
    angles = 2 * np.pi * frequency * np.arange(len(filters))
    waves = np.column_stack([np.ones(len(angles)), np.cos(angles), np.sin(angles)])
    return filters - waves @ np.linalg.lstsq(waves, filters)[0]


def _high_pass(corner: float, length: int) -> np.ndarray:
    """The start of what `recursive.high_pass` makes of one step."""
    k = math.tan(math.pi * corner)
    gain = 1 / (1 + math.sqrt(2) * k + k * k)
    a1, a2 = 2 * (k * k - 1) * gain, (1 - math.sqrt(2) * k + k * k) * gain
    response = [gain, -gain - a1 * gain]
    while len(response) < length:
        response.append(-a1 * response[-1] - a2 * response[-2])
    return np.array(response)


def _evidence_of_a_rise(steps: np.ndarray, hop: int, corner: float) -> np.ndarray:
    """Each late sample's log likelihood ratio, in the steps or the signal, whichever rises more."""
    rows = np.arange(len(steps))
    decay = math.exp(-2 * math.pi * corner)
    signal = _decaying_sums(steps, decay)
    for _ in range(2):  # Two more poles, against the microseism.
        signal -= np.float32(1 - decay) * _decaying_sums(signal, decay)
    power = np.square([np.diff(signal, prepend=signal[:, :1]), signal])
    levels = power.reshape(2, len(steps), -1, 2 * hop) @ np.full(2 * hop, 0.5 / hop, np.float32)
    # The median over the frames that lie in no gap.
    alive = levels[0] > 0
    ranked = np.sort(np.where(alive, levels, np.inf))
    noise = ranked[:, rows, np.maximum(alive.sum(axis=1) - 1, 0) // 2] + _TINY
    with np.errstate(over="ignore"):
        rises = levels[..., -2:].mean(axis=2) / noise
        best = rises.argmax(axis=0), rows
        sizes = power[..., -_LOOK_BACK * hop :][best] / noise[best][:, None]
    rise = np.clip(rises[best], *_VARIANCE_STEPS)[:, None]
    return np.minimum(sizes, 2 * rise) * (1 - 1 / rise) - np.log(rise)


def _decaying_sums(values: np.ndarray, decay: float) -> np.ndarray:
    """y[t] = decay * y[t - 1] + values[t], in blocks whose ends obey the same rule."""
    rows, count = values.shape
    blocks = np.zeros((rows, math.ceil(count / _BLOCK), _BLOCK), np.float32)
    blocks.reshape(rows, -1)[:, :count] = values
    powers = _powers(decay)
    if blocks.shape[1] > 1:
        ends = (blocks.reshape(-1, _BLOCK) @ powers[:, -1].copy()).reshape(rows, -1)
        ends = _decaying_sums(ends[:, :-1], decay**_BLOCK)
        blocks[:, 1:, 0] += np.float32(decay) * ends
    return (blocks.reshape(-1, _BLOCK) @ powers).reshape(rows, -1)[:, :count]


@functools.lru_cache(maxsize=64)
def _powers(decay: float) -> np.ndarray:
    lags = np.arange(_BLOCK) - np.arange(_BLOCK)[:, None]
    powers = np.triu(decay ** np.abs(lags))
    # Denormal numbers are slow.
    return np.where(powers > 1e-12, powers, 0).astype(np.float32)
