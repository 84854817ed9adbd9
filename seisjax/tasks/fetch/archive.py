"""The archive on the disk: one folder an event, each whole or absent, and what became of each."""

import contextlib
import json
import shutil
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from seisjax.errors import InputError
from seisjax.io.events.hypocentres import read_events
from seisjax.io.fdsn import PoliteClient
from seisjax.io.stores.locks import exclusive
from seisjax.io.stores.outputs import PathLike, output_file, output_folder
from seisjax.io.stores.run_record import command_that_wrote, read_run_record, write_run_record
from seisjax.tasks.fetch.catalogue import Listed
from seisjax.tasks.fetch.download import Download
from seisjax.tasks.fetch.selection import WaveformChoice

COMPLETE, NO_DATA, INCOMPLETE, FAILED = "complete", "no data", "incomplete", "failed"
NOT_TRIED = "not tried"
# Hidden, so that other commands pass it over.
_STATE = ".fetch-v1"
_STAGING = "downloading"
_STATIONS_NAMED = 8


class Outcome(NamedTuple):
    status: str = NOT_TRIED
    channels: int = 0
    stations_without_metadata: int = 0
    reason: str = ""


@contextlib.contextmanager
def open_archive(
    out: Path, flags: dict[str, Any], overwrite: bool, inputs: Sequence[PathLike]
) -> Iterator[Path]:
    """Makes or reopens the archive, and keeps any other run out of it."""
    if overwrite or command_that_wrote(out) != "fetch":
        with output_folder(out, overwrite=overwrite, inputs=inputs) as folder:
            write_run_record(folder, "fetch", flags)
    with exclusive(out, "writer"):
        earlier = read_run_record(out).get("flags", {})
        for name, value in flags.items():
            if earlier.get(name) != value:
                raise InputError(
                    f"{out} was fetched with --{name}={earlier.get(name)}, not {value}. Name "
                    "another folder, or pass --overwrite to discard it."
                )
        archive = out.resolve()
        (archive / _STATE).mkdir(exist_ok=True)
        # What a killed run left may be cut off, so it is never reused.
        shutil.rmtree(archive / _STATE / _STAGING, ignore_errors=True)
        for litter in (*archive.glob(".writing-*"), *archive.glob(f"{_STATE}/.writing-*")):
            litter.unlink()
        yield archive


def with_own_folders(archive: Path, listed: list[Listed]) -> list[Listed]:
    """Two events of one second never share a folder, even if two runs list them."""
    named: dict[str, Listed] = {}
    for entry in listed:
        name = entry.name.rstrip("b")
        while name in named or _holds_another(archive / name, entry):
            name += "b"
        named[name] = entry._replace(name=name)
    return [named[name] for name in sorted(named)]


def stored_outcome(archive: Path, name: str) -> Outcome:
    try:
        text = (archive / _STATE / f"{name}.json").read_text(encoding="utf-8")
        outcome = Outcome(**json.loads(text))
    except (OSError, ValueError, TypeError, RecursionError):
        return Outcome()
    was_deleted = outcome.channels and not (archive / name).is_dir()
    return Outcome() if was_deleted else outcome


def fetch_event(
    client: PoliteClient, archive: Path, entry: Listed, choice: WaveformChoice
) -> Outcome:
    folder, staging = archive / entry.name, archive / _STATE / _STAGING
    state = archive / _STATE / f"{entry.name}.json"
    state.unlink(missing_ok=True)
    download = Download(client, entry.event, choice, folder, staging, entry.channels)
    try:
        download.run()
        if staging.exists() and not (folder / "event.xml").exists():
            entry.write(staging / "event.xml")
        if staging.exists() and not folder.exists():
            staging.rename(folder)
        for path in sorted(path for path in staging.rglob("*") if path.is_file()):
            target = folder / path.relative_to(staging)
            target.parent.mkdir(exist_ok=True)
            path.replace(target)
    finally:
        shutil.rmtree(staging, ignore_errors=True)
    outcome = _outcome(folder, download)
    with output_file(state) as path:
        path.write_text(json.dumps(outcome._asdict()), encoding="utf-8")
    return outcome


def _holds_another(folder: Path, entry: Listed) -> bool:
    if not (folder / "event.xml").is_file():
        return False
    with contextlib.suppress(InputError), warnings.catch_warnings(action="ignore"):
        stored = read_events([folder / "event.xml"])
        return bool(stored) and not any(map(entry.event.is_same_as, stored))
    return False


def _outcome(folder: Path, download: Download) -> Outcome:
    channels = [path.name for path in folder.glob("waveforms/*.mseed")]
    stations = {".".join(name.split(".")[:2]) for name in channels}
    bare = sum(not (folder / "stations" / f"{station}.xml").exists() for station in stations)
    if failures := download.failures:
        reason = failures[0] + (f" (and {len(failures) - 1} more)" if failures[1:] else "")
        return Outcome(INCOMPLETE if channels else FAILED, len(channels), bare, reason)
    if not channels:
        return Outcome(NO_DATA, reason="the service has no waveforms for this selection")
    empty = sorted(set(download.without_data) - download.closed)
    remarks = [
        f"{what} {', '.join(names[:_STATIONS_NAMED])}"
        + (f" and {len(names) - _STATIONS_NAMED} more" if names[_STATIONS_NAMED:] else "")
        for what, names in (("restricted data at", sorted(download.closed)), ("no data at", empty))
        if names
    ]
    return Outcome(COMPLETE, len(channels), bare, "; ".join(remarks))
