"""How a trace begins and ends: with a taper, or with the silence of a noise-free synthetic.

To a picker or a trigger, noise that fades in is an onset, and an onset out of silence is the end of
a gap. So a taper is masked, and a synthetic is given faint noise.
"""

import math
from typing import NamedTuple

import numpy as np

from seisjax.io.waveforms.continuous import fills

# Later in a longer taper, the rise is too slow to be taken for an onset.
_LONGEST_RISE_S = 400.0
_RISE_LENGTHS = np.unique(np.rint(2 ** np.arange(5, 18.01, 0.25)).astype(int))
# Each length is cut at its eighth, quarter and half. These are the least growths from part to part.
_OCTAVE_EDGES = _RISE_LENGTHS // np.array([[8], [4], [2], [1]])
_OCTAVE_SIZES = np.diff(_OCTAVE_EDGES, axis=0, prepend=0)
_LEAST_GROWTH = np.array([[1.4], [1.4], [1.45]])
_THIRD_DIFFERENCE = np.array([-1.0, 3.0, -3.0, 1.0])
# No digitiser resolves this share of its largest signal.
_SILENCE = 1e-9


class Edges(NamedTuple):
    """Rows of first and stop: tapers, those that matter only if more data follow, bridged gaps.

    `noise` is the size of the noise to add, or 0.
    """

    tapers: list[tuple[int, int]]
    fades: list[tuple[int, int]]
    bridges: list[tuple[int, int]]
    noise: float = 0.0


class _Rise(NamedTuple):
    """For each of `_RISE_LENGTHS` from one end: the noise in its four parts, and two verdicts.

    The noise `may_grow` as in a taper, or is `sure` to, as it grows from nothing.
    """

    levels: np.ndarray
    may_grow: np.ndarray
    sure: np.ndarray


def find_edges(samples: np.ndarray, rate_hz: float, simulated: bool = False) -> Edges:
    """Looks at both ends of each stretch between the gaps and long fills of one trace."""
    data, missing = np.ma.getdata(samples), np.ma.getmask(samples)
    if data.dtype.kind == "f":
        missing = missing | ~np.isfinite(data)
    whole, live = not missing.any(), [[0, len(data)]]
    if (constant := _long_constant(data, fills.long_samples(rate_hz))) or not whole:
        usable = ~np.broadcast_to(missing, data.shape)
        for first, stop in constant:
            usable[first:stop] = False
        live = fills.stretches(usable).tolist()
    if whole and live and (noise := _noise_to_add(data, rate_hz, simulated)):
        return Edges([], [], [], noise)
    if constant and live and not data[0] and abs(data[live[0][0]]) == 1:
        live.append([0, len(data)])  # Rounding to counts leaves a taper's first seconds at 0.
    edges = Edges([], [], fills.find_bridges(data, rate_hz) if whole else [])
    # A sensor comes off its rail gradually too.
    rails = {stop for _, stop in constant if abs(float(data[stop - 1])) > fills.RAIL}
    for first, stop in live:
        forwards, backwards = data[first:stop], data[first:stop][::-1]
        head = None if first in rails else _rise(forwards, rate_hz)
        if not head and backwards[0]:
            continue
        rise, fall = _taper_lengths(head, _rise(backwards, rate_hz), stop - first)
        if rise:
            edges.tapers.append((first, first + (_ramp(forwards, rise) or rise // 2)))
        if fall:
            ramp = _ramp(backwards, fall)
            (edges.tapers if ramp else edges.fades).append((stop - (ramp or fall // 2), stop))
    return edges


def faint_noise(first: int, count: int, seed: int) -> np.ndarray:
    """White noise of about unit size that depends on each sample's index alone (SplitMix64)."""
    bits = np.arange(first + (seed << 32), first + count + (seed << 32)).astype(np.uint64)
    bits *= np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits = (bits ^ bits >> np.uint64(shift)) * np.uint64(factor)
    return (bits.view(np.uint16).reshape(-1, 4).sum(axis=1) / 2**16 - 2) * math.sqrt(3)


def _long_constant(data: np.ndarray, long: int) -> list[list[int]]:
    # Any long stretch holds four samples in a row of these: a quick way to find none.
    probes = data[:: long // 4]
    same = probes[1:] == probes[:-1]
    starts = (same[2:] & same[1:-1] & same[:-2]).nonzero()[0] * (long // 4)
    places = np.arange(long // 4)[:, None] + starts
    if not len(starts) or not (data[places] == data[starts]).all(axis=0).any():
        return []
    found = fills.constant_stretches(data)
    return found[found[:, 1] - found[:, 0] >= long].tolist()


def _taper_lengths(head: _Rise | None, tail: _Rise | None, size: int) -> tuple[int, int]:
    """For each end, about twice the samples that a taper takes to become nearly level, or 0."""
    rise, fall = (_longest(end.sure, end.levels) if end else 0 for end in (head, tail))
    if head and tail:
        # A Hamming taper starts at 8 %, as a slow earthquake might, but it comes at both ends.
        shared = np.sqrt(head.levels * tail.levels)
        both = head.may_grow & tail.may_grow & _grows(shared)
        both &= (_RISE_LENGTHS[: len(both)] <= size / 3) | (head.sure & tail.sure)
        # Where one end seems to grow for longer, that is an earthquake.
        if length := _longest(both, shared):
            return length, length
    return rise, min(fall, rise or fall, size // 3)


def _longest(grows: np.ndarray, levels: np.ndarray) -> int:
    """The last length that grows before the noise has been level for an octave."""
    level = (levels[3] < 1.2 * levels[2]) & np.logical_or.accumulate(grows)
    level &= _RISE_LENGTHS[: len(grows)] >= 256  # Shorter parts are too noisy to tell.
    return int(_RISE_LENGTHS[: len(grows)][grows & ~np.logical_or.accumulate(level)].max(initial=0))


def _grows(levels: np.ndarray) -> np.ndarray:
    """Every usual taper starts as a power of time, and then grows ever less in each octave."""
    first, second, third, fourth = levels
    steady = (levels[1:] >= _LEAST_GROWTH * levels[:-1]).all(axis=0)
    return steady & (fourth > 6 * first) & (fourth * second < 1.5 * third * third)


def _rise(samples: np.ndarray, rate_hz: float) -> _Rise | None:
    """None if the start is level. An earthquake comes after level noise, and mostly with a jump."""
    start = samples[: min(round(_LONGEST_RISE_S * rate_hz), _RISE_LENGTHS[-1]) + 3]
    if len(start) < 2 * _RISE_LENGTHS[0]:
        return None
    start = start.astype(float)
    # Third differences leave out microseisms, and the ramp that a taper makes of an offset.
    sizes = np.abs(np.correlate(start, _THIRD_DIFFERENCE))
    count = _RISE_LENGTHS.searchsorted(len(sizes), "right")
    totals, lengths = sizes.cumsum(), _RISE_LENGTHS[:count]
    levels = totals[_OCTAVE_EDGES[:, :count] - 1]
    levels[1:] = levels[1:] - levels[:-1]
    levels /= _OCTAVE_SIZES[:, :count]
    first, second, third, fourth = levels
    may_grow = (third >= 2.2 * first) & (fourth > 4 * first) & (third >= 1.2 * second)
    may_grow &= fourth > 1.15 * third
    if not may_grow.any():
        return None
    # Rounding alone makes third differences of about 1.
    rounding = float(fills.are_counts(start))
    may_grow &= (third > 1.5 * rounding) & (lengths <= _first_jump(sizes, rate_hz, 4 * rounding))
    if not may_grow.any():
        return None
    deeper = totals[lengths // np.array([[64], [32], [16], [8]]) - 1]
    from_nothing = (lengths >= 256) & (deeper[1:] > 2.6 * deeper[:-1]).all(axis=0)
    from_nothing |= abs(start[0]) <= 0.01 * first
    return _Rise(levels, may_grow, may_grow & from_nothing & _grows(levels))


def _first_jump(sizes: np.ndarray, rate_hz: float, rounding: float) -> int:
    """Where a quarter second is three times larger than a taper could have made it."""
    block = max(16, round(rate_hz / 4))
    levels = _blocks(sizes, block).mean(axis=1) + rounding
    squares = np.diff(np.arange(len(levels) + 1.0) ** 3)
    jumps = levels[1:] > 3 * np.maximum.accumulate(levels)[:-1] * squares[1:] / squares[:-1]
    return (int(jumps.argmax()) + 1) * block if jumps.any() else len(sizes)


def _ramp(samples: np.ndarray, rise: int) -> int:
    """The whole taper's length if it also pulls an offset to zero, which bends the trace."""
    start = samples[: 2 * rise].astype(float)
    level = np.median(start[len(start) * 2 // 3 :])
    if abs(level - start[0]) <= 10 * np.median(np.abs(start[len(start) * 2 // 3 :] - level)):
        return 0
    return round(1.4 * int(np.argmax((start - start[0]) / (level - start[0]) > 0.92))) + 2


def _noise_to_add(data: np.ndarray, rate_hz: float, simulated: bool) -> float:
    """0 unless the trace begins in silence, and what follows has no noise either."""
    long = fills.long_samples(rate_hz)
    if len(data) < 2 * long or (data.dtype.kind != "f" and data[0] != data[long - 1]):
        return 0.0
    start, high, low = float(data[0]), float(data.max()), float(data.min())
    on_a_rail = abs(start) > 0.9 * max(high, -low)
    if on_a_rail or np.abs(data[:long] - start).max() > 1e-6 * (high - low):
        return 0.0
    sizes = np.abs(np.diff(data.astype(float), prepend=data[0]))
    levels = _blocks(sizes, max(long // 4, 1)).max(axis=1, initial=0.0)
    # The third largest, so that one wild sample is not the peak.
    peak = np.sort(levels)[-3:][0] if len(levels) else 0.0
    peak = peak or sizes.max()
    heard = np.flatnonzero(sizes > _SILENCE * peak)
    if not len(heard) or heard[0] < long:
        return 0.0
    breaks = np.flatnonzero(np.diff(heard) > long)
    sounds = list(zip(heard[np.r_[0, breaks + 1]], heard[np.r_[breaks, -1]] + 1, strict=True))
    if not simulated and not all(
        _has_no_noise(data[first - 1 : stop], sizes[first : stop + 1], rate_hz)
        for first, stop in sounds
    ):
        return 0.0
    early = sizes[heard[0] : heard[0] + 2 * long].max()
    return 1.0 if fills.are_counts(data[heard[:1000]]) else float(max(1e-3 * early, 1e-6 * peak))


def _has_no_noise(samples: np.ndarray, sizes: np.ndarray, rate_hz: float) -> bool:
    """Noise goes on at the size that it starts with. A wavelet grows from nothing or dies away."""
    long = fills.long_samples(rate_hz)
    # A dropout may end with one great step, or with a glitch.
    early = np.sort(sizes[: 2 * long])[-max(long // 10, 3) :][0]
    later = _blocks(sizes[2 * long : len(sizes) * 4 // 5], long).max(axis=1)
    if sizes[0] < 10 * early and 25 * later.min(initial=np.inf) < early:
        return True
    fades = sizes[0] < 1e-4 * early or (sizes[-1] < 1e-6 * early and sizes[-3:].max() < early / 10)
    rise = _rise(samples, rate_hz) if fades else None
    return bool(fades) and not (rise and rise.sure.any())


def _blocks(values: np.ndarray, size: int) -> np.ndarray:
    return values[: len(values) // size * size].reshape(-1, size)
