"""From an event's records to its windows."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import obspy

from seisjax.engine.windows.channels import Channel, check_channel
from seisjax.engine.windows.orientation import TracePlan, plan_traces
from seisjax.engine.windows.packing import pack_records
from seisjax.engine.windows.windows import Windows, object_array
from seisjax.io.events.data import EventData
from seisjax.io.events.hypocentres import Event
from seisjax.io.overrides import Overrides
from seisjax.io.stations.directions import orient
from seisjax.io.stations.epochs import ChannelEpoch
from seisjax.signal import evidence as record_evidence
from seisjax.signal.arrivals import distance_and_azimuth_deg, travel_time_s
from seisjax.signal.long_period import LEAD_S, class_waveforms
from seisjax.signal.rate_change import PASS_BAND
from seisjax.signal.wave_classes import WAVE_CLASSES, WaveClass

# The share of a window, counted from the first arrival, that must have been recorded.
LEAST_COVERAGE = 0.8
# Zero-phase filters carry what comes this long after a window back into it.
_TRAIL_S = 2400.0
# A channel with less weight than this in a rotated trace lends it neither gaps nor faults.
_LEAST_WEIGHT = 0.1
# A first arrival may come this long after the time that the tables give.
_LATE_ARRIVAL_S = 120.0
_NO_EVENT = Event(0, 0.0, 0.0, 0.0)
_STANDARD_CLASSES = tuple(WAVE_CLASSES.values())


class _Filtered(NamedTuple):
    """For each channel: every class's waveform and mask, and the evidence."""

    samples: dict[WaveClass, np.ndarray]
    recorded: dict[WaveClass, np.ndarray]
    evidence: np.ndarray


def event_windows(
    data: EventData,
    wave_classes: Sequence[WaveClass] = _STANDARD_CLASSES,
    *,
    evidence: bool = False,
) -> dict[str, Windows]:
    """All of an event's windows, by class name."""
    batches = list(window_batches(data, wave_classes, evidence=evidence))
    return {name: Windows.concatenate([batch[name] for batch in batches]) for name in batches[0]}


def window_batches(
    data: EventData,
    wave_classes: Sequence[WaveClass] = _STANDARD_CLASSES,
    *,
    evidence: bool = False,
) -> Iterator[dict[str, Windows]]:
    """An event's windows, a few hundred channels at a time. There is at least one batch."""
    if data.event is None or not data.records.trace_ids:
        channels = [Channel(ChannelEpoch(i), reason=data.problem) for i in data.records.trace_ids]
        yield _cut(channels, _NO_EVENT, wave_classes, evidence, data.overrides)
        return
    for traces in data.records.batches():
        channels = _check(traces, data, data.event, wave_classes)
        yield _cut(channels, data.event, wave_classes, evidence, data.overrides)


def _check(
    traces: dict[str, list[obspy.Trace]],
    data: EventData,
    event: Event,
    wave_classes: Sequence[WaveClass],
) -> list[Channel]:
    # The standard classes share one span, so a window is the same whichever others are cut.
    end_s = max(each.latest_end_s for each in (*wave_classes, *_STANDARD_CLASSES)) + _TRAIL_S
    span_ns = (event.time_ns - round(LEAD_S * 1e9), event.time_ns + round(end_s * 1e9))
    corners = np.array([each.corner_frequencies_hz for each in wave_classes])
    corners_hz = (*corners[:, :2].min(axis=0).tolist(), *corners[:, 2:].max(axis=0).tolist())
    return [
        check_channel(trace_id, fragments, data.stations, span_ns, corners_hz, data.overrides)
        for trace_id, fragments in traces.items()
    ]


def _pass_band_hz(wave_classes: Sequence[WaveClass], *also_hz: float) -> tuple[float, float]:
    corners = [corner for each in wave_classes for corner in each.corner_frequencies_hz]
    return min(*corners, *also_hz), max(*corners, *also_hz)


def _working_rate_hz(wave_class: WaveClass) -> float:
    return max(1.0, 1 / wave_class.sample_interval_s)


def _filter(
    channels: list[Channel], event: Event, wave_classes: Sequence[WaveClass], evidence: bool
) -> _Filtered:
    shapes = {each: (len(channels), each.sample_count) for each in wave_classes}
    result = _Filtered(
        {each: np.zeros(shape, np.float32) for each, shape in shapes.items()},
        {each: np.zeros(shape, bool) for each, shape in shapes.items()},
        np.zeros((len(channels), *(record_evidence.SHAPE if evidence else (0, 0))), np.float32),
    )
    live = np.array([i for i, channel in enumerate(channels) if channel.record], int)
    records = [channel.record for channel in channels if channel.record]
    responses = [channels[i].response for i in live]
    by_rate: dict[float, list[WaveClass]] = {record_evidence.RATE_HZ: []} if evidence else {}
    for wave_class in wave_classes:
        by_rate.setdefault(_working_rate_hz(wave_class), []).append(wave_class)

    for rate_hz, group in by_rate.items():
        with_evidence = evidence and rate_hz == record_evidence.RATE_HZ
        band_hz = _pass_band_hz(group, *(record_evidence.BAND_HZ if with_evidence else ()))
        for packed in pack_records(records, responses, event.time_ns, rate_hz, band_hz):
            rows, used = live[packed.rows], slice(len(packed.rows))
            waveforms = class_waveforms(packed.batch, tuple(group), rate_hz)
            for wave_class, waveform in zip(group, waveforms, strict=True):
                with np.errstate(over="ignore"):
                    scaled = np.asarray(waveform)[used] * packed.scale[:, None]
                    result.samples[wave_class][rows] = scaled
                step = round(wave_class.sample_interval_s * rate_hz)
                recorded = packed.valid[used, round(LEAD_S * rate_hz) :: step]
                count = min(recorded.shape[1], wave_class.sample_count)
                result.recorded[wave_class][rows, :count] = recorded[:, :count]
            if with_evidence:
                found = np.asarray(record_evidence.series(packed.batch, packed.valid, packed.rail))
                result.evidence[rows] = record_evidence.in_metres(found[used], packed.scale)
    return result


def _cut(
    channels: list[Channel],
    event: Event,
    wave_classes: Sequence[WaveClass],
    evidence: bool,
    overrides: Overrides,
) -> dict[str, Windows]:
    places = np.array([(c.epoch.latitude, c.epoch.longitude) for c in channels], float)
    latitude, longitude = places.reshape(-1, 2).T
    back_azimuth = distance_and_azimuth_deg(latitude, longitude, event.latitude, event.longitude)[1]
    plans = plan_traces(channels, back_azimuth, overrides)
    sources, weights = _mixing(plans)
    matters = abs(weights) > _LEAST_WEIGHT
    latitude, longitude = latitude[sources[:, 0]], longitude[sources[:, 0]]
    distance, azimuth = distance_and_azimuth_deg(
        event.latitude, event.longitude, latitude, longitude
    )
    filtered = _filter(channels, event, wave_classes, evidence)
    for index in _noise_free(channels, event):
        channels[index].notes += ("no noise before the first arrival, as in a synthetic",)
        if evidence:
            _forget_leading_stillness(filtered.evidence[index], channels[index], event)
    made_from = [[channels[index] for index in plan.channels] for plan in plans]
    rates_hz = np.array([c.record.sampling_rate_hz if c.record else math.inf for c in channels])
    first_arrival_s = travel_time_s("P", distance, event.depth_km)
    common = {
        "trace_id": object_array([plan.trace_id for plan in plans]),
        "sources": object_array([tuple(c.trace_id for c in group) for group in made_from]),
        "latitude": latitude,
        "longitude": longitude,
        "direction": np.array([plan.direction for plan in plans], float).reshape(-1, 3),
        "distance_deg": distance,
        "azimuth_deg": azimuth,
        "depth_km": np.full(len(plans), event.depth_km),
        "first_arrival_s": first_arrival_s,
        "calibrated": np.array([group[0].response.calibrated for group in made_from], bool),
        "evidence": record_evidence.combine(filtered.evidence, sources, weights * matters),
    }
    notes = [
        "; ".join(dict.fromkeys([*(note for c in group for note in c.notes), *plan.notes]))
        for plan, group in zip(plans, made_from, strict=True)
    ]

    windows = {}
    for wave_class in wave_classes:
        with np.errstate(invalid="ignore", over="ignore"):
            samples = np.einsum("ns,nst->nt", weights, filtered.samples[wave_class][sources])
        recorded = (filtered.recorded[wave_class][sources] | ~matters[..., None]).all(axis=1)
        start_s, end_s = wave_class.window_s(distance, event.depth_km)
        inside = (wave_class.times_s >= start_s[:, None]) & (wave_class.times_s < end_s[:, None])
        counted = inside & (wave_class.times_s >= first_arrival_s[:, None])
        coverage = (counted & recorded).sum(axis=1) / np.maximum(counted.sum(axis=1), 1)
        reason = object_array([plan.reason for plan in plans])
        _add_reasons(reason, wave_class, samples, counted, coverage, rates_hz[sources[:, 0]])
        valid = inside & recorded & (reason == "")[:, None]
        class_notes = object_array(notes)
        for row in np.flatnonzero((reason == "") & (coverage < 1)):
            note = f"{math.floor(100 * coverage[row])} % of the window recorded"
            class_notes[row] = f"{notes[row]}; {note}" if notes[row] else note
        windows[wave_class.name] = Windows(
            wave_class,
            samples=np.where(valid, samples, np.float32(0)),
            valid=valid,
            reason=reason,
            notes=class_notes,
            **common,
        )
    return windows


def _noise_free(channels: list[Channel], event: Event) -> Iterator[int]:
    """The channels that are silent until their first arrival, and no longer."""
    for index, channel in enumerate(channels):
        if channel.silent_until_ns is not None:
            place = np.array([channel.epoch.latitude, channel.epoch.longitude], float)
            distance = distance_and_azimuth_deg(event.latitude, event.longitude, *place)[0]
            # A horizontal that lies across the path has no P.
            phase = "P" if orient([channel.epoch])[0].is_vertical else "S"
            latest_s = travel_time_s(phase, distance, event.depth_km) + _LATE_ARRIVAL_S
            if channel.silent_until_ns - event.time_ns <= 1e9 * latest_s:
                yield index


def _forget_leading_stillness(evidence: np.ndarray, channel: Channel, event: Event) -> None:
    """A synthetic stays all but still for a while after its silence, and neither is a dropout."""
    still = evidence[record_evidence.SERIES.index("still")]
    end_s = ((channel.silent_until_ns or 0) - event.time_ns) / 1e9
    still[: np.argmax((end_s < record_evidence.TIMES_S) & (still == 0))] = 0


def _mixing(plans: list[TracePlan]) -> tuple[np.ndarray, np.ndarray]:
    """Channel indices and weights, three to a trace."""
    sources = [(*plan.channels, *plan.channels[:1] * 2)[:3] for plan in plans]
    weights = [(*plan.weights, 0.0, 0.0)[:3] for plan in plans]
    return np.array(sources, int).reshape(-1, 3), np.array(weights, np.float32).reshape(-1, 3)


def _add_reasons(
    reason: np.ndarray,
    wave_class: WaveClass,
    samples: np.ndarray,
    counted: np.ndarray,
    coverage: np.ndarray,
    rate_hz: np.ndarray,
) -> None:
    highest_hz = wave_class.corner_frequencies_hz[3]
    holds_no_cycle = counted.sum(axis=1) * wave_class.sample_interval_s < 1 / highest_hz
    reason[(reason == "") & holds_no_cycle] = "too near the source: the window holds no arrival"
    reason[(reason == "") & (PASS_BAND * rate_hz < highest_hz)] = "sampling rate too low"
    for row in np.flatnonzero((reason == "") & (coverage < LEAST_COVERAGE)):
        reason[row] = (
            f"too short: {math.floor(100 * coverage[row])} % of the window recorded, "
            f"{100 * LEAST_COVERAGE:.0f} % needed"
        )
    not_finite = ~np.isfinite(samples).all(axis=1)
    reason[(reason == "") & not_finite] = "malformed: the corrected amplitude is not finite"
