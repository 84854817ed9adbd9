"""The events to fetch, from a service or from the user's own files."""

import contextlib
import io
import math
import warnings
from pathlib import Path
from typing import NamedTuple

import obspy

from seisjax.errors import InputError, UsageError, warn
from seisjax.io.events.event import Event
from seisjax.io.events.hypocentres import read_events
from seisjax.io.events.quakeml import from_obspy, quakeml_text, read_quakeml
from seisjax.io.fdsn import PoliteClient, ServiceError
from seisjax.io.file_kinds import file_kind, warn_unrelated
from seisjax.io.files import find_files, read_bytes
from seisjax.io.stores.outputs import PathLike
from seisjax.tasks.fetch.selection import EventChoice


class Listed(NamedTuple):
    """`name` is the folder's. `record` is all that a QuakeML catalogue says, such as picks.

    If there are `channels` (NET.STA.LOC.CHA), they are fetched in place of the selection's. CHA may
    hold a ?, and an empty LOC stands for the station's first sensor that has the channel.
    """

    name: str
    event: Event
    record: obspy.core.event.Event | None = None
    channels: tuple[str, ...] = ()

    def write(self, path: Path) -> None:
        if self.record is None:
            path.write_text(quakeml_text(self.event), encoding="utf-8")
            return
        with warnings.catch_warnings(action="ignore"):
            obspy.Catalog([self.record]).write(str(path), "QUAKEML")


def check_query(choice: EventChoice) -> None:
    if None in (choice.start, choice.end, choice.min_magnitude):
        raise UsageError("give --start, --end and --min_magnitude, or a catalogue with --events")


def events_from_service(client: PoliteClient, choice: EventChoice) -> list[Listed]:
    client.require("event", advice="Name one with --event_service, or a file with --events.")
    sizes = {"minmagnitude": choice.min_magnitude, "maxmagnitude": choice.max_magnitude}
    try:
        documents = client.catalogues((choice.start, choice.end), **sizes)
    except ServiceError as error:
        raise InputError(f"{client.base_url} gave no catalogue: {error}") from None
    found = [each for document in documents for each in read_quakeml(document)]
    if problems := [each for each in found if isinstance(each, InputError)]:
        warn(f"{len(problems)} of the service's events are skipped, such as {problems[0]}")
    events = [each for each in found if isinstance(each, Event)]
    # The service may have chosen by another of an event's magnitudes than the preferred one.
    return _with_records(_listed(events, EventChoice(max_events=choice.max_events)), documents)


def events_from_files(path: PathLike, choice: EventChoice) -> list[Listed]:
    kinds = {file: file_kind(file) for file in find_files(path)}
    files = [file for file, kind in kinds.items() if kind.role == "events"]
    if not (events := read_events(files) if files else []):
        raise InputError(f"{path}: expected a catalogue, such as QuakeML, CMTSOLUTION, ndk or CSV")
    warn_unrelated({file: "holds no events" for file in kinds if kinds[file].role != "events"})
    documents = [read_bytes(file) for file in files if kinds[file].format == "QUAKEML"]
    return _with_records(_listed(events, choice), documents)


def _with_records(listed: list[Listed], documents: list[bytes]) -> list[Listed]:
    """ObsPy keeps more of an event than our reader, but drops some events and files."""
    records = {}
    for document in documents if listed else ():
        with contextlib.suppress(Exception), warnings.catch_warnings(action="ignore"):
            for record in obspy.read_events(io.BytesIO(document), "QUAKEML"):
                with contextlib.suppress(InputError):
                    records[_identity(from_obspy(record))] = record
    return [entry._replace(record=records.get(_identity(entry.event))) for entry in listed]


def _identity(event: Event) -> tuple[float, ...]:
    return round(event.time_ns, -6), event.latitude, event.longitude, len(event.centroids)


def _listed(events: list[Event], choice: EventChoice) -> list[Listed]:
    found = [event for event in events if choice.holds(event.time_ns, event.magnitude)]
    listed: dict[str, Listed] = {}
    for event in sorted(found, key=lambda each: (each.time_ns, each.latitude)):
        name = obspy.UTCDateTime(ns=event.time_ns).strftime("%Y%m%dT%H%M%S")
        while name in listed and not listed[name].event.is_same_as(event):
            name += "b"
        listed.setdefault(name, Listed(name, event))
    chosen = list(listed.values())
    if choice.max_events is not None:
        chosen.sort(key=lambda entry: (math.isnan(entry.event.magnitude), -entry.event.magnitude))
        chosen = chosen[: int(choice.max_events)]
    return sorted(chosen, key=lambda entry: entry.name)
