"""An event with its stations and records, from an event folder or from ObsPy objects."""

import dataclasses
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import obspy

from seisjax.errors import InputError, warn
from seisjax.io.events.assignment import Share, assign
from seisjax.io.events.catalogue import Catalogue
from seisjax.io.events.copies import set_aside_copies
from seisjax.io.events.event import Event
from seisjax.io.events.extents import extents_of_traces, span_around
from seisjax.io.events.folders import find_event_folders
from seisjax.io.events.hypocentres import is_path, read_source
from seisjax.io.events.projects import EventFolder, FileSet, event_folders
from seisjax.io.events.records import EventRecords
from seisjax.io.files import find_files
from seisjax.io.overrides import NO_OVERRIDES, Overrides
from seisjax.io.stations.book import StationBook, epochs_of_inventory, read_station_files
from seisjax.io.stations.epochs import is_simulated
from seisjax.io.tables import format_time

# With more station files than this, those named for other stations are not read.
_MANY_STATION_FILES = 64


@dataclasses.dataclass(frozen=True)
class EventData:
    """If `event` is None, `problem` says why, and every channel gets that as its reason.

    `notes` are remarks on the choices that were made. Opening the event warns of each.
    """

    name: str
    event: Event | None
    stations: StationBook
    records: EventRecords
    problem: str = ""
    overrides: Overrides = NO_OVERRIDES
    notes: tuple[str, ...] = ()
    model_files: tuple[str, ...] = ()

    @property
    def simulated(self) -> bool:
        return any(map(is_simulated, self.records.trace_ids))


def open_event_folder(folder: EventFolder, inventory: Any = None, event: Any = None) -> EventData:
    """`inventory` and `event` are ObsPy objects or paths that replace the folder's own."""
    if event is not None or not (folder.event or folder.problem):
        folder = _with_event(folder, event)
    records = EventRecords(files=map(Path, folder.waveform_files), span_ns=folder.span_ns)
    notes = (
        *(folder.event.notes if folder.event else ()),
        *folder.notes,
        *set_aside_copies(records),
    )
    if inventory is None:
        stations = read_station_files(map(Path, _needed(folder.station_files, records.trace_ids)))
    else:
        stations = station_book(inventory)
    choices = folder.problem, folder.overrides, notes, folder.model_files
    return _told(EventData(folder.name, folder.event, stations, records, *choices))


def open_stream(
    stream: Iterable[obspy.Trace],
    inventory: Any = None,
    event: Any = None,
    overrides: Overrides = NO_OVERRIDES,
) -> EventData:
    """`open_events` for the records of one event."""
    first, *others = _open_traces(list(stream), inventory, event, overrides)
    if others:
        times = ", ".join(data.name for data in (first, *others[:2]))
        raise InputError(f"expected one event, but the records are of {len(others) + 1}: {times}")
    return first


def open_events(
    data: Any, inventory: Any = None, event: Any = None, overrides: Overrides = NO_OVERRIDES
) -> Iterable[EventData]:
    """Each event of a Stream, a Trace, or paths to files, event folders and archives.

    `inventory` and `event` are ObsPy objects or paths. They replace the folders' own.
    """
    if isinstance(data, obspy.Trace):
        data = [data]
    if isinstance(data, obspy.Stream) or (isinstance(data, list) and _all_traces(data)):
        return _open_traces(list(data), inventory, event, overrides)
    path, book = stations_given(inventory)
    folders = find_event_folders(data, path, event, overrides)
    return (open_event_folder(folder, book) for folder in folders)


def stations_given(inventory: Any) -> tuple[Any, StationBook | None]:
    """A path for `find_event_folders`, or else what `open_event_folder` takes."""
    if inventory is None or is_path(inventory):
        return inventory, None
    return None, station_book(inventory)


def station_book(source: Any) -> StationBook:
    """From an Inventory, or from paths to station metadata."""
    if isinstance(source, StationBook):
        return source
    if isinstance(source, obspy.Inventory):
        return StationBook(epochs_of_inventory(source))
    if is_path(source) or isinstance(source, list | tuple):
        return read_station_files(find_files(source))
    raise InputError(f"expected an Inventory or a path as inventory, got {type(source).__name__}")


def _all_traces(items: list[Any]) -> bool:
    return all(isinstance(item, obspy.Trace) for item in items)


def _open_traces(
    traces: list[obspy.Trace], inventory: Any, event: Any, overrides: Overrides
) -> list[EventData]:
    catalogue = Catalogue([] if event is None else read_source(event))
    extents = extents_of_traces(traces)
    shares = assign(extents, catalogue, is_given=event is not None)
    if not traces and catalogue.sole:
        shares = [Share(catalogue.sole)]
    if not any(share.event for share in shares):
        raise InputError(shares[0].problem if shares else "no waveforms could be read")
    stations = station_book(() if inventory is None else inventory)
    by_label = {extent.file: trace for extent, trace in zip(extents, traces, strict=True)}
    opened: dict[str, EventData] = {}
    for share in shares:
        found, own = share.event, {extent.file for extent in share.extents}
        name = found.name or format_time(found.time_ns) if found else "no event"
        if name in opened:
            name += f" {format_time(found.time_ns) if found else len(opened)}"
        span_ns = span_around(found.time_ns) if found and share.is_continuous else None
        in_order = sorted(own, key=lambda label: (len(label), label))
        records = EventRecords(traces=map(by_label.__getitem__, in_order), span_ns=span_ns)
        notes = (*(found.notes if found else ()), *share.notes)
        opened[name] = EventData(name, found, stations, records, share.problem, overrides, notes)
    return list(map(_told, opened.values()))


def _told(data: EventData) -> EventData:
    for note in data.notes:
        warn(f"{data.name}: {note}")
    return data


def _with_event(folder: EventFolder, event: Any) -> EventFolder:
    """The folder with the event that most of its files belong to."""
    try:
        catalogue = Catalogue(read_source(folder.event_files if event is None else event))
        files = FileSet(folder.name, folder.path, folder.waveform_files, folder.station_files)
        parts = list(event_folders(files, catalogue, is_given=event is not None))
        if not parts:
            raise InputError("no waveforms could be read")
    except InputError as error:
        return dataclasses.replace(folder, event=None, problem=str(error))
    best = max(parts, key=lambda part: (part.event is not None, len(part.waveform_files)))
    return dataclasses.replace(
        folder, event=best.event, problem=best.problem, notes=best.notes, span_ns=best.span_ns
    )


def _needed(files: tuple[str, ...], trace_ids: list[str]) -> Iterable[str]:
    """A project's folder of a file for each station is read only for this event's stations."""
    if len(files) <= _MANY_STATION_FILES:
        return files
    codes = {trace_id.rsplit(".", 2)[0].partition(".")[2].upper() for trace_id in trace_ids}
    named = {f: codes.intersection(re.split("[._ -]", os.path.basename(f).upper())) for f in files}
    if set().union(*named.values()) != codes:
        return files

    def family(file: str) -> tuple[str, int]:
        return os.path.dirname(file), len(re.findall("[._ -]", os.path.basename(file)))

    families = {family(file) for file in files if named[file]}
    return [file for file in files if named[file] or family(file) not in families]
