"""Brings a segment to the classifiers' rate and band, and finds its onset."""

import numpy as np
from scipy import signal

from seisjax.io.waveforms.resampling import resample, resample_mask
from seisjax.io.waveforms.segments import Segment, SegmentData
from seisjax.signal.event_features import LENGTH, ONSET, RATE_HZ
from seisjax.signal.event_onsets import MIN_AFTER_S, Record, find_onset

MIN_RATE_HZ = 15.0
MIN_LENGTH_S = 4.0

_HIGH_PASS = signal.butter(3, 0.5, "highpass", fs=RATE_HZ, output="sos")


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
    samples, valid = resample(recorded, step), resample_mask(data.valid, step)
    samples = _high_passed(samples) * valid
    onset = find_onset(samples, valid) if data.pick < 0 else round(data.pick / step)
    if valid[onset : onset + LENGTH - ONSET].sum() < MIN_AFTER_S * RATE_HZ:
        return f"under {MIN_AFTER_S:g} s of data after the onset"
    return Record(samples, valid, onset)


def _high_passed(samples: np.ndarray) -> np.ndarray:
    # Starting on a mirror image that keeps the slope spares the record the filter's own ringing.
    lead = min(len(samples) - 1, 4 * round(RATE_HZ))
    padded = np.pad(samples, (lead, 0), "reflect", reflect_type="odd")
    return signal.sosfilt(_HIGH_PASS, padded - padded[0])[lead:]
