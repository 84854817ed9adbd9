"""From whatever the user names to the parts that a picker scans."""

import dataclasses
import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import obspy

from seisjax.engine.run import Run
from seisjax.io.files import as_paths
from seisjax.io.overrides import NO_OVERRIDES, Overrides
from seisjax.io.stations.book import StationBook
from seisjax.io.waveforms import seisbench
from seisjax.io.waveforms.continuous import Skipped, Source, index_waveforms
from seisjax.signal.onset_features import RATE_HZ
from seisjax.tasks.pick.scanning import Part

MIN_RATE_HZ = 20.0
_DATA_SET_ROWS_AT_ONCE = 1000


@dataclasses.dataclass(frozen=True)
class Selection:
    """Which data to read, and how; see `index_waveforms`."""

    independent_files: bool = False
    start: Any = None
    end: Any = None
    channels: str | Sequence[str] = ()
    inventory: Any = None
    overrides: Overrides = NO_OVERRIDES

    @classmethod
    def of(cls, run: Run) -> "Selection":
        names = ("independent_files", "start", "end", "channels", "inventory")
        return cls(overrides=run.overrides, **run.given(*names))


class Survey(NamedTuple):
    """Whole spans that can be picked, and the channels that cannot.

    `guesses` are pairs of a station and what was assumed about its directions.
    """

    parts: list[Part]
    skipped: list[Skipped]
    guesses: list[tuple[str, str]]
    why_empty: str = ""
    book: StationBook | None = None
    other_files: Sequence[Path] = ()


def surveys(source: Source, selection: Selection) -> Iterator[Survey]:
    """One survey of the waveforms, then one for each thousand traces of any SeisBench set."""
    if isinstance(source, obspy.Stream | obspy.Trace):
        yield _survey(source, selection)
        return
    paths = as_paths(source)
    data_sets = [path for path in paths if seisbench.is_data_set(path)]
    if others := [path for path in paths if path not in data_sets]:
        yield _survey(others, selection)
    for path in data_sets:
        yield from _data_set_surveys(path, selection)


def _survey(source: Source, selection: Selection) -> Survey:
    index = index_waveforms(
        source,
        independent_files=selection.independent_files,
        start=selection.start,
        end=selection.end,
        channels=selection.channels,
        min_rate_hz=MIN_RATE_HZ,
        overrides=selection.overrides,
    )
    book = index.station_book(selection.inventory)
    sensors = index.sensors(book)
    parts = [Part.of(each, span) for each in sensors for span in each.spans(RATE_HZ, whole=True)]
    guesses = [(sensor.station, guess) for sensor in sensors for guess in sensor.guesses]
    return Survey(parts, index.skipped, guesses, index.why_empty, book, index.other_files)


def _data_set_surveys(path: Path, selection: Selection) -> Iterator[Survey]:
    traces = seisbench.read_traces(path)
    while batch := list(itertools.islice(traces, _DATA_SET_ROWS_AT_ONCE)):
        joined = Survey([], [], [])
        for row, stream in batch:
            parts, skipped, guesses, why_empty, book, _ = _survey(stream, selection)
            joined.parts.extend(dataclasses.replace(part, record=row.name) for part in parts)
            joined.skipped.extend(entry._replace(file=row.name) for entry in skipped)
            joined.guesses.extend(guesses)
        yield joined._replace(why_empty=why_empty, book=book)
