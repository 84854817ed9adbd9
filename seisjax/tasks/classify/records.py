"""Brings a segment to the classifiers' rate and band, and finds its onset."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import signal

from seisjax.io.waveforms.resampling import resample, resample_mask
from seisjax.io.waveforms.segments import Segment, SegmentData
from seisjax.signal.event_features import LENGTH, ONSET, RATE_HZ
from seisjax.signal.event_onsets import MIN_AFTER_S, Record, find_onset, find_sensor_onset

MIN_RATE_HZ = 15.0
MIN_LENGTH_S = 4.0

_HIGH_PASS = signal.butter(3, 0.5, "highpass", fs=RATE_HZ, output="sos")


class Component(NamedTuple):
    """One channel's record and the time of its first sample. `picked` says the onset was given."""

    record: Record
    start_ns: int = 0
    picked: bool = False

    def onset_ns(self, onset: int) -> int:
        return self.start_ns + round(onset * 1e9 / RATE_HZ)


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


def component_of(data: SegmentData, start_ns: int = 0) -> Component | str:
    record = prepare(data)
    return record if isinstance(record, str) else Component(record, start_ns, data.pick >= 0)


def sensor_record(components: Sequence[Component | None]) -> Record:
    """The vertical and the horizontals on the samples of the first that is there, with one onset.

    A channel that is alone takes the vertical's place.
    """
    there = [component for component in components if component]
    lead, count = there[0], len(there[0].record.samples)
    samples, valid = np.zeros((3, count), np.float32), np.zeros((3, count), bool)
    for row, component in enumerate(components if len(there) > 1 else there):
        if component:
            shift = round((component.start_ns - lead.start_ns) * RATE_HZ / 1e9)
            first = max(shift, 0)
            stop = max(min(shift + len(component.record.samples), count), first)
            own = slice(first - shift, stop - shift)
            samples[row, first:stop] = component.record.samples[own]
            valid[row, first:stop] = component.record.valid[own]
    onset = lead.record.onset if lead.picked else find_sensor_onset(samples, valid)
    return Record(samples, valid, onset)


def _high_passed(samples: np.ndarray) -> np.ndarray:
    # Starting on a mirror image that keeps the slope spares the record the filter's own ringing.
    lead = min(len(samples) - 1, 4 * round(RATE_HZ))
    padded = np.pad(samples, (lead, 0), "reflect", reflect_type="odd")
    return signal.sosfilt(_HIGH_PASS, padded - padded[0])[lead:]
