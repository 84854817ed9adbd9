"""Plans how each sensor's channels combine into vertical, north and east traces."""

import collections
import dataclasses
import math
from collections.abc import Iterator, Sequence

import numpy as np

from seisjax.engine.windows.channels import Channel

Direction = tuple[float, float, float]  # up, north, east

_AXES: dict[str, Direction] = {"Z": (1, 0, 0), "N": (0, 1, 0), "E": (0, 0, 1)}
_UNKNOWN: Direction = (math.nan, math.nan, math.nan)
_TWO_LETTER_COMPONENTS = {"UD": "Z", "NS": "N", "EW": "E"}
# A channel this close to an axis (about 5 degrees) may stand for it when it cannot be rotated.
_NEAR_AXIS = 0.996
# Channels closer to parallel than this (30 degrees) would have their noise blown up.
_LEAST_DETERMINANT = 0.5
# A partner that covers less of a record than this would cost it most of its windows.
_LEAST_SHARED_SPAN = 0.8


@dataclasses.dataclass(frozen=True)
class TracePlan:
    """One output trace: the sum of channels, by index, times weights."""

    trace_id: str
    channels: tuple[int, ...]
    weights: tuple[float, ...] = (1.0,)
    direction: Direction = _UNKNOWN
    reason: str = ""
    notes: tuple[str, ...] = ()


def plan_traces(channels: Sequence[Channel], back_azimuth_deg: np.ndarray) -> list[TracePlan]:
    """One plan for each channel, sorted by id."""
    sensors = collections.defaultdict(list)
    for index, channel in enumerate(channels):
        sensors[_split_id(channel.trace_id)[0]].append(index)
    plans = [
        plan
        for prefix, members in sensors.items()
        for plan in _plan_sensor(prefix, members, channels, back_azimuth_deg[members].tolist())
    ]
    return sorted(plans, key=lambda plan: plan.trace_id)


def _split_id(trace_id: str) -> tuple[str, str]:
    """(the id less its component, the component)."""
    station, _, code = trace_id.rpartition(".")
    if code[:2] in _TWO_LETTER_COMPONENTS:
        return f"{station}.{code[2:]}", _TWO_LETTER_COMPONENTS[code[:2]]
    return f"{station}.{code[:-1]}", code[-1:].upper()


def _direction(channel: Channel, back_azimuth_deg: float) -> Direction | None:
    azimuth, dip = channel.epoch.azimuth_deg, channel.epoch.dip_deg
    component = _split_id(channel.trace_id)[1]
    by_name = {"N": 0.0, "E": 90.0, "R": back_azimuth_deg + 180, "T": back_azimuth_deg + 270}
    # A level "vertical" is a placeholder in the metadata, not a measurement.
    if component == "Z" and not dip:
        dip = -90.0
    if azimuth is None:
        azimuth = 0.0 if dip is not None and abs(dip) == 90 else by_name.get(component)
    if azimuth is None or not math.isfinite(azimuth + (dip or 0.0)):
        return None
    azimuth, dip = math.radians(azimuth), math.radians(dip or 0.0)
    return (-math.sin(dip), math.cos(dip) * math.cos(azimuth), math.cos(dip) * math.sin(azimuth))


def _plan_sensor(
    prefix: str, members: list[int], channels: Sequence[Channel], back_azimuth_deg: list[float]
) -> Iterator[TracePlan]:
    directions: dict[int, Direction] = {}
    for index, back_azimuth in zip(members, back_azimuth_deg, strict=True):
        channel = channels[index]
        if channel.reason:
            yield TracePlan(channel.trace_id, (index,), reason=channel.reason)
        elif direction := _direction(channel, back_azimuth):
            directions[index] = direction
        else:
            reason = "cannot be oriented: the metadata give no azimuth"
            yield TracePlan(channel.trace_id, (index,), reason=reason)

    notes: tuple[str, ...] = ()
    if len(directions) < 3:
        notes = (f"{len(directions)} of 3 components usable",)
    level = [index for index, direction in directions.items() if abs(direction[0]) < 1e-3]
    group, axes = (level, "NE") if len(level) == 2 else (list(directions), "ZNE")
    taken = {channels[index].trace_id for index in members}
    rotated = []
    if len(group) == len(axes):
        names = [prefix + axis for axis in axes]
        others = taken - {channels[index].trace_id for index in group}
        obstacle = _why_not_rotate([channels[index] for index in group])
        matrix = np.array([directions[index][-len(axes) :] for index in group])
        if not obstacle and abs(np.linalg.det(matrix)) < _LEAST_DETERMINANT:
            obstacle = "the metadata make the components nearly parallel"
        if not obstacle and others.isdisjoint(names):
            rotated = group
            taken.update(names)
            for name, axis, row in zip(names, axes, np.linalg.inv(matrix), strict=True):
                used = [(i, w) for i, w in zip(group, row.tolist(), strict=True) if abs(w) > 1e-6]
                indices, weights = zip(*used, strict=True)
                yield TracePlan(name, indices, weights, _AXES[axis], notes=notes)
    else:
        obstacle = "no usable partner"
    for index, direction in directions.items():
        if index not in rotated:
            plan = _alone(prefix, index, channels[index].trace_id, direction, taken, obstacle)
            taken.add(plan.trace_id)
            yield dataclasses.replace(plan, notes=(*plan.notes, *notes))


def _alone(
    prefix: str, index: int, trace_id: str, direction: Direction, taken: set[str], obstacle: str
) -> TracePlan:
    for part, axis in zip(direction, "ZNE", strict=True):
        if abs(part) > _NEAR_AXIS and (prefix + axis == trace_id or prefix + axis not in taken):
            sign = math.copysign(1.0, part)
            up, north, east = (sign * value for value in direction)
            notes = ("turned over, as the metadata say",) if sign < 0 else ()
            return TracePlan(prefix + axis, (index,), (sign,), (up, north, east), notes=notes)
    note = f"not rotated: {obstacle or 'the rotated ids are taken'}"
    return TracePlan(trace_id, (index,), direction=direction, notes=(note,))


def _why_not_rotate(group: list[Channel]) -> str:
    if len({bool(channel.response.stages) for channel in group}) > 1:
        return "only some components have a response"
    spans = [
        (channel.record.start_ns, channel.record.end_ns) for channel in group if channel.record
    ]
    shared = min(end for _, end in spans) - max(start for start, _ in spans)
    if shared < _LEAST_SHARED_SPAN * max(end - start for start, end in spans):
        return "the components cover different times"
    return ""
