"""Works out which of the user's files belong to which event."""

import collections
import contextlib
import dataclasses
import os
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path

from seisjax.errors import InputError, warn
from seisjax.io.events.hypocentres import Event, choose_event, from_sac_header, read_events
from seisjax.io.file_kinds import file_kind
from seisjax.io.files import as_paths, find_files
from seisjax.io.overrides import NO_OVERRIDES, Overrides
from seisjax.io.stores.outputs import PathLike, command_that_wrote
from seisjax.io.waveforms.reading import read_waveform_file


@dataclasses.dataclass(frozen=True)
class EventFolder:
    """Paths are kept as text, which is far smaller in an archive of a million files."""

    name: str
    path: str
    waveform_files: tuple[str, ...] = ()
    station_files: tuple[str, ...] = ()
    event_files: tuple[str, ...] = ()
    overrides: Overrides = NO_OVERRIDES


def find_event_folders(
    paths: PathLike | Iterable[PathLike],
    inventory: PathLike | None = None,
    event: PathLike | None = None,
    overrides: Overrides = NO_OVERRIDES,
) -> list[EventFolder]:
    """Each folder is an event folder or an archive of them; loose files make one event.

    `inventory` and `event` replace what the folders hold. Other files are named in a warning.
    """
    listed = list(dict.fromkeys(Path(os.path.abspath(path)) for path in as_paths(paths)))
    given = {}
    if inventory is not None:
        given["station_files"] = _sort_files(Path(inventory), find_files(inventory)).station_files
        if not given["station_files"]:
            raise InputError(f"{inventory}: expected StationXML, RESP, dataless SEED or SACPZ")
    if event is not None:
        given["event_files"] = tuple(str(path) for path in find_files(event))
        if not read_events(map(Path, given["event_files"])):
            raise InputError(f"{event}: holds no event")

    loose = [path for path in listed if not path.is_dir()]
    trees = [_sort_files(path, find_files(path, overrides)) for path in listed if path.is_dir()]
    if loose:
        trees.append(_sort_files(Path(os.path.commonpath([p.parent for p in loose])), loose))
    # Metadata named on its own, as in `select data/ stations.xml`, serves every PATH.
    shared = _join(EventFolder("", ""), *(tree for tree in trees if not tree.waveform_files))
    folders = [
        dataclasses.replace(folder, overrides=overrides, **given)  # type: ignore[arg-type]
        for tree in trees
        for folder in _split(_join(tree, shared), given.get("event_files", ()))
    ]
    if not folders:
        raise InputError(f"no waveforms found in {', '.join(map(str, listed))}")
    return _with_distinct_names(folders)


def _sort_files(root: Path, files: Iterable[Path]) -> EventFolder:
    by_role = collections.defaultdict(list)
    for path in files:
        kind = file_kind(path)
        by_role[kind.role].append(str(path))
        if kind.role == "other" and not _is_our_table(path):
            warn(f"{path}: {kind.format}; skipped")
        elif kind == ("waveforms", "SEED"):
            by_role["stations"].append(str(path))
    lists = (tuple(by_role[role]) for role in ("waveforms", "stations", "events"))
    return EventFolder(root.name, str(root), *lists)  # type: ignore[arg-type]


def _is_our_table(path: Path) -> bool:
    return path.suffix == ".csv" and any(map(command_that_wrote, path.parents[:2]))


def _join(folder: EventFolder, *others: EventFolder) -> EventFolder:
    """The folder with the others' stations too, and their events if it has none."""
    return dataclasses.replace(
        folder,
        station_files=sum((other.station_files for other in others), folder.station_files),
        event_files=folder.event_files or sum((other.event_files for other in others), ()),
    )


def _split(folder: EventFolder, catalogue: tuple[str, ...]) -> Iterator[EventFolder]:
    if not folder.waveform_files:
        return
    top, children = _by_subfolder(folder)
    if not _is_archive(top, children, catalogue):
        yield folder
        return
    if top.waveform_files:
        yield top
    for child in children:
        yield from _split(_join(child, top), catalogue)


def _by_subfolder(folder: EventFolder) -> tuple[EventFolder, list[EventFolder]]:
    """The subfolders that hold waveforms, and everything else."""
    prefix = os.path.join(folder.path, "")

    def subfolder(file: str) -> str:
        name, separator, _ = file.removeprefix(prefix).partition(os.sep)
        return name if separator and file.startswith(prefix) else ""

    names = dict.fromkeys(["", *map(subfolder, folder.waveform_files)])
    lists: dict[str, list[list[str]]] = {name: [[], [], []] for name in names}
    for role, files in enumerate((folder.waveform_files, folder.station_files, folder.event_files)):
        for file in files:
            lists.get(subfolder(file), lists[""])[role].append(file)
    top, *children = (
        EventFolder(name or folder.name, prefix + name if name else folder.path, *map(tuple, files))  # type: ignore[arg-type]
        for name, files in lists.items()
    )
    return top, children


def _is_archive(top: EventFolder, children: list[EventFolder], catalogue: tuple[str, ...]) -> bool:
    with_own_event = [child for child in children if child.event_files]
    if len(with_own_event) > 1 or (len(children) < 2 and not with_own_event):
        return bool(with_own_event)
    if len(children) == 1 and with_own_event and not top.waveform_files:
        # A lone subfolder is an event folder only if it needs nothing from its parent.
        in_parent = any(Path(file).is_relative_to(top.path) for file in top.station_files)
        return bool(children[0].station_files) or not in_parent
    starts = []
    with contextlib.suppress(InputError):
        shared = read_events(map(Path, catalogue or top.event_files))
        if len(shared) == 1 and not with_own_event:
            return False
        starts = [time for child in children if (time := _event_time(child, shared)) is not None]
    return bool(starts) and max(starts) - min(starts) > 60e9


def _event_time(folder: EventFolder, shared: list[Event]) -> int | None:
    """When the folder's event was, judged from its first file."""
    with contextlib.suppress(InputError, IndexError), warnings.catch_warnings(action="ignore"):
        stats = read_waveform_file(Path(folder.waveform_files[0]), headonly=True)[0].stats
        if events := read_events(map(Path, folder.event_files)) or shared:
            return choose_event(events, folder.name, stats.starttime.ns).time_ns
        if event := from_sac_header(stats):
            return event.time_ns
        # With no event to go by, only records from different days are told apart.
        return int(stats.starttime.ns // 86_400e9 * 86_400e9)
    return None


def _with_distinct_names(folders: list[EventFolder]) -> list[EventFolder]:
    counts = collections.Counter(folder.name for folder in folders)
    folders = list({folder.path: folder for folder in folders}.values())
    clashing = [folder.path for folder in folders if counts[folder.name] > 1]
    if len(clashing) < 2:
        return folders
    parent = os.path.dirname(os.path.commonpath(clashing))
    return [
        dataclasses.replace(folder, name=os.path.relpath(folder.path, parent))
        if counts[folder.name] > 1
        else folder
        for folder in folders
    ]
