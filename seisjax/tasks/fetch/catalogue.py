"""The events to fetch, from a service or from the user's own files."""

import glob
import math
import warnings
from pathlib import Path
from typing import NamedTuple

import obspy
from obspy.core import event as quakeml

from seisjax.errors import InputError, UsageError, warn
from seisjax.io.events.hypocentres import Event, from_obspy, read_events
from seisjax.io.fdsn import PoliteClient, ServiceError
from seisjax.io.file_kinds import file_kind
from seisjax.io.files import find_files
from seisjax.io.stores.outputs import PathLike
from seisjax.tasks.fetch.selection import EventChoice


class Listed(NamedTuple):
    """`name` is the folder's. `record` keeps all that the catalogue says, such as a tensor."""

    name: str
    event: Event
    record: quakeml.Event


def check_query(choice: EventChoice) -> None:
    if None in (choice.start, choice.end, choice.min_magnitude):
        raise UsageError("give --start, --end and --min_magnitude, or a catalogue with --events")


def events_from_service(client: PoliteClient, choice: EventChoice) -> list[Listed]:
    client.require("event", advice="Name one with --event_service, or a file with --events.")
    sizes = {"minmagnitude": choice.min_magnitude, "maxmagnitude": choice.max_magnitude}
    try:
        records = client.catalogue((choice.start, choice.end), **sizes)
    except ServiceError as error:
        raise InputError(f"{client.base_url} gave no catalogue: {error}") from None
    # The service may have chosen by another of an event's magnitudes than the preferred one.
    return _listed(records, EventChoice(max_events=choice.max_events))


def events_from_files(path: PathLike, choice: EventChoice) -> list[Listed]:
    records = [record for file in find_files(path) for record in _records(file)]
    if not records:
        raise InputError(f"{path}: expected QuakeML, CMTSOLUTION, ndk or a CSV catalogue")
    return _listed(records, choice)


def _records(path: Path) -> list[quakeml.Event]:
    kind = file_kind(path)
    if kind.role != "events":
        warn(f"{path}: holds no events; skipped")
        return []
    events = read_events([path])
    if kind.format == "CSV" or not events:
        return [_record_of(event) for event in events]
    with warnings.catch_warnings(action="ignore"):
        return list(obspy.read_events(glob.escape(str(path.resolve())), kind.format))


def _record_of(event: Event) -> quakeml.Event:
    origin = quakeml.Origin(
        time=obspy.UTCDateTime(ns=event.time_ns),
        latitude=event.latitude,
        longitude=event.longitude,
        depth=event.depth_km * 1e3,
    )
    sizes = [] if math.isnan(event.magnitude) else [quakeml.Magnitude(mag=event.magnitude)]
    return quakeml.Event(origins=[origin], magnitudes=sizes)


def _listed(records: list[quakeml.Event], choice: EventChoice) -> list[Listed]:
    found = []
    for record in records:
        try:
            event = from_obspy(record)
        except InputError as error:
            warn(f"{record.resource_id}: {error}; skipped")
            continue
        if choice.holds(event.time_ns, event.magnitude):
            found.append((event, record))
    listed: dict[str, Listed] = {}
    for event, record in sorted(found, key=lambda pair: (pair[0].time_ns, pair[0].latitude)):
        name = obspy.UTCDateTime(ns=event.time_ns).strftime("%Y%m%dT%H%M%S")
        while name in listed and not listed[name].event.is_same_as(event):
            name += "b"
        listed.setdefault(name, Listed(name, event, record))
    chosen = list(listed.values())
    if choice.max_events is not None:
        chosen.sort(key=lambda entry: (math.isnan(entry.event.magnitude), -entry.event.magnitude))
        chosen = chosen[: int(choice.max_events)]
    return sorted(chosen, key=lambda entry: entry.name)
