"""An event with its stations and records, from an event folder or from ObsPy objects."""

import dataclasses
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import obspy

from seisjax.errors import InputError
from seisjax.io.events import hypocentres as events
from seisjax.io.events.folders import EventFolder, find_event_folders
from seisjax.io.events.hypocentres import Event
from seisjax.io.events.records import EventRecords
from seisjax.io.files import find_files
from seisjax.io.overrides import NO_OVERRIDES, Overrides
from seisjax.io.stations.book import StationBook, epochs_of_inventory, read_station_files
from seisjax.io.stations.epochs import is_simulated
from seisjax.io.tables import format_time

_CHANNELS_SAMPLED = 5


@dataclasses.dataclass(frozen=True)
class EventData:
    """If `event` is None, `problem` says why, and every channel gets that as its reason.

    `notes` are remarks on the choices that were made, for the user to see.
    """

    name: str
    event: Event | None
    stations: StationBook
    records: EventRecords
    problem: str = ""
    overrides: Overrides = NO_OVERRIDES
    notes: tuple[str, ...] = ()

    @property
    def simulated(self) -> bool:
        return any(map(is_simulated, self.records.trace_ids))


def open_event_folder(folder: EventFolder, inventory: Any = None, event: Any = None) -> EventData:
    """`inventory` and `event` are ObsPy objects or paths that replace the folder's own."""
    records = EventRecords(files=map(Path, folder.waveform_files))
    stations = _station_book(folder.station_files if inventory is None else inventory)
    try:
        candidates = _events(folder.event_files if event is None else event)
        return EventData(
            folder.name,
            _choose(candidates, folder.name, records),
            stations,
            records,
            "",
            folder.overrides,
        )
    except InputError as error:
        return EventData(folder.name, None, stations, records, str(error), folder.overrides)


def open_stream(
    stream: Iterable[obspy.Trace],
    inventory: Any = None,
    event: Any = None,
    overrides: Overrides = NO_OVERRIDES,
) -> EventData:
    """`inventory` and `event` are ObsPy objects or paths; without them SAC headers are used."""
    records = EventRecords(traces=stream)
    chosen = _choose(_events(() if event is None else event), "", records)
    stations = _station_book(() if inventory is None else inventory)
    return EventData(
        chosen.name or format_time(chosen.time_ns), chosen, stations, records, "", overrides
    )


def open_events(
    data: Any, inventory: Any = None, event: Any = None, overrides: Overrides = NO_OVERRIDES
) -> Iterable[EventData]:
    """Each event of a Stream, a Trace, or paths to files, event folders and archives."""
    if isinstance(data, obspy.Trace):
        data = [data]
    if isinstance(data, obspy.Stream) or (isinstance(data, list) and _all_traces(data)):
        return [open_stream(data, inventory, event, overrides)]
    named = [x if _is_path(x) else None for x in (inventory, event)]
    folders = find_event_folders(data, named[0], named[1], overrides)
    objects = [None if _is_path(x) else x for x in (inventory, event)]
    return (open_event_folder(folder, *objects) for folder in folders)


def _is_path(value: Any) -> bool:
    return isinstance(value, str | os.PathLike)


def _all_traces(items: list[Any]) -> bool:
    return all(isinstance(item, obspy.Trace) for item in items)


def _station_book(source: Any) -> StationBook:
    if isinstance(source, StationBook):
        return source
    if isinstance(source, obspy.Inventory):
        return StationBook(epochs_of_inventory(source))
    if _is_path(source) or isinstance(source, list | tuple):
        return read_station_files(find_files(source))
    raise InputError(f"expected an Inventory or a path as inventory, got {type(source).__name__}")


def _events(source: Any) -> list[Event]:
    if isinstance(source, Event):
        return [source]
    if _is_path(source) or isinstance(source, list | tuple):
        return events.read_events(find_files(source))
    if isinstance(source, obspy.Catalog):
        return [events.from_obspy(event) for event in source]
    if isinstance(source, obspy.core.event.Origin):
        source = obspy.core.event.Event(origins=[source])
    if isinstance(source, obspy.core.event.Event):
        return [events.from_obspy(source)]
    raise InputError(
        f"expected an Event, a Catalog or a path as event, got {type(source).__name__}"
    )


def _choose(candidates: list[Event], name: str, records: EventRecords) -> Event:
    if len(candidates) == 1:
        return candidates[0]
    trace_ids = records.trace_ids
    sample = records.read(trace_ids[:: max(1, len(trace_ids) // _CHANNELS_SAMPLED)])
    headers = [traces[0].stats for traces in sample.values() if traces]
    if not headers:
        raise InputError("no waveforms could be read")
    if candidates:
        start_ns = int(np.median([stats.starttime.ns for stats in headers]))
        return events.choose_event(candidates, name, start_ns)
    for stats in headers:
        if event := events.from_sac_header(stats):
            return event
    raise InputError("no event found: add a QuakeML, CMTSOLUTION, ndk or CSV file, or give --event")
