"""Lists the files in folders and archives, without recursion over folders."""

import contextlib
import json
import os
import re
import stat
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from seisjax.errors import InputError, warn
from seisjax.io import members
from seisjax.io.archives import MAX_MEMBERS, Archive
from seisjax.io.overrides import Overrides
from seisjax.io.packing import READ_ERRORS
from seisjax.io.stores.outputs import RUN_RECORD, command_that_wrote

MAX_FOLDER_DEPTH = 64
MAX_ARCHIVE_DEPTH = 3
# What these commands write is input for the others. Any other result folder is passed over.
_COMMANDS_THAT_WRITE_DATA = (None, "fetch", "synth", "simulate")
# An SDS archive may hold millions of day files, of which a run opens only a few.
_DAY_FILE = re.compile(r".*\.[A-Z]\.\d{4}\.\d{3}")
# A file named after its trace id starts with a dot if there is no network code.
_ID_WITHOUT_NETWORK = re.compile(r"\.[A-Za-z0-9]{0,8}\.[A-Z0-9-]{0,2}\.[A-Z0-9]{0,3}($|[._])")

_Identity = tuple[int, int]


class _Step(NamedTuple):
    path: Path
    above: tuple[_Identity, ...] = ()
    is_repeat: bool = False


class Walk:
    """Remembers what it has listed, over all the paths that it is given."""

    def __init__(self, overrides: Overrides, once: bool) -> None:
        self._overrides, self._once = overrides, once
        self._parents: dict[_Identity, str] = {}
        self._listed: set[Path] = set()
        self._members_met = 0

    def files(self, top: Path) -> Iterator[Path]:
        steps, too_deep = [_Step(top)], None
        while steps:
            path, above, is_repeat = step = steps.pop()
            if self._excludes(path):
                continue
            try:
                outer, status = members.file_on_disk(path)
                identity = status.st_dev, status.st_ino
                if outer != path:
                    yield from self._named_inside(path)
                elif self._passes_over(step, identity):
                    continue
                elif stat.S_ISREG(status.st_mode):
                    self._members_met = 0
                    yield from self._file(path, 0, has_neighbours=bool(above))
                elif stat.S_ISDIR(status.st_mode) and len(above) > MAX_FOLDER_DEPTH:
                    too_deep = too_deep or path.parents[MAX_FOLDER_DEPTH - 3]
                elif stat.S_ISDIR(status.st_mode):
                    is_repeat |= self._parents[identity] != os.path.abspath(path.parent)
                    below = (*above, identity)
                    steps += [_Step(child, below, is_repeat) for child in _children(path)[::-1]]
            except OSError as error:
                warn(f"{path}: cannot be read ({error.strerror})")
        if too_deep:
            warn(f"{too_deep}: folders over {MAX_FOLDER_DEPTH} levels deep are not read")

    def _excludes(self, path: Path) -> bool:
        return bool(self._overrides.exclude) and self._overrides.excludes(path)

    def _passes_over(self, step: _Step, identity: _Identity) -> bool:
        parent = os.path.abspath(step.path.parent)
        if identity not in self._parents:
            self._parents[identity] = parent
            return False
        if self._once or not step.above or identity in step.above:
            return True
        # Links that lead from one linked folder to the next would multiply without bound.
        leads_on = step.is_repeat and step.path.is_symlink() and step.path.is_dir()
        return leads_on or self._parents[identity] == parent

    def _named_inside(self, path: Path) -> Iterator[Path]:
        archive, name = members.locate(path) or (Archive(path), "")
        self._members_met = 0
        if name in archive.members:
            yield from self._file(path, 1)
        else:
            yield from self._members(path, archive, 1, f"{name}/")

    def _file(self, path: Path, depth: int, has_neighbours: bool = False) -> Iterator[Path]:
        try:
            archive = None if _DAY_FILE.fullmatch(path.name) else members.archive_at(path)
        except InputError as error:
            warn(f"{error}; skipped")
            return
        if archive is None:
            whole = Path(os.path.abspath(path)) if depth else None
            if whole not in self._listed:
                yield path
            if whole:
                self._listed.add(whole)
        elif depth == MAX_ARCHIVE_DEPTH:
            warn(f"{path}: archives over {MAX_ARCHIVE_DEPTH} levels deep are not read")
        elif has_neighbours and (copy := self._unpacked_copy(path, archive)):
            warn(f"{path}: the same files lie unpacked in {copy}, so only those are read")
        else:
            for problem in archive.problems[:3]:
                warn(f"{path}: {problem}")
            if more := len(archive.problems[3:]):
                warn(f"{path}: and {more} more like these")
            yield from self._members(path, archive, depth + 1)

    def _members(self, top: Path, archive: Archive, depth: int, folder: str = "") -> Iterator[Path]:
        names = [name for name in _visible(archive, folder) if not self._under(top, name, folder)]
        names, remarks = archive.chosen(names)
        for remark in remarks:
            warn(f"{top}: {remark}")
        if not archive.members and not archive.problems:
            warn(f"{top}: the archive is empty")
        self._members_met += len(names)
        if self._members_met > MAX_MEMBERS:
            raise InputError(f"{top}: over the limit of {MAX_MEMBERS:,} files an archive")
        for name in names:
            yield from self._file(top / name.removeprefix(folder), depth)

    def _under(self, top: Path, name: str, folder: str = "") -> bool:
        """Whether the file, or a folder between it and `top`, is excluded."""
        if not self._overrides.exclude:
            return False
        inside = PurePosixPath(name.removeprefix(folder))
        return any(self._excludes(top / part) for part in (inside, *inside.parents[:-1]))

    def _unpacked_copy(self, path: Path, archive: Archive) -> Path | None:
        """The folder where this walk finds all the archive's files again, by name and size."""
        sizes = {name: archive.members[name].size for name in _visible(archive)}
        stems = dict.fromkeys(["", path.stem, Path(path.stem).stem])
        for folder in (path.parent / stem for stem in stems):
            with contextlib.suppress(OSError, ValueError):
                if sizes and all(
                    (folder / name).stat().st_size == size
                    and folder / name != path
                    and not self._under(path.parent, os.path.relpath(folder / name, path.parent))
                    for name, size in sizes.items()
                ):
                    return folder
        return None


def _is_hidden(name: str) -> bool:
    is_dotted = name.startswith(".") and not _ID_WITHOUT_NETWORK.match(name)
    return is_dotted or name in (RUN_RECORD, "__MACOSX")


def _children(folder: Path) -> list[Path]:
    with os.scandir(folder) as listing:
        entries = sorted((e for e in listing if not _is_hidden(e.name)), key=lambda e: e.name)
    return [folder / entry.name for entry in entries if not _is_result(entry)]


def _is_result(entry: os.DirEntry[str]) -> bool:
    with contextlib.suppress(OSError):
        if entry.is_dir():
            return command_that_wrote(Path(entry.path)) not in _COMMANDS_THAT_WRITE_DATA
    return False


def _visible(archive: Archive, folder: str = "") -> list[str]:
    """The members that a walk of the unpacked archive would list, in its order."""
    names = [name for name in archive.members if name.startswith(folder)]
    records = [n for n in names if n.endswith(f"/{RUN_RECORD}") and n != folder + RUN_RECORD]
    results = tuple(n.removesuffix(RUN_RECORD) for n in records if _is_result_record(archive, n))
    return sorted(
        (
            name
            for name in names
            if not name.startswith(results)
            and (
                archive.members[name].read_trace
                or not any(map(_is_hidden, name.removeprefix(folder).split("/")))
            )
        ),
        key=lambda name: name.split("/"),
    )


def _is_result_record(archive: Archive, name: str) -> bool:
    try:
        with archive.members[name].open() as file:
            record = json.loads(file.read(2**22))
        return record["program"] == "seisjax" and record["command"] not in _COMMANDS_THAT_WRITE_DATA
    except (*READ_ERRORS, ValueError, TypeError, KeyError):
        return False
