"""Joins each segment with its sensor's other components over the same time."""

import collections
import dataclasses
import functools
import hashlib
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

from seisjax.engine.run import Run
from seisjax.errors import InputWarning
from seisjax.io.waveforms.continuous import Channel, Span, index_waveforms
from seisjax.io.waveforms.continuous.grouping import group_sensors
from seisjax.io.waveforms.continuous.runs import join_pieces
from seisjax.io.waveforms.segments import Segment
from seisjax.io.waveforms.segments.finder import MAX_GAP_S
from seisjax.io.waveforms.segments.segment import segment_of

# Of the time that either covers.
_LEAST_OVERLAP = 0.8


@dataclasses.dataclass(frozen=True, slots=True)
class SensorSegment(Segment):
    """One of its `components`, which are the vertical and the horizontals, or None."""

    components: tuple[Segment | None, ...] = ()


class Joined(NamedTuple):
    """`places` has, for each segment that was given, its sensor's index and its component's."""

    sensors: list[SensorSegment]
    places: list[tuple[int, int]]


def join_components(run: Run, segments: Sequence[Segment]) -> Joined:
    """Components that `segments` lack are taken from the job's `source`."""
    layout = _Layout(run)
    groups: list[list[Segment | None]] = []
    places = [(0, 0)] * len(segments)
    waiting: dict[Any, list[int]] = collections.defaultdict(list)
    for row in sorted(range(len(segments)), key=lambda row: _order(segments[row])):
        segment = segments[row]
        sensor, slot = layout.place(segment)
        near = waiting[sensor, segment.pick_ns] if sensor is not None else []
        near[:] = [n for n in near if _reaches(groups[n], segment) and None in groups[n]]
        fitting = (n for n in near if groups[n][slot] is None and _shares_time(groups[n], segment))
        if (number := next(fitting, len(groups))) == len(groups):
            groups.append([None, None, None])
            near.append(number)
        groups[number][slot], places[row] = segment, (number, slot)
    return Joined([_sensor_segment(layout.completed(group)) for group in groups], places)


def components_of(segment: Segment) -> tuple[Segment | None, ...]:
    return segment.components if isinstance(segment, SensorSegment) else (segment, None, None)


def fingerprint(sensors: Sequence[SensorSegment]) -> str:
    """Changes with any component's data, so that a resumed run never keeps a stale verdict."""
    digest = hashlib.sha256()
    for sensor in sensors:
        spans = [each and each.span and each.span.fingerprint() for each in sensor.components]
        digest.update(ascii(spans).encode())
    return digest.hexdigest()


class _Layout:
    """Which channels of which files make one sensor."""

    def __init__(self, run: Run) -> None:
        # Cutting the segments has given these warnings already.
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            index = index_waveforms(
                run.options.source, independent_files=True, overrides=run.overrides
            )
        self._sensors, _ = group_sensors(index.channels, None, run.overrides)
        self._places = {
            (channel.record, channel.trace_id): (number, slot)
            for number, sensor in enumerate(self._sensors)
            for slot, channel in enumerate(sensor.components)
            if channel
        }
        self._spans = functools.lru_cache(2**10)(self._find_spans)

    def place(self, segment: Segment) -> tuple[int | None, int]:
        found = self._places.get((segment.file, segment.trace_id)) if segment.span else None
        return found or (None, 0)

    def completed(self, group: list[Segment | None]) -> list[Segment | None]:
        lead = _lead(group)
        if None not in group or self.place(lead)[0] is None:
            return group
        # A window may run through several files.
        runs = _narrowed(lead).span.runs[0]  # type: ignore[union-attr]
        files = {lead.file, *(piece.file for run in runs for _, piece in run.placed)}
        places = (self._places.get((file, lead.trace_id)) for file in files)
        sensors = tuple(sorted(place[0] for place in places if place))
        return [own or self._cut(sensors, slot, lead) for slot, own in enumerate(group)]

    def _cut(self, sensors: tuple[int, ...], slot: int, lead: Segment) -> Segment | None:
        found = [
            segment_of(
                span,
                span.index_at(lead.start_ns),
                span.index_at(lead.end_ns) + 1,
                span.file_at(lead.start_ns),
                lead.pick_ns,
            )
            for span in self._spans(sensors, slot)
            if span.start_ns < lead.end_ns and span.end_ns > lead.start_ns
        ]
        return max(found, key=lambda segment: segment.length, default=None)

    def _find_spans(self, sensors: tuple[int, ...], slot: int) -> list[Span]:
        channels = [c for number in sensors if (c := self._sensors[number].components[slot])]
        if not channels:
            return []
        same = (channel for channel in channels if channel.trace_id == channels[0].trace_id)
        pieces = [piece for channel in same for run in channel.runs for _, piece in run.placed]
        joined = Channel(channels[0].trace_id, "", tuple(join_pieces(pieces)))
        return joined.spans(max_gap_s=MAX_GAP_S)


def _order(segment: Segment) -> tuple[int, str, str, int]:
    return segment.start_ns, segment.trace_id, segment.file, segment.end_ns


def _lead(group: Sequence[Segment | None]) -> Segment:
    return next(segment for segment in group if segment)


def _reaches(group: list[Segment | None], later: Segment) -> bool:
    lead = _lead(group)
    return later.start_ns - lead.start_ns <= (1 - _LEAST_OVERLAP) * (lead.end_ns - lead.start_ns)


def _shares_time(group: list[Segment | None], segment: Segment) -> bool:
    lead = _lead(group)
    starts, ends = (lead.start_ns, segment.start_ns), (lead.end_ns, segment.end_ns)
    return min(ends) - max(starts) >= _LEAST_OVERLAP * (max(ends) - min(starts))


def _narrowed(segment: Segment) -> Segment:
    """With no more of its span than it reads, so that it is cheap to send to a worker."""
    if (span := segment.span) is None:
        return segment
    first = span.index_at(segment.start_ns)
    return dataclasses.replace(segment, span=span.narrowed(first, first + segment.length))


def _sensor_segment(group: Sequence[Segment | None]) -> SensorSegment:
    lead = _lead(group)
    fields = {field.name: getattr(lead, field.name) for field in dataclasses.fields(Segment)}
    return SensorSegment(**fields, components=tuple(each and _narrowed(each) for each in group))
