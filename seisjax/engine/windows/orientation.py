"""Plans how each sensor's channels combine into Z, N and E, or Z, R and T."""

import collections
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from seisjax.engine.windows.channels import Channel
from seisjax.io.overrides import NO_OVERRIDES, Overrides
from seisjax.io.stations.directions import Direction, orient

Vector = tuple[float, float, float]  # up, north, east

_AXES: tuple[Vector, ...] = ((1, 0, 0), (0, 1, 0), (0, 0, 1))
_UNKNOWN: Vector = (math.nan, math.nan, math.nan)
# A channel this close to an axis (about 5 degrees) may stand for it when it cannot be rotated.
_NEAR_AXIS = 0.996
# Channels closer to parallel than this (30 degrees) would have their noise blown up.
_LEAST_DETERMINANT = 0.5
# A partner that covers less of a record than this would cost it most of its windows.
_LEAST_SHARED_SPAN = 0.8


class TracePlan(NamedTuple):
    """One output trace: the sum of channels, by index, times weights."""

    trace_id: str
    channels: tuple[int, ...]
    weights: tuple[float, ...] = (1.0,)
    direction: Vector = _UNKNOWN
    reason: str = ""
    notes: tuple[str, ...] = ()


def plan_traces(
    channels: Sequence[Channel],
    back_azimuth_deg: np.ndarray,
    overrides: Overrides = NO_OVERRIDES,
    frame: str = "ZNE",
) -> list[TracePlan]:
    """One plan for each channel, sorted by id. R points away from the source, T to its right."""
    stated = orient([channel.epoch for channel in channels], back_azimuth_deg.tolist(), overrides)
    sensors: dict[str, dict[int, Direction]] = collections.defaultdict(dict)
    uses = collections.Counter(direction.trace_id for direction in stated)
    plans = []
    for index, (channel, direction) in enumerate(zip(channels, stated, strict=True)):
        if uses[direction.trace_id] > 1 and direction.trace_id != channel.trace_id:
            reason = f"--channel_map makes it {direction.trace_id}, which another channel is"
            plans.append(TracePlan(channel.trace_id, (index,), reason=reason))
        else:
            sensors[direction.sensor][index] = direction
    for prefix, members in sensors.items():
        # The frame's first horizontal axis stands in for north.
        live = [index for index in members if channels[index].record]
        turn_deg = float(back_azimuth_deg[live[0]]) + 180 if frame == "ZRT" and live else 0.0
        for plan in _plan_sensor(prefix, members, channels, frame, turn_deg):
            weighed = (note for index in plan.channels for note in members[index].notes)
            turned = _turned(plan.direction, turn_deg)
            plans.append(TracePlan(*plan[:3], turned, plan.reason, (*weighed, *plan.notes)))
    return sorted(plans, key=lambda plan: plan.trace_id)


def _vector(direction: Direction) -> Vector | None:
    if direction.azimuth_deg is None or direction.dip_deg is None:
        return None
    azimuth, dip = math.radians(direction.azimuth_deg), math.radians(direction.dip_deg)
    return (-math.sin(dip), math.cos(dip) * math.cos(azimuth), math.cos(dip) * math.sin(azimuth))


def _turned(vector: Vector, clockwise_deg: float) -> Vector:
    up, north, east = vector
    cos, sin = math.cos(math.radians(clockwise_deg)), math.sin(math.radians(clockwise_deg))
    return up, north * cos - east * sin, north * sin + east * cos


def _plan_sensor(
    prefix: str,
    members: dict[int, Direction],
    channels: Sequence[Channel],
    frame: str,
    turn_deg: float,
) -> Iterator[TracePlan]:
    directions: dict[int, Vector] = {}
    for index, member in members.items():
        if channels[index].reason:
            yield TracePlan(member.trace_id, (index,), reason=channels[index].reason)
        elif direction := _vector(member):
            directions[index] = _turned(direction, -turn_deg)
        else:
            reason = "cannot be oriented: the metadata give no azimuth (see --channel_map)"
            yield TracePlan(member.trace_id, (index,), reason=reason)

    notes: tuple[str, ...] = ()
    if len(directions) < 3:
        notes = (f"{len(directions)} of 3 components usable",)
    level = [index for index, direction in directions.items() if abs(direction[0]) < 1e-3]
    group, axes = (level, frame[1:]) if len(level) == 2 else (list(directions), frame)
    taken = {members[index].trace_id for index in members}
    rotated = []
    if len(group) == len(axes):
        names = [prefix + axis for axis in axes]
        others = taken - {members[index].trace_id for index in group}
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
                yield TracePlan(name, indices, weights, _AXES[frame.index(axis)], notes=notes)
    else:
        obstacle = "no usable partner"
    for index, direction in directions.items():
        if index not in rotated:
            plan = _alone(prefix, index, members[index].trace_id, direction, taken, obstacle, frame)
            taken.add(plan.trace_id)
            yield plan._replace(notes=(*plan.notes, *notes))


def _alone(
    prefix: str,
    index: int,
    trace_id: str,
    direction: Vector,
    taken: set[str],
    obstacle: str,
    frame: str,
) -> TracePlan:
    for part, axis in zip(direction, frame, strict=True):
        if abs(part) > _NEAR_AXIS and (prefix + axis == trace_id or prefix + axis not in taken):
            sign = math.copysign(1.0, part)
            up, north, east = (sign * value for value in direction)
            notes = ("turned over, as the metadata say",) if sign < 0 else ()
            return TracePlan(prefix + axis, (index,), (sign,), (up, north, east), notes=notes)
    note = f"not rotated: {obstacle or 'the rotated ids are taken'}"
    return TracePlan(trace_id, (index,), direction=direction, notes=(note,))


def _why_not_rotate(group: list[Channel]) -> str:
    if len({channel.response.calibrated for channel in group}) > 1:
        return "only some components have a response"
    spans = [
        (channel.record.start_ns, channel.record.end_ns) for channel in group if channel.record
    ]
    shared = min(end for _, end in spans) - max(start for start, _ in spans)
    if shared < _LEAST_SHARED_SPAN * max(end - start for start, end in spans):
        return "the components cover different times"
    return ""
