"""Windows as the papers cut them: whole records filtered onto one grid from the origin time."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from seisjax.engine.windows import rows as shared
from seisjax.engine.windows.channels import Channel, for_band
from seisjax.engine.windows.orientation import TracePlan
from seisjax.engine.windows.packing import pack_records
from seisjax.engine.windows.windows import Windows
from seisjax.io.events.event import Event
from seisjax.io.overrides import Overrides
from seisjax.signal import evidence as record_evidence
from seisjax.signal.arrivals import travel_time_s
from seisjax.signal.long_period import LEAD_S, class_waveforms
from seisjax.signal.wave_classes import WaveClass

_FEWEST_NOISE_SAMPLES = 3


class _Filtered(NamedTuple):
    """For each channel: every class's waveform, and the evidence."""

    samples: dict[WaveClass, np.ndarray]
    evidence: np.ndarray


class _Placed(NamedTuple):
    rows: shared.Rows
    sources: np.ndarray
    weights: np.ndarray
    columns: dict[str, np.ndarray]


def cut_from_origin(
    channels: Sequence[Channel],
    event: Event,
    wave_classes: Sequence[WaveClass],
    evidence: bool,
    overrides: Overrides,
) -> dict[str, Windows]:
    corners = np.array([each.corner_frequencies_hz for each in wave_classes])
    widest_hz = (*corners[:, :2].min(axis=0).tolist(), *corners[:, 2:].max(axis=0).tolist())
    channels = [for_band(channel, widest_hz) for channel in channels]
    planned = {
        letters: shared.plan_rows(channels, event, letters, overrides)
        for letters in {each.components for each in wave_classes}
    }
    placed = {
        each: _place(channels, event, each, planned[each.components]) for each in wave_classes
    }
    # A channel that gives no class a window is not filtered.
    used = {i for each in placed.values() for i in each.sources[each.columns["reason"] == ""].flat}
    filtered = _filter(channels, sorted(used), event, wave_classes, evidence)
    for index in used if evidence else ():
        if channels[index].silent_until_ns is not None:
            _forget_leading_stillness(filtered.evidence[index], channels[index], event)

    windows, combined = {}, {}
    for wave_class, (rows, sources, weights, columns) in placed.items():
        if wave_class.components not in combined:
            strong = weights * (abs(weights) > shared.LEAST_WEIGHT)
            found = record_evidence.combine(filtered.evidence, sources, strong)
            combined[wave_class.components] = found
        with np.errstate(invalid="ignore", over="ignore"):
            samples = np.einsum("ns,nst->nt", weights, filtered.samples[wave_class][sources])
        shared.reject_overflows(columns["reason"], samples)
        columns["valid"] &= (columns["reason"] == "")[:, None]
        samples = np.where(columns["valid"], samples, np.float32(0))
        is_early = wave_class.times_s < columns["first_arrival_s"][:, None]
        count = (is_early & columns["valid"]).sum(axis=1)
        power = (samples.astype(float) ** 2 * is_early).sum(axis=1) / np.maximum(count, 1)
        windows[wave_class.name] = Windows(
            wave_class,
            samples=samples,
            signal_peak=(abs(samples) * ~is_early).max(axis=1).astype(float),
            noise_rms=np.where(count >= _FEWEST_NOISE_SAMPLES, np.sqrt(power), np.nan),
            evidence=combined[wave_class.components],
            **rows.columns | columns,
        )
    return windows


def _place(
    channels: Sequence[Channel], event: Event, wave_class: WaveClass, rows: shared.Rows
) -> _Placed:
    sources, weights = _mixing(rows.plans)
    distance, times_s = rows.columns["distance_deg"], wave_class.times_s
    by_channel = np.zeros((len(channels), len(times_s)), bool)
    for index, channel in enumerate(channels):
        by_channel[index] = _recorded(channel, event, wave_class, times_s)
    recorded = (by_channel[sources] | (abs(weights) <= shared.LEAST_WEIGHT)[..., None]).all(axis=1)
    first_arrival_s = travel_time_s("P", distance, event.depth_km)
    start_s, end_s = wave_class.window_s(distance, event.depth_km)
    inside = (times_s >= start_s[:, None]) & (times_s < end_s[:, None])
    counted = inside & (times_s >= first_arrival_s[:, None])
    count = counted.sum(axis=1)
    reason = shared.early_reasons(rows, wave_class, count * wave_class.sample_interval_s)
    notes = rows.columns["notes"].copy()
    coverage = (counted & recorded).sum(axis=1) / np.maximum(count, 1)
    shared.add_coverage(reason, notes, coverage, wave_class.least_coverage)
    columns = {
        "first_arrival_s": first_arrival_s,
        "window_s": np.column_stack([start_s, end_s]),
        "first_sample_s": np.zeros(len(distance)),
        "valid": inside & recorded,
        "reason": reason,
        "notes": notes,
    }
    return _Placed(rows, sources, weights, columns)


def _recorded(
    channel: Channel, event: Event, wave_class: WaveClass, times_s: np.ndarray
) -> np.ndarray | bool:
    if (record := channel.record) is None:
        return False
    rate_hz = _working_rate_hz(wave_class)
    start_s = round(((record.start_ns - event.time_ns) / 1e9 + LEAD_S) * rate_hz) / rate_hz - LEAD_S
    place = (times_s - start_s) * record.sampling_rate_hz
    inside = (place >= 0) & (place < len(record.valid) - 0.5)
    return inside & record.valid.take(place.astype(int), mode="clip")


def _pass_band_hz(wave_classes: Sequence[WaveClass], *also_hz: float) -> tuple[float, float]:
    corners = [corner for each in wave_classes for corner in each.corner_frequencies_hz]
    return min(*corners, *also_hz), max(*corners, *also_hz)


def _working_rate_hz(wave_class: WaveClass) -> float:
    return max(1.0, 1 / wave_class.sample_interval_s)


def _filter(
    channels: Sequence[Channel],
    used: list[int],
    event: Event,
    wave_classes: Sequence[WaveClass],
    evidence: bool,
) -> _Filtered:
    result = _Filtered(
        {each: np.zeros((len(channels), each.sample_count), np.float32) for each in wave_classes},
        np.zeros((len(channels), *(record_evidence.SHAPE if evidence else (0, 0))), np.float32),
    )
    live = np.array(used, int)
    records = [record for index in used if (record := channels[index].record)]
    responses = [channels[index].response for index in used]
    by_rate: dict[float, list[WaveClass]] = {record_evidence.RATE_HZ: []} if evidence else {}
    for wave_class in wave_classes:
        by_rate.setdefault(_working_rate_hz(wave_class), []).append(wave_class)

    for rate_hz, group in by_rate.items():
        with_evidence = evidence and rate_hz == record_evidence.RATE_HZ
        band_hz = _pass_band_hz(group, *(record_evidence.BAND_HZ if with_evidence else ()))
        for packed in pack_records(records, responses, event.time_ns, rate_hz, band_hz):
            rows, filled = live[packed.rows], slice(len(packed.rows))
            waveforms = class_waveforms(packed.batch, tuple(group), rate_hz)
            for wave_class, waveform in zip(group, waveforms, strict=True):
                with np.errstate(over="ignore"):
                    scaled = np.asarray(waveform)[filled] * packed.scale[:, None]
                    result.samples[wave_class][rows] = scaled
            if with_evidence:
                found = np.asarray(record_evidence.series(packed.batch, packed.valid, packed.rail))
                result.evidence[rows] = record_evidence.in_metres(found[filled], packed.scale)
    return result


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
