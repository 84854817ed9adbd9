"""The onset of a short-period record's strongest event, and the window around it."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal

from seisjax.signal.event_features import LENGTH, ONSET, RATE_HZ

MIN_AFTER_S = 2.0

_BLOCK = 5
_BLOCKS_A_SECOND = round(RATE_HZ) // _BLOCK
_LONGEST_RISE_S = 120
# In energy. A P wave is seldom this much weaker than its own S wave.
_FORESHOCK_SHARE = 3e-3
_ABRUPT_RISE = 30.0
_BANDS = [
    signal.butter(2, corners, "band", fs=RATE_HZ, output="sos")
    for corners in ((1, 3), (3, 8), (8, 20))
]
_LEAST_RISE = 0.5


class Record(NamedTuple):
    """High-passed samples at `RATE_HZ`, 0 where not valid, and the index of the onset.

    A sensor's record has three rows, with the vertical first. A missing one is never valid.
    """

    samples: np.ndarray
    valid: np.ndarray
    onset: int


def as_sensor(record: Record) -> Record:
    """One channel takes the vertical's place."""
    if record.samples.ndim == 2:
        return record
    samples, valid = (np.pad(row[None], ((0, 2), (0, 0))) for row in record[:2])
    return Record(samples, valid, record.onset)


def find_onset(samples: np.ndarray, valid: np.ndarray) -> int:
    """Where the rise to the record's strongest second began."""
    count = len(samples) // _BLOCK
    # A first difference, mostly, so that microseisms do not hide a small event.
    sharpened = (samples - 0.8 * np.roll(samples, 1)) * (valid & np.roll(valid, 1))
    sharpened[0] = 0.0
    energy = (sharpened[: count * _BLOCK].reshape(count, _BLOCK) ** 2).mean(axis=1)
    present = np.asarray(valid[: count * _BLOCK].reshape(count, _BLOCK).all(axis=1))
    return _within(_rise(energy, present, 1.0), valid)


def find_sensor_onset(samples: np.ndarray, valid: np.ndarray) -> int:
    """The same for several components, from each band's energy over its own noise."""
    count = samples.shape[1] // _BLOCK
    samples, valid = samples[valid.any(axis=1)], valid[valid.any(axis=1)]
    blocks = len(samples), count, _BLOCK
    present = np.asarray(valid[:, : count * _BLOCK].reshape(blocks).all(axis=2))
    if not present.any():
        return 0
    total = np.zeros(count)
    for band in _BANDS:
        passed = signal.sosfilt(band, samples)[:, : count * _BLOCK].reshape(blocks)
        energy = np.einsum("cbt,cbt->cb", passed, passed) * present
        steady = ndimage.uniform_filter1d(energy, _BLOCKS_A_SECOND)
        for own, level, recorded in zip(energy, steady, present, strict=True):
            levels = np.sort(level[recorded])
            if len(levels):
                total += own / (levels[len(levels) // 5] + 1e-9 * levels[-1] + 1e-300)
    total /= np.maximum(present.sum(axis=0), 1)
    onset = _rise(total, np.asarray(present.any(axis=0)), _LEAST_RISE)
    return _within(onset, np.asarray(valid.any(axis=0)))


def _within(onset: int, valid: np.ndarray) -> int:
    latest = np.flatnonzero(valid)[-round(MIN_AFTER_S * RATE_HZ) :][:1]
    return int(min([onset, *latest]))


def _rise(energy: np.ndarray, present: np.ndarray, least: float) -> int:
    """The onset's sample. `least` is the smallest rise over the noise, in the log of energy."""
    smooth = np.convolve(energy, np.hanning(_BLOCKS_A_SECOND + 3), "same")
    peak = int(np.argmax(smooth))
    near = slice(max(peak - 5, 0), peak + 6)
    peak = near.start + int(np.argmax(energy[near]))
    first = max(0, peak - _LONGEST_RISE_S * _BLOCKS_A_SECOND)
    logs = np.log(energy + 1e-12 * energy[peak] + 1e-300)
    quiet = ndimage.uniform_filter1d(logs, 2 * _BLOCKS_A_SECOND, mode="reflect")[first : peak + 1]
    whole = ndimage.minimum_filter1d(present, 2 * _BLOCKS_A_SECOND)[first : peak + 1]
    noise = np.quantile(quiet[whole], 0.1) if whole.any() else logs[peak]
    level = noise + np.clip((logs[peak] - noise) / 3, least, 2 * least)
    above = np.where(present, np.clip(logs - level, -2.0, 2.0), -0.1)[first : peak + 1]
    start = peak - int(np.argmax(np.cumsum(above[::-1])))
    return (start + _after_foreshocks(logs[start : peak + 1], present[start : peak + 1])) * _BLOCK


def _after_foreshocks(logs: np.ndarray, present: np.ndarray) -> int:
    """`logs` are log energies from an onset to the peak. What is dwarfed by the peak, and ends in
    an abrupt rise, is another event."""
    second, start = _BLOCKS_A_SECOND, 0
    dwarfed = int(np.argmax(logs > logs[-1] + np.log(_FORESHOCK_SHARE)))
    if dwarfed < 2 * second:
        return 0
    # A gap holds the level before it, so that its end is no rise.
    held = logs[np.maximum.accumulate(np.arange(len(logs)) * present)]
    totals = np.cumsum(np.pad(held, (1, second), "edge"))
    while len(places := np.arange(start + 2 * second, dwarfed + 1)):
        rise = (totals[places + second] - 2 * totals[places] + totals[places - second]) / second
        if rise.max() < np.log(_ABRUPT_RISE):
            break
        start = int(places[rise.argmax()])
    return start


def window_of(record: Record, before_s: float, after_s: float) -> tuple[np.ndarray, np.ndarray]:
    """The kernels' input, from no more than these seconds around the onset."""
    first = max(record.onset - min(round(before_s * RATE_HZ), ONSET), 0)
    stop = record.onset + min(round(after_s * RATE_HZ), LENGTH - ONSET)
    part = record.samples[..., first:stop]
    start = ONSET - (record.onset - first)
    shape, place = (*part.shape[:-1], LENGTH), slice(start, start + part.shape[-1])
    samples, valid = np.zeros(shape, np.float32), np.zeros(shape, bool)
    size = np.abs(part).max(axis=-1, initial=0.0, keepdims=True)
    samples[..., place] = part / np.where(size > 0, size, 1.0)
    valid[..., place] = record.valid[..., first:stop]
    return samples, valid
