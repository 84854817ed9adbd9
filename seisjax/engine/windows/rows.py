"""What both ways of cutting share: a class's traces, their places, and why one has no window."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from seisjax.engine.windows.channels import Channel
from seisjax.engine.windows.orientation import TracePlan, plan_traces
from seisjax.engine.windows.windows import object_array
from seisjax.io.events.event import Event
from seisjax.io.overrides import Overrides
from seisjax.io.stations.directions import orient
from seisjax.signal.arrivals import distance_and_azimuth_deg, travel_time_s
from seisjax.signal.rate_change import PASS_BAND
from seisjax.signal.wave_classes import WaveClass

# A channel with less weight than this in a rotated trace lends it neither gaps nor faults.
LEAST_WEIGHT = 0.1
OTHER_COMPONENT = "not a component of this class"
OTHER_DISTANCE = "outside the class's distances"
NOISE_FREE = "no noise before the first arrival, as in a synthetic"
# A first arrival may come this long after the time that the tables give.
_LATE_ARRIVAL_S = 120.0


class Rows(NamedTuple):
    """`columns` are the fields of `Windows` that do not depend on the band."""

    plans: list[TracePlan]
    columns: dict[str, Any]
    rate_hz: np.ndarray


def plan_rows(
    channels: Sequence[Channel], event: Event, components: str, overrides: Overrides
) -> Rows:
    """Every channel is in a row. Those of other components than the class's have a reason."""
    places = np.array([(c.epoch.latitude, c.epoch.longitude) for c in channels], float)
    latitude, longitude = places.reshape(-1, 2).T
    back_azimuth = distance_and_azimuth_deg(latitude, longitude, event.latitude, event.longitude)[1]
    by_id: dict[str, TracePlan] = {}
    for frame in [each for each in ("ZNE", "ZRT") if set(each[1:]) & set(components)] or ["ZNE"]:
        for plan in plan_traces(channels, back_azimuth, overrides, frame):
            if plan.trace_id not in by_id or by_id[plan.trace_id].reason:
                by_id[plan.trace_id] = _for_components(plan, frame, components)
    plans = [by_id[trace_id] for trace_id in sorted(by_id)]
    first = np.array([plan.channels[0] for plan in plans], int)
    latitude, longitude = latitude[first], longitude[first]
    distance, azimuth = distance_and_azimuth_deg(
        event.latitude, event.longitude, latitude, longitude
    )
    made_from = [[channels[index] for index in plan.channels] for plan in plans]
    notes = [
        "; ".join(dict.fromkeys([*(note for c in group for note in c.notes), *plan.notes]))
        for plan, group in zip(plans, made_from, strict=True)
    ]
    columns = {
        "trace_id": object_array([plan.trace_id for plan in plans]),
        "sources": object_array([tuple(c.trace_id for c in group) for group in made_from]),
        "latitude": latitude,
        "longitude": longitude,
        "direction": np.array([plan.direction for plan in plans], float).reshape(-1, 3),
        "distance_deg": distance,
        "azimuth_deg": azimuth,
        "back_azimuth_deg": back_azimuth[first],
        "depth_km": np.full(len(plans), event.depth_km),
        "calibrated": np.array([group[0].response.calibrated for group in made_from], bool),
        "reason": object_array([plan.reason for plan in plans]),
        "notes": object_array(notes),
    }
    rates = [min(c.record.sampling_rate_hz if c.record else math.inf for c in g) for g in made_from]
    return Rows(plans, columns, np.array(rates, float))


def _for_components(plan: TracePlan, frame: str, components: str) -> TracePlan:
    letter, horizontals = plan.trace_id[-1], set(frame[1:]) & set(components)
    is_astray = letter not in frame or any(note.startswith("not rotated") for note in plan.notes)
    if not is_astray or not horizontals:
        if letter in components or (is_astray and plan.reason):
            return plan
        return plan._replace(reason=f"{OTHER_COMPONENT} ({components})")
    # A lone horizontal is scored as it is where the class would take any direction.
    if plan.reason or len(horizontals) == 2:
        return plan
    cause = next((note for note in plan.notes if note.startswith("not rotated")), "not rotated")
    return plan._replace(reason=f"{cause}, and the class needs {horizontals.pop()}")


def mark_noise_free(channel: Channel, event: Event) -> None:
    """Keeps `silent_until_ns` only for a channel that is silent until its first arrival."""
    if channel.silent_until_ns is not None:
        place = np.array([channel.epoch.latitude, channel.epoch.longitude], float)
        distance = distance_and_azimuth_deg(event.latitude, event.longitude, *place)[0]
        # A horizontal that lies across the path has no P.
        phase = "P" if orient([channel.epoch])[0].is_vertical else "S"
        latest_s = travel_time_s(phase, distance, event.depth_km) + _LATE_ARRIVAL_S
        if channel.silent_until_ns - event.time_ns <= 1e9 * latest_s:
            channel.notes += (NOISE_FREE,)
        else:
            channel.silent_until_ns = None


def early_reasons(rows: Rows, wave_class: WaveClass, length_s: np.ndarray) -> np.ndarray:
    """Those that need no samples. `length_s` is the window's, from the wave's arrival on."""
    reason, distance = rows.columns["reason"].copy(), rows.columns["distance_deg"]
    (near, far), highest_hz = wave_class.distance_range_deg, wave_class.corner_frequencies_hz[3]
    phases = " or ".join(sorted({wave_class.start.phase or "", wave_class.end.phase or ""} - {""}))
    causes = {
        f"{OTHER_DISTANCE} ({near:.3g} to {far:.3g} degrees)": (distance < near) | (distance > far),
        f"no {phases} at this distance and depth": np.isnan(length_s),
        "too near the source: the window holds no arrival": length_s < 1 / highest_hz,
        "sampling rate too low": PASS_BAND * rows.rate_hz < highest_hz * (1 - 1e-3),
    }
    for words, applies in causes.items():
        reason[(reason == "") & applies] = words
    return reason


def add_coverage(reason: np.ndarray, notes: np.ndarray, coverage: np.ndarray, least: float) -> None:
    for row in np.flatnonzero((reason == "") & (coverage < 1)):
        note = f"{math.floor(100 * coverage[row])} % of the window recorded"
        if coverage[row] < least or not coverage[row]:
            reason[row] = f"too short: {note}, {100 * least:.0f} % needed"
        else:
            notes[row] = f"{notes[row]}; {note}" if notes[row] else note


def reject_overflows(reason: np.ndarray, samples: np.ndarray) -> None:
    not_finite = ~np.isfinite(samples).all(axis=1)
    reason[(reason == "") & not_finite] = "malformed: the corrected amplitude is not finite"
