"""Works out which of the user's files belong to which event."""

import collections
import dataclasses
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from seisjax.errors import InputError
from seisjax.io.earth_models import is_layered_model
from seisjax.io.events.catalogue import Catalogue
from seisjax.io.events.cuts import names_channel
from seisjax.io.events.extents import Extent, glance, span_around
from seisjax.io.events.hypocentres import is_path, read_files, read_source
from seisjax.io.events.projects import EventFolder, FileSet, event_folders
from seisjax.io.file_kinds import sort_files
from seisjax.io.files import as_paths, find_files, folder_name, is_folder
from seisjax.io.overrides import NO_OVERRIDES, Overrides
from seisjax.io.stores.outputs import PathLike

__all__ = ["EventFolder", "find_event_folders"]


class _Events(NamedTuple):
    """What a folder's own event files and those above it amount to."""

    catalogue: Catalogue
    problem: str = ""
    is_given: bool = False


def find_event_folders(
    paths: PathLike | Iterable[PathLike],
    inventory: PathLike | None = None,
    event: Any = None,
    overrides: Overrides = NO_OVERRIDES,
) -> list[EventFolder]:
    """Each event in these folders with its own files. Loose files count as one folder.

    `inventory` and `event` (a path or ObsPy's objects) replace what the folders hold. Other files
    are named in one warning.
    """
    listed = list(dict.fromkeys(Path(os.path.abspath(path)) for path in as_paths(paths)))
    stations = (
        None if inventory is None else tuple(map(str, sort_files(find_files(inventory)).stations))
    )
    if stations == ():
        raise InputError(
            f"{inventory}: holds no station metadata, such as StationXML, RESP or SACPZ"
        )
    given = None if event is None else _Events(Catalogue(read_source(event)), is_given=True)
    if given and not given.catalogue.events:
        raise InputError(f"{event if is_path(event) else 'the catalogue'}: holds no event")

    trees, models = _sorted_trees(listed, overrides)
    # Metadata named on its own, as in `select data/ stations.xml`, serves every PATH.
    apart = [tree for tree in trees if not tree.waveforms]
    shared_stations = tuple(file for tree in apart for file in tree.stations)
    shared_events = given or _read(tuple(file for tree in apart for file in tree.events))
    folders = [
        dataclasses.replace(
            folder, overrides=overrides, station_files=stations or folder.station_files
        )
        for tree in trees
        if tree.waveforms
        for folder in _split(tree._replace(stations=tree.stations + shared_stations), shared_events)
    ]
    if not folders:
        raise InputError(f"no waveforms found in {', '.join(map(str, listed))}")
    return _with_distinct_names(_with_models(folders, models))


def _sorted_trees(listed: list[Path], overrides: Overrides) -> tuple[list[FileSet], list[Path]]:
    """The files under each path, and all the models of the crust."""
    found = {path: find_files(path, overrides, once=False) for path in listed if is_folder(path)}
    roots = list(found.items())
    if loose := [path for path in listed if path not in found and not overrides.excludes(path)]:
        roots.append((Path(os.path.commonpath([path.parent for path in loose])), loose))
    by_role = sort_files(dict.fromkeys(file for _, files in roots for file in files))
    roles = by_role[:3]
    with_role = [set(files) for files in roles] if len(roots) > 1 else []
    trees = []
    for root, files in roots:
        own = [[f for f in files if f in role] for role in with_role] or roles
        trees.append(FileSet(folder_name(root), str(root), *(tuple(map(str, f)) for f in own)))
    return trees, list(filter(is_layered_model, by_role.other))


def _read(files: tuple[str, ...], above: _Events | None = None) -> _Events:
    """A folder's own events replace those above it, unless those were given."""
    above = above or _Events(Catalogue([]))
    if above.is_given or not files:
        return above
    try:
        catalogue = Catalogue(read_files(map(Path, files)))
    except InputError as error:
        return above._replace(problem=str(error))
    return _Events(catalogue) if catalogue.events else above


def _split(tree: FileSet, above: _Events) -> Iterator[EventFolder]:
    """A subfolder with event files of its own stands alone. The others share the folder's."""
    rest, children = _by_subfolder(tree)
    if not children or _are_stations(children):
        yield from event_folders(tree, *_read(tree.events, above))
        return
    events = _read(rest.events, above)
    # Metadata that lie beside another subfolder's records are not for the children.
    taken = {_subfolder(rest, file) for file in rest.waveforms}
    shared = tuple(f for f in rest.stations if (_subfolder(rest, f) or None) not in taken)
    if len(taken) == 1 and (only := min(taken)):
        path = Path(tree.path, only)
        rest = rest._replace(name=folder_name(path), path=str(path))
    found = list(event_folders(rest, *events)) if rest.waveforms else []
    for child in children:
        found += _split(child._replace(stations=child.stations + shared), events)
    if len(children) == 1 and _are_one_event(found, children[0], tree):
        found = list(event_folders(tree, *_read(tree.events, above)))
    yield from found


def _by_subfolder(tree: FileSet) -> tuple[FileSet, list[FileSet]]:
    """The subfolders that hold both waveforms and event files, after everything else."""
    names = {_subfolder(tree, file) for file in tree.events} - {""}
    names = names and names.intersection(_subfolder(tree, file) for file in tree.waveforms)
    if not names:
        return tree, []
    lists: dict[str, list[list[str]]] = {name: [[], [], []] for name in ["", *sorted(names)]}
    for role, files in enumerate((tree.waveforms, tree.stations, tree.events)):
        for file in files:
            lists.get(_subfolder(tree, file), lists[""])[role].append(file)
    rest, *children = (
        FileSet(
            folder_name(Path(tree.path, name)) if name else tree.name,
            os.path.join(tree.path, name) if name else tree.path,
            *map(tuple, files),
        )
        for name, files in lists.items()
    )
    return rest, children


def _subfolder(tree: FileSet, file: str) -> str:
    prefix = tree.path.rstrip(os.sep) + os.sep
    name, separator, _ = file.removeprefix(prefix).partition(os.sep)
    return name if separator and file.startswith(prefix) else ""


def _are_stations(children: list[FileSet]) -> bool:
    """Whether there is a folder for each station, each with a copy of the events."""
    firsts = ((child.name, _first_record(child.waveforms[0])) for child in children)
    return len(children) > 1 and all(first and names_channel(name, first) for name, first in firsts)


def _are_one_event(found: list[EventFolder], child: FileSet, tree: FileSet) -> bool:
    """Whether the one subfolder with an event file is only a part of its parent's event."""
    if len(found) == 1:
        needs_parent = any(file.startswith(tree.path) for file in found[0].station_files)
        return needs_parent and not child.stations and found[0].path == child.path
    if len(found) > 2 or not (event := found[-1].event):
        return False
    if found[0].event:
        return event.is_same_as(found[0].event)
    first = _first_record(found[0].waveform_files[0])
    return not first or first.overlaps(span_around(event.time_ns))


def _first_record(file: str) -> Extent | None:
    try:
        return glance(file)[0]
    except InputError:
        return None


def _with_models(folders: list[EventFolder], models: list[Path]) -> list[EventFolder]:
    """A model serves the events under the lowest folder above it that has any."""
    if not models:
        return folders
    lines = [(Path(folder.path), *Path(folder.path).parents) for folder in folders]
    with_events = {above for line in lines for above in line}
    served = collections.defaultdict(list)
    for model in models:
        served[next(above for above in model.parents if above in with_events)].append(str(model))
    nearest = (next((served[above] for above in line if above in served), []) for line in lines)
    pairs = zip(folders, nearest, strict=True)
    return [dataclasses.replace(folder, model_files=tuple(files)) for folder, files in pairs]


def _with_distinct_names(folders: list[EventFolder]) -> list[EventFolder]:
    folders = list({(f.path, f.name, f.event, f.problem): f for f in folders}.values())
    counts = collections.Counter(folder.name for folder in folders)
    clashing = [folder.path for folder in folders if counts[folder.name] > 1]
    if not clashing:
        return folders
    parent = os.path.dirname(os.path.commonpath(clashing))
    seen: collections.Counter[str] = collections.Counter()
    for place, folder in enumerate(folders):
        name = folder.name
        if counts[name] > 1:
            where = os.path.relpath(folder.path, parent)
            name = where if os.path.basename(where) == name else os.path.join(where, name)
        seen[name] += 1
        name += f"_{seen[name]}" * (seen[name] > 1)
        folders[place] = dataclasses.replace(folder, name=name)
    return folders
