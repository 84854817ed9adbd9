"""Finds samples that stand in for missing data: a dead channel, a fill value, a straight line.

A verdict on a fill rests on the samples within `reach` of it, so it is the same in any chunk.
"""

import numpy as np

_MIN_LONG_SAMPLES = 30
# What Winston and Earthworm servers write for a missing sample.
_NO_SAMPLE = -(2.0**31)
# A short stretch is judged against this many steps on each side.
_BESIDE, _NEAREST = 32, 3
# How many times the largest of those steps a fill lies from the data; and a stretch that is too
# long for chance.
_FAR, _APART = 10.0, 3.0
_CHANCE = 1e-12
# A 24-bit digitiser clips above this.
RAIL = 2**20
_FEW = 8
_SECOND_DIFFERENCE = np.array([1.0, -2.0, 1.0])
_NEXT = np.array([[1], [2]])


def long_samples(rate_hz: float) -> int:
    """A value held for a second, and for 30 samples, is not ground motion."""
    return max(_MIN_LONG_SAMPLES, round(rate_hz))


def reach(rate_hz: float) -> int:
    return long_samples(rate_hz) + _BESIDE + 2


def stretches(flags: np.ndarray) -> np.ndarray:
    """A row of first and stop for each unbroken stretch of true flags."""
    return _consecutive(flags.nonzero()[0])


def constant_stretches(samples: np.ndarray, valid: np.ndarray | None = None) -> np.ndarray:
    """A row of first and stop for each value that comes three times or more in a row."""
    same = samples[1:] == samples[:-1]
    if valid is not None:
        same &= valid[1:] & valid[:-1]
    found = stretches(same[1:] & same[:-1])
    found[:, 1] += 2
    return found


def find_fills(samples: np.ndarray, valid: np.ndarray, rate_hz: float) -> list[list[int]]:
    """The first and stop of each fill. `samples` is 0 where it is not `valid`."""
    found, short = [], []
    if (least := samples.min()) <= _NO_SAMPLE:
        found += stretches(samples == _NO_SAMPLE).tolist()
    if len(constant := constant_stretches(samples, None if valid.all() else valid)):
        lengths = constant[:, 1] - constant[:, 0]
        long = lengths >= long_samples(rate_hz)
        found += constant[long].tolist()
        likely = (lengths >= _FEW) | _stands_out(samples, constant[:, 0], constant[:, 1] - 1)
        short.append(constant[likely & ~long])
    if least <= 0 and len(zeros := (samples == 0).nonzero()[0]):
        # Two samples are enough for most, and quiet data hold very many.
        before = samples.take(zeros - 2, mode="clip")
        step = np.abs(before - samples.take(zeros - 3, mode="clip"))
        zeros = zeros.compress(np.abs(before) > _FAR / 2 * step)
        zeros = zeros[valid[zeros]]
        short.append(_consecutive(zeros[_stands_out(samples, zeros - 1, zeros + 1, 0.0)]))
    if short and len(left := np.concatenate(short)):
        # What is not far from its nearest steps is not far from them all.
        is_far = _is_far(*_beside(samples, valid, left, _NEAREST))
        if len(left := left[is_far | (left[:, 1] - left[:, 0] >= _FEW)]):
            found += left[_is_fill(samples, valid, left)].tolist()
    return found


def find_bridges(samples: np.ndarray, rate_hz: float) -> list[tuple[int, int]]:
    """The long straight lines between rough data that interpolating across gaps leaves.

    Unlike `find_fills`, this takes a whole trace.
    """
    long = long_samples(rate_hz)
    if len(samples) < 2 * long:
        return []
    # A long line holds six of these in a row: a quick way to find none.
    probes = samples[:: long // 6].astype(float)
    rounding = 1.0 if are_counts(samples) else 3e-7 * np.abs(probes).max()
    level = np.abs(np.correlate(probes, _SECOND_DIFFERENCE)) <= 2 * rounding
    starts = (level[3:] & level[2:-1] & level[1:-2] & level[:-3]).nonzero()[0] * (long // 6)
    if not len(starts):
        return []
    near = samples[np.arange(long // 6)[:, None] + starts].astype(float)
    if not (np.abs(np.diff(near, 2, axis=0)) <= rounding).all(axis=0).any():
        return []
    bends = np.abs(np.correlate(samples.astype(float), _SECOND_DIFFERENCE))
    lines = stretches(bends <= rounding)
    return [
        (first + 1, stop + 1)
        for first, stop in lines[lines[:, 1] - lines[:, 0] >= long].tolist()
        if first >= _BESIDE and stop + _BESIDE <= len(bends) and abs(float(samples[first])) < RAIL
        if samples[first] != samples[stop + 1]  # A constant is a fill, right to its ends.
        if min(bends[first - _BESIDE : first].mean(), bends[stop:][:_BESIDE].mean()) > 3 * rounding
    ]


def are_counts(samples: np.ndarray) -> bool:
    return samples.dtype.kind != "f" or bool((np.rint(samples[:999]) == samples[:999]).all())


def _consecutive(indices: np.ndarray) -> np.ndarray:
    if not len(indices):
        return np.empty((0, 2), int)
    breaks = (indices[1:] - indices[:-1] > 1).nonzero()[0]
    found = np.empty((len(breaks) + 1, 2), int)
    found[0, 0], found[1:, 0] = indices[0], indices[breaks + 1]
    found[-1, 1], found[:-1, 1] = indices[-1] + 1, indices[breaks] + 1
    return found


def _stands_out(
    samples: np.ndarray, first: np.ndarray, last: np.ndarray, value: float | None = None
) -> np.ndarray:
    """Quiet data hold zeros and repeats all the time. Four samples rule out nearly all of them."""
    before, earlier = samples.take(first - _NEXT, mode="clip")
    after, later = samples.take(last + _NEXT, mode="clip")
    jump = np.abs(before - (samples[first] if value is None else value))
    steps = np.abs(before - earlier) + np.abs(after - later)
    return jump > _FAR / 2 * np.where(steps, steps, 1.0)


def _beside(
    samples: np.ndarray, valid: np.ndarray, short: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Outwards from each stretch's two ends: the offsets from it, which are known, and steps."""
    outwards = np.arange(count + 1)
    places = np.stack([short[:, :1] - 1 - outwards, short[:, 1:] + outwards], axis=1)
    offsets = samples.take(places, mode="clip") - samples[short[:, 0], None, None]
    known = valid.take(places, mode="clip") & (places >= 0) & (places < len(samples))
    known &= offsets != 0
    offsets *= known
    return offsets, known, np.abs(np.diff(offsets)) * (known[..., 1:] & known[..., :-1])


def _is_far(offsets: np.ndarray, known: np.ndarray, steps: np.ndarray) -> np.ndarray:
    jumps, largest = np.abs(offsets[..., 0]), steps.max(axis=(1, 2))
    return ((jumps > _FAR * largest[:, None]) | ~known[..., 0]).all(axis=1) & jumps.any(axis=1)


def _is_fill(samples: np.ndarray, valid: np.ndarray, short: np.ndarray) -> np.ndarray:
    """A fill lies far from the data on both sides, or is too long to be chance and is no rail.

    Clipped data reach their rail in steps like the others, and quiet data repeat other values too.
    """
    offsets, known, steps = _beside(samples, valid, short, _BESIDE)
    paired = known[..., 1:] & known[..., :-1]
    largest, count = steps.max(axis=(1, 2)), paired.sum(axis=(1, 2))
    jumps, far = np.abs(offsets[..., 0]), _is_far(offsets, known, steps)

    # A step of the smallest size could as well have been rounded to none.
    smallest = np.where(steps > 0, steps, np.inf).min(axis=(1, 2), keepdims=True)
    repeating = (((steps < 1.5 * smallest) & paired).sum(axis=(1, 2)) + 1) / (count + 1)
    unlikely = repeating ** (short[:, 1] - short[:, 0] - 1) < _CHANCE
    # A digitiser's rail may jitter, but by very little for its size.
    value = np.abs(samples[short[:, 0]])
    overshoot = np.minimum(offsets.max(axis=(1, 2)), -offsets.min(axis=(1, 2)))
    apart = (jumps.max(axis=1) > _APART * largest) & (largest > 1e-3 * value)
    no_rail = (apart | (overshoot > 1e-3 * value)) & (value < RAIL)
    # Hard clipping goes straight from one rail to the other.
    beside_a_rail = (8 * np.count_nonzero(steps, axis=2) < paired.sum(axis=2) - 8).any(axis=1)
    judged = (largest > 0) & (count >= _BESIDE // 2) & ~beside_a_rail
    return judged & (far | (unlikely & no_rail))
