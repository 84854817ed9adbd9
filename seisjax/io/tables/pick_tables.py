"""Picks in tables, as analysts keep them and as pickers and associators write them."""

import contextlib
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from seisjax.errors import InputError
from seisjax.io.codes import Codes, split_station
from seisjax.io.tables import NO_TIME, Table, TableSource, read_table
from seisjax.io.tables.times import lacks_seconds

_ALIASES = {
    "station": (
        *("sta", "station_code", "station_id", "station_name", "receiver_code", "stat", "stn"),
        *("trace_id", "seed_id", "waveform_id", "nslc", "id"),
    ),
    "network": ("net", "network_code", "station_network_code"),
    "location": ("loc", "location_code", "station_location_code"),
    "phase": ("phase_type", "phase_hint", "phase_name", "phase_label", "iphase", "type", "label"),
    "pick_time": ("time_pick", "phase_time", "arrival_time", "peak_time", "onset_time"),
    "time": ("timestamp", "datetime", "time_utc", "utc_time", "utc", "arrival", "pick"),
    "file": ("file_name", "filename", "fname"),
    "event_id": ("event", "evid", "event_idx", "event_index", "source_id"),
    "trace_start_time": ("begin_time", "start_time"),
    "sampling_rate": ("trace_sampling_rate_hz", "sampling_rate_hz"),
}
_WORD = "(?:arrival|arr|pick|onset|phase|wave|time|datetime|utc|t)"
_PHASE_TIME = re.compile(rf"(?:{_WORD}_?)*([ps][gnb]?)(?:_?{_WORD})*")
_PHASE_SAMPLE = re.compile(r"(?:trace_)?([ps][gnb1]?)_arrival_sample")
_HALF_A_DAY_NS = 43200 * 10**9


class Pick(NamedTuple):
    """`phase` is as the source names it."""

    file: str
    network: str
    station: str
    location: str
    phase: str
    time_ns: int
    event_id: str = ""
    primary: bool = True
    split: str = ""


def table_picks(source: TableSource) -> Iterator[Pick]:
    """From a row for each pick, or a column for each phase. A cell with no time is no pick."""
    table = read_table(source, required=["station"], aliases=_ALIASES)
    arrivals = _arrivals(table) if len(table) else []
    codes = _codes(table)
    primary = table.booleans("primary").tolist() if "primary" in table else [True] * len(table)
    # Associators give -1 to the picks that they leave out.
    events = ["" if text in ("-1", "-1.0") else text for text in table.text("event_id")]
    files, splits = table.text("file"), table.text("split")
    for row in range(len(table)):
        for phases, times in arrivals:
            if times[row] == NO_TIME:
                continue
            if not codes[row][1]:
                raise InputError(f"{table.where(row)}: station is empty")
            about = (events[row], primary[row], splits[row])
            yield Pick(files[row], *codes[row], phases[row], times[row], *about)


def has_phase_columns(table: Table) -> bool:
    return any(map(_PHASE_TIME.fullmatch, table.columns))


def _codes(table: Table) -> list[tuple[str, str, str]]:
    cells = list(zip(*map(table.text, ("network", "station", "location")), strict=True))
    is_ours = "channel_prefix" in table and "network" not in table

    def codes(network: str, station: str, location: str) -> tuple[str, str, str]:
        if is_ours and station.count(".") > 1:
            network, station, location = split_station(station)
        return Codes.from_cells(network, station, location)[:3]

    parsed = {row: codes(*row) for row in set(cells)}
    return [parsed[row] for row in cells]


def _arrivals(table: Table) -> list[tuple[list[str], list[int]]]:
    """Each row's phase and time, once for each column of times."""
    if "phase" in table and ("pick_time" in table or table.has_time()):
        # Beside a pick's own time, `time` is the event's: unless the first is only an offset.
        if "pick_time" in table:
            with contextlib.suppress(*[InputError] * ("time" in table)):
                return [(table.text("phase"), _times(table, "pick_time").tolist())]
        return [(table.text("phase"), _times(table.with_whole_times(), "time").tolist())]
    by_phase = _phase_columns(table) or _sample_columns(table)
    if not by_phase:
        raise InputError(
            f"{table.name} has neither the columns phase and time, nor p_time and s_time. "
            f"It has: {', '.join(table.headers)[:300]}"
        )
    return [
        ([phase.capitalize()] * len(table), t.tolist()) for phase, t in sorted(by_phase.items())
    ]


def _phase_columns(table: Table) -> dict[str, np.ndarray]:
    by_phase: dict[str, np.ndarray] = {}
    problems: dict[str, InputError] = {}
    # A phase may have other such columns, which hold its onset, or its time in seconds.
    for column in sorted(table.columns, key=lambda name: "time" not in name):
        if (match := _PHASE_TIME.fullmatch(column)) and match[1] not in by_phase:
            try:
                by_phase[match[1]] = _times(table, column)
            except InputError as error:
                problems.setdefault(match[1], error)
    for phase in problems.keys() - by_phase.keys():
        raise problems[phase]
    if {"p", "s"} <= by_phase.keys():
        # Where both share the row's date, midnight may fall between them.
        p, s = by_phase["p"], by_phase["s"]
        s[(s != NO_TIME) & (p != NO_TIME) & (s < p - _HALF_A_DAY_NS)] += 2 * _HALF_A_DAY_NS
    return by_phase


def _sample_columns(table: Table) -> dict[str, np.ndarray]:
    """As in the metadata of SeisBench and STEAD."""
    by_phase = {}
    for match in filter(None, map(_PHASE_SAMPLE.fullmatch, table.columns)):
        table.require("trace_start_time", "sampling_rate")
        with np.errstate(all="ignore"):
            seconds = table.numbers(match[0]) / table.numbers("sampling_rate", required=True)
        picked = (seconds >= 0) & (seconds < 1e7)
        offsets = np.round(np.where(picked, seconds, 0) * 1e9).astype(np.int64)
        by_phase[match[1]] = np.where(picked, table.times_ns("trace_start_time") + offsets, NO_TIME)
    return by_phase


def _times(table: Table, column: str) -> np.ndarray:
    times = table.times_ns(column, required=False)
    texts = table.with_whole_times(column).text(column)
    rows = np.flatnonzero(times != NO_TIME)
    if len(rows) and all(lacks_seconds(texts[row]) for row in rows):
        raise InputError(
            f"{table.where(rows[0])}: {column} {texts[rows[0]]!r} has no seconds, nor has any "
            "other. A spreadsheet cuts times to minutes: export the picks with times as text."
        )
    return times
