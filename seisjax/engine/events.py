"""Runs a function over the events of a job's input, each as a part of its own."""

import functools
import hashlib
import uuid
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import obspy

from seisjax.engine.hypocentres import record_event, report_events
from seisjax.engine.parallel import Columns, Unit
from seisjax.engine.run import Run
from seisjax.errors import warn
from seisjax.io.events.data import EventData, open_event_folder, open_events, stations_given
from seisjax.io.events.folders import EventFolder, find_event_folders
from seisjax.io.files import file_status

EventWork = Callable[[EventData, Path], Columns | None]

_SECONDS_A_BYTE = 1.5e-7


def events_of(run: Run, source: Any) -> Iterable[EventData]:
    """The events one at a time, in this process."""
    return open_events(source, run.options.inventory, run.options.event, run.overrides)


def map_events(
    run: Run, work: EventWork, source: Any, *, seconds: float = 0.0, **settings: Any
) -> list[Path]:
    """Calls `work(data, folder)` for each event. `seconds` is its cost beside reading."""
    units = event_units(run, source, seconds)
    parts = run.parts(functools.partial(_open_and_run, work), units, **settings)
    report_events(run, parts)
    return parts


def event_units(run: Run, source: Any, seconds: float = 0.0) -> list[Unit]:
    """Each payload, when called, opens its event."""
    items = source if isinstance(source, list | tuple) else [source]
    if not items or isinstance(items[0], obspy.Stream | obspy.Trace):
        opened = events_of(run, source)
        return [Unit(uuid.uuid4().hex, functools.partial(_itself, each)) for each in opened]
    inventory, event = run.options.inventory, run.options.event
    path, book = stations_given(inventory)
    # Thousands of events may share thousands of station files.
    statuses = functools.lru_cache(maxsize=8)(_statuses)
    return [
        Unit(
            _key(folder, statuses),
            functools.partial(open_event_folder, folder, book),
            seconds + _SECONDS_A_BYTE * statuses(folder.waveform_files)[1],
        )
        for folder in find_event_folders(source, path, event, run.overrides)
    ]


def _key(folder: EventFolder, statuses: Callable[[tuple[str, ...]], tuple[str, int]]) -> str:
    """Changes with what the folder is, and with any of its files' size or time."""
    lists = folder.waveform_files, folder.station_files, folder.event_files, folder.model_files
    files = map(statuses, lists)
    return _digest(
        (folder.name, folder.event, folder.notes, folder.problem, folder.span_ns, *files)
    )


def _statuses(files: tuple[str, ...]) -> tuple[str, int]:
    """A digest of the files' names, sizes and times, and their size together."""
    statuses = [file_status(Path(file)) for file in files]
    return _digest((files, statuses)), sum(status.size for status in statuses)


def _digest(value: Any) -> str:
    return hashlib.sha256(ascii(value).encode()).hexdigest()


def _itself(data: EventData) -> EventData:
    return data


def _open_and_run(work: EventWork, open_event: Callable[[], EventData], folder: Path) -> Any:
    data = open_event()
    if data.problem:
        warn(f"{data.name}: {data.problem}")
    record_event(data, folder)
    return work(data, folder)
