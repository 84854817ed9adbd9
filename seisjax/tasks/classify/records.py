"""Brings a segment to the classifiers' rate and band, finds its onset, and cuts the window."""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal

from seisjax.io.waveforms import resampling
from seisjax.io.waveforms.segments import Segment, SegmentData
from seisjax.signal.event_features import LENGTH, ONSET, RATE_HZ

MIN_RATE_HZ = 15.0
MIN_LENGTH_S, MIN_AFTER_S = 4.0, 2.0

_HIGH_PASS = signal.butter(3, 0.5, "highpass", fs=RATE_HZ, output="sos")
_BLOCK = 5
_BLOCKS_A_SECOND = round(RATE_HZ) // _BLOCK
_LONGEST_RISE_S = 120


class Record(NamedTuple):
    """High-passed samples at `RATE_HZ`, 0 where not valid, and the index of the onset."""

    samples: np.ndarray
    valid: np.ndarray
    onset: int


def without_fill(segment: Segment) -> SegmentData:
    """Its data with constant stretches masked, unless next to nothing else is there."""
    data = segment.read()
    if segment.span is None:
        return data
    chunk = segment.span.read(segment.span.index_at(segment.start_ns), segment.length)
    if chunk.valid.sum() < MIN_LENGTH_S * data.rate_hz:
        return data
    return data._replace(samples=chunk.samples[0], valid=chunk.valid[0], notes=chunk.notes)


def prepare(data: SegmentData) -> Record | str:
    """The record, or the reason why there is none. A segment without a pick gets its own onset."""
    if data.rate_hz < MIN_RATE_HZ:
        return f"sampled at {data.rate_hz:g} Hz, and at least {MIN_RATE_HZ:g} Hz is needed"
    recorded = data.samples[data.valid]
    if len(recorded) < MIN_LENGTH_S * data.rate_hz:
        return f"under {MIN_LENGTH_S:g} s of data"
    if recorded.min() == recorded.max():
        return "dead: all samples are equal"
    # Halves, so that even the largest floats have a difference.
    recorded = recorded / 2 - recorded[0] / 2
    recorded /= np.abs(recorded).max()
    if not data.valid.all():
        recorded = np.interp(np.arange(len(data.valid)), np.flatnonzero(data.valid), recorded)
    step = data.rate_hz / RATE_HZ
    samples, valid = change_rate(recorded, data.valid, step)
    samples = _high_passed(samples) * valid
    onset = find_onset(samples, valid) if data.pick < 0 else round(data.pick / step)
    if valid[onset : onset + LENGTH - ONSET].sum() < MIN_AFTER_S * RATE_HZ:
        return f"under {MIN_AFTER_S:g} s of data after the onset"
    return Record(samples, valid, onset)


def change_rate(
    samples: np.ndarray, valid: np.ndarray, step: float
) -> tuple[np.ndarray, np.ndarray]:
    """One sample for each `step` given, right up to both ends."""
    if abs(step - 1) * len(samples) < 0.5:
        return samples, valid
    positions = np.arange(math.floor((len(samples) - 1) / step) + 1) * step
    margin = resampling.reach(step) + 2
    padded = np.pad(samples, margin, "reflect")
    values, _ = resampling.interpolate(padded, np.ones(1, bool), -margin, positions, step)
    return values, valid[np.rint(positions).astype(int)]


def find_onset(samples: np.ndarray, valid: np.ndarray) -> int:
    """Where the rise to the record's strongest second began."""
    count = len(samples) // _BLOCK
    # A first difference, mostly, so that microseisms do not hide a small event.
    sharpened = (samples - 0.8 * np.roll(samples, 1)) * (valid & np.roll(valid, 1))
    sharpened[0] = 0.0
    energy = (sharpened[: count * _BLOCK].reshape(count, _BLOCK) ** 2).mean(axis=1)
    present = valid[: count * _BLOCK].reshape(count, _BLOCK).all(axis=1)
    smooth = np.convolve(energy, np.hanning(_BLOCKS_A_SECOND + 3), "same")
    peak = int(np.argmax(smooth))
    near = slice(max(peak - 5, 0), peak + 6)
    peak = near.start + int(np.argmax(energy[near]))
    first = max(0, peak - _LONGEST_RISE_S * _BLOCKS_A_SECOND)
    logs = np.log(energy + 1e-12 * energy[peak] + 1e-300)
    quiet = ndimage.uniform_filter1d(logs, 2 * _BLOCKS_A_SECOND, mode="reflect")[first : peak + 1]
    whole = ndimage.minimum_filter1d(present, 2 * _BLOCKS_A_SECOND)[first : peak + 1]
    noise = np.quantile(quiet[whole], 0.1) if whole.any() else logs[peak]
    level = noise + np.clip((logs[peak] - noise) / 3, 1.0, 2.0)
    above = np.where(present, np.clip(logs - level, -2.0, 2.0), -0.1)[first : peak + 1]
    onset = (peak - int(np.argmax(np.cumsum(above[::-1])))) * _BLOCK
    latest = np.flatnonzero(valid)[-round(MIN_AFTER_S * RATE_HZ) :][:1]
    return int(min([onset, *latest]))


def window_of(record: Record, before_s: float, after_s: float) -> tuple[np.ndarray, np.ndarray]:
    """The kernels' input, from no more than these seconds around the onset."""
    first = max(record.onset - min(round(before_s * RATE_HZ), ONSET), 0)
    stop = record.onset + min(round(after_s * RATE_HZ), LENGTH - ONSET)
    part = record.samples[first:stop]
    start = ONSET - (record.onset - first)
    samples, valid = np.zeros(LENGTH, np.float32), np.zeros(LENGTH, bool)
    samples[start : start + len(part)] = part / (np.abs(part).max(initial=0.0) or 1.0)
    valid[start : start + len(part)] = record.valid[first:stop]
    return samples, valid


def _high_passed(samples: np.ndarray) -> np.ndarray:
    # Starting on a mirror image that keeps the slope spares the record the filter's own ringing.
    lead = min(len(samples) - 1, 4 * round(RATE_HZ))
    padded = np.pad(samples, (lead, 0), "reflect", reflect_type="odd")
    return signal.sosfilt(_HIGH_PASS, padded - padded[0])[lead:]
