"""Events from files of any format, with one that several files describe counted once."""

import bisect
import dataclasses
import glob
import math
import os
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import obspy

from seisjax.errors import InputError, first_line, warn
from seisjax.io.events.cmtsolution import read_cmtsolution, read_ndk
from seisjax.io.events.event import SAME_TIME_S, Event
from seisjax.io.events.formats import as_text, event_format
from seisjax.io.events.quakeml import from_obspy, read_quakeml
from seisjax.io.events.tables import read_catalogue
from seisjax.io.file_kinds import file_kind
from seisjax.io.files import find_files, local_file, read_bytes, read_head

__all__ = [
    "Event",
    "from_obspy",
    "is_path",
    "merge_events",
    "read_events",
    "read_files",
    "read_source",
]

# A file that an analyst made for this event is believed before a general catalogue.
_FORMAT_RANKS = {"CMTSOLUTION": 0, "QUAKEML": 1, "NDK": 2, "CSV": 4}
_OTHER_RANK = 3
# Solutions that differ by more than this are worth a note.
_NOTED_S, _NOTED_DEG, _NOTED_KM = 10.0, 0.5, 50.0


def read_events(files: Iterable[Path]) -> list[Event]:
    """The events in order of time. Raises InputError if there were only unreadable ones."""
    return merge_events(read_files(files))[0]


def read_files(files: Iterable[Path]) -> list[list[Event]]:
    """Each file's events, the most trusted file first. What cannot be read is warned of."""
    ranked, problems = [], []
    for path in files:
        events, errors, format_name = list[Event](), list[str](), "CSV"
        try:
            format_name = event_format(path, read_head(path, 8192)) or "CSV"
            for item in _read_file(path, format_name):
                if isinstance(item, Event):
                    events.append(item.found_in(str(path)))
                else:
                    errors.append(f"{path}, {item}")
        except InputError as error:
            errors.append(str(error))
        problems += [_summary(errors)] if errors else []
        ranked.append((_FORMAT_RANKS.get(format_name, _OTHER_RANK), events))
    _report(problems, any(events for _, events in ranked))
    return [events for _, events in sorted(ranked, key=lambda pair: pair[0]) if events]


def read_source(source: Any) -> list[list[Event]]:
    """`read_files` for paths, an Event of ours, or ObsPy's Catalog, Event or Origin."""
    items = list(source) if isinstance(source, obspy.Catalog | list | tuple) else [source]
    if all(map(is_path, items)):
        named = {Path(item) for item in items}
        # In a folder, only what looks like an event file is taken for one.
        files = find_files(items)
        return read_files(f for f in files if f in named or file_kind(f).role == "events")
    events, errors = [], []
    for item in items:
        if isinstance(item, obspy.core.event.Origin):
            item = obspy.core.event.Event(origins=[item])
        if not isinstance(item, Event | obspy.core.event.Event):
            raise InputError(
                f"expected an Event, a Catalog or a path as event, got {type(item).__name__}"
            )
        found = item if isinstance(item, Event) else _converted(item)
        if isinstance(found, Event):
            events.append(found.found_in(found.file or "the event given"))
        else:
            errors.append(str(found))
    _report([_summary(errors)] if errors else [], bool(events))
    return [events]


def is_path(value: Any) -> bool:
    return isinstance(value, str | os.PathLike)


def merge_events(lists: list[list[Event]]) -> tuple[list[Event], list[list[Event]]]:
    """The distinct events in order of time, and every description of each, the best first.

    An earlier list is trusted more. Events within one list are distinct unless they are equal.
    """
    listed = sorted(
        ((event, rank) for rank, events in enumerate(lists) for event in events),
        key=lambda pair: pair[0].time_ns,
    )
    times: list[int] = []
    groups: list[list[tuple[Event, int]]] = []
    for event, rank in listed:
        near = groups[bisect.bisect_left(times, event.time_ns - round(SAME_TIME_S * 1e9)) :]
        group = next((g for g in reversed(near[-50:]) if _describes(event, rank, g)), None)
        if group is None:
            times.append(event.time_ns)
            groups.append(group := [])
        group.append((event, rank))
    described = [
        [event for event, _ in sorted(group, key=lambda pair: (_lacks_depth(pair[0]), pair[1]))]
        for group in groups
    ]
    described.sort(key=lambda events: events[0].time_ns)
    return [_combined(*events) for events in described], described


def _read_file(path: Path, format_name: str) -> Iterator[Event | InputError]:
    if format_name == "CSV":
        return read_catalogue(path)
    if format_name == "QUAKEML":
        return read_quakeml(read_bytes(path))
    if format_name in ("CMTSOLUTION", "NDK"):
        return (read_ndk if format_name == "NDK" else read_cmtsolution)(as_text(read_bytes(path)))
    with local_file(path) as name, warnings.catch_warnings(action="ignore"):
        try:
            catalogue = obspy.read_events(glob.escape(name), format_name, check_compression=False)
        # ObsPy's readers raise anything, including bare Exception.
        except Exception as error:
            cause = first_line(error)
            raise InputError(f"{path}: cannot be read as {format_name} ({cause})") from None
    return map(_converted, catalogue)


def _converted(event: Any) -> Event | InputError:
    try:
        return from_obspy(event, assume_depth=True)
    except InputError as error:
        return InputError(f"{event.resource_id}: {error}")


def _summary(errors: list[str]) -> str:
    return errors[0] + (f" (and {len(errors) - 1} more like it)" if errors[1:] else "")


def _report(problems: list[str], found_any: bool) -> None:
    if problems and not found_any:
        raise InputError(_summary(problems))
    for problem in problems[:5] + ([_summary(problems[5:])] if problems[5:] else []):
        warn(f"{problem}; skipped")


def _describes(event: Event, rank: int, group: list[tuple[Event, int]]) -> bool:
    if any(rank == other_rank for _, other_rank in group):
        return any(_place(event) == _place(other) for other, _ in group)
    first = group[0][0]
    # A sequence's events can be seconds apart; a folder of one file for each names them apart.
    are_siblings = Path(event.file).parent == Path(first.file).parent and all(
        sum(map(str.isdigit, Path(each.file).name)) >= 6 for each in (event, first)
    )
    is_another = are_siblings and Path(event.file).stem != Path(first.file).stem
    return event.is_same_as(first) and not (is_another and event.time_ns - first.time_ns > 5e9)


def _place(event: Event) -> tuple[float, ...]:
    return event.time_ns, event.latitude, event.longitude, event.depth_km


def _lacks_depth(event: Event) -> bool:
    return any("no depth" in note for note in event.notes)


def _combined(best: Event, *others: Event) -> Event:
    for other in others:
        if math.isnan(best.magnitude):
            best = dataclasses.replace(best, magnitude=other.magnitude)
        if other.centroids and not best.centroids:
            best = dataclasses.replace(best, centroids=other.centroids)
    for other in others:
        if (
            abs(best.time_ns - other.time_ns) > _NOTED_S * 1e9
            or best.degrees_from(other.latitude, other.longitude) > _NOTED_DEG
            or (abs(best.depth_km - other.depth_km) > _NOTED_KM and not _lacks_depth(other))
        ):
            return best.noted(f"another solution differs and is not used: {other.describe()}")
    return best
