"""Divides files that share their event files into one event folder for each event."""

import collections
import dataclasses
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from seisjax.errors import InputError, warn
from seisjax.io.events.assignment import Share, assign
from seisjax.io.events.catalogue import Catalogue
from seisjax.io.events.cuts import names_channel
from seisjax.io.events.event import Event
from seisjax.io.events.extents import Extent, Span, extents_of_file, glance, span_around
from seisjax.io.files import exists, folder_name
from seisjax.io.overrides import NO_OVERRIDES, Overrides
from seisjax.io.tables.times import format_time


@dataclasses.dataclass(frozen=True)
class EventFolder:
    """One event's files. Paths are text, which is far smaller in an archive of a million files.

    Without an `event`, `problem` says why. If the files also hold other events, only their
    records within `span_ns` are this one's. Events of one flat folder share their `path`.
    `model_files` are the models of the crust that lie nearest.
    """

    name: str
    path: str
    waveform_files: tuple[str, ...] = ()
    station_files: tuple[str, ...] = ()
    event_files: tuple[str, ...] = ()
    overrides: Overrides = NO_OVERRIDES
    event: Event | None = None
    problem: str = ""
    notes: tuple[str, ...] = ()
    span_ns: Span | None = None
    model_files: tuple[str, ...] = ()


class FileSet(NamedTuple):
    """The files under a folder, by role."""

    name: str
    path: str
    waveforms: tuple[str, ...] = ()
    stations: tuple[str, ...] = ()
    events: tuple[str, ...] = ()


def event_folders(
    files: FileSet, catalogue: Catalogue, problem: str = "", is_given: bool = False
) -> Iterator[EventFolder]:
    """`problem` is why the folder's own event files could not be read."""
    extents = [extent for file in files.waveforms for extent in _extents(file, catalogue)]
    shares = assign(extents, catalogue, is_given=is_given)
    homes = _homes(files.path, shares) if len(shares) > 1 else [[files.path]] * len(shares)
    stations = _stations_of_each(files, shares, homes, catalogue)
    # A file in several shares is read only around each one's event.
    users = collections.Counter(file for s in shares for file in {e.file for e in s.extents})
    for share, own_homes, station_files in zip(shares, homes, stations, strict=True):
        event, waveforms = share.event, tuple(sorted({extent.file for extent in share.extents}))
        is_part = share.is_continuous or any(users[file] > 1 for file in waveforms)
        is_whole = own_homes == [files.path]
        home = own_homes[0] if own_homes else files.path
        if is_whole and (share.name in ("", files.name) or len(shares) > 1):
            name = files.name
        else:
            name = share.name or (folder_name(Path(home)) if own_homes else "")
        described_in = catalogue.files_of(event) if event else ()
        yield EventFolder(
            name or (name_of(event) if event else files.name),
            home,
            waveforms,
            station_files,
            tuple(file for file in described_in if not is_given or exists(Path(file))),
            event=event,
            problem="" if event else problem or share.problem,
            notes=(*[f"{problem}; skipped"] * bool(problem and event), *share.notes),
            span_ns=span_around(event.time_ns) if event and is_part else None,
        )


def name_of(event: Event) -> str:
    """Its name if that is an id, or else its time: 20150916T225432."""
    if re.fullmatch(r"(?=.*\d)[\w.-]{4,}", event.name):
        return event.name
    return re.sub("[-:]", "", format_time(event.time_ns)[:19])


def _extents(file: str, catalogue: Catalogue) -> list[Extent]:
    """A file that starts at the time of the event that it is named for is read no further."""
    event = catalogue.sole or (catalogue.named_by(file) or [None])[0]
    try:
        first, is_whole = glance(file)
        if first and (is_whole or (event and first.overlaps(span_around(event.time_ns)))):
            return [first]
        if not first and event and catalogue.sole:
            return [Extent(file, "", event.time_ns, event.time_ns)]
        return extents_of_file(file, first)
    except InputError as error:
        warn(f"{error}; skipped")
        return []


def _homes(top: str, shares: list[Share]) -> list[list[str]]:
    """For each share, the highest folders that hold all its records and no others.

    The fullest comes first. There are none if some of its files lie among another event's.
    """
    owners: dict[str, int | None] = {}
    counts = [collections.Counter(os.path.dirname(e.file) for e in s.extents) for s in shares]
    for place, folders in enumerate(counts):
        if not shares[place].event and shares[place].extents[0].is_undated:
            continue
        for folder in (above for each in folders for above in _down_to(top, each)):
            owners[folder] = place if owners.get(folder, place) == place else None
    homes = []
    for place, (share, folders) in enumerate(zip(shares, counts, strict=True)):
        found: collections.Counter[str] = collections.Counter()
        for folder, count in folders.items():
            found[next((f for f in _down_to(top, folder) if owners.get(f) == place), "")] += count
        names = {os.path.basename(folder) for folder in found}
        is_by_station = any(
            names_channel(n, e) for n in list(names)[:3] for e in share.extents[:50]
        )
        homes.append([] if "" in found or is_by_station else [f for f, _ in found.most_common()])
    return homes


def _down_to(top: str, folder: str) -> Iterator[str]:
    """The folders below `top`, as far as `folder`."""
    for name in filter(None, folder.removeprefix(top).split(os.sep)):
        yield (top := os.path.join(top, name))


def _stations_of_each(
    files: FileSet, shares: list[Share], homes: list[list[str]], catalogue: Catalogue
) -> list[tuple[str, ...]]:
    """Metadata in an event's folder, or under its name, are its own. The rest serve all."""
    if len(shares) < 2:
        return [files.stations] * len(shares)
    by_home = {home: place for place, own in enumerate(homes) for home in own}
    by_name = {os.path.basename(home): place for home, place in by_home.items()}
    by_event = {share.event: place for place, share in enumerate(shares)}
    own: dict[int | Event | None, list[str]] = collections.defaultdict(list)
    for file in files.stations:
        folders = list(_down_to(files.path, os.path.dirname(file))) * file.startswith(files.path)
        owner: int | Event | None = next((by_home[f] for f in folders if f in by_home), None)
        if owner is None and folders:
            named, name = catalogue.named_by(os.path.join(folders[-1], "")) or (None, "")
            owner = by_event.get(named, named) if named and name != files.name else None
            owner = by_name.get(os.path.basename(folders[-1])) if owner is None else owner
        own[owner].append(file)
    shared = tuple(own.pop(None, ()))
    if len(own) < 2:
        return [files.stations] * len(shares)
    return [(tuple(own[place]) + shared) or files.stations for place in range(len(shares))]
