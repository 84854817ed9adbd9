"""The segments that a table of picks, triggers or windows asks for."""

import os
from typing import NamedTuple

from seisjax.errors import InputError, warn
from seisjax.io.files import as_paths, is_folder
from seisjax.io.tables import (
    NO_TIME,
    TRACE_ID_ALIASES,
    Table,
    TableSource,
    format_time,
    read_table,
)
from seisjax.io.tables.bulletins import is_bulletin
from seisjax.io.tables.labels import END_ALIASES, FILE_ALIASES, PICK_ALIASES, START_ALIASES
from seisjax.io.tables.pick_tables import has_phase_columns
from seisjax.io.tables.times import lacks_seconds

_RESULT_TABLES = ("triggers.csv", "picks.csv", "segments.csv")
_ALIASES = {
    **TRACE_ID_ALIASES,
    "file": FILE_ALIASES,
    "start": START_ALIASES,
    "end": END_ALIASES,
    "time": PICK_ALIASES,
}


class Request(NamedTuple):
    """What is not given is empty, or `NO_TIME`. `trace_id` may be a shell pattern."""

    file: str
    trace_id: str
    start_ns: int = NO_TIME
    end_ns: int = NO_TIME
    pick_ns: int = NO_TIME


def read_request_table(source: TableSource) -> Table:
    """`source` may also be the output folder of `detect`, `pick` or `screen`, or any picks."""
    if isinstance(source, str | os.PathLike):
        [path] = as_paths(source)
        source = next((path / name for name in _RESULT_TABLES if (path / name).is_file()), path)
        if is_folder(source) or is_bulletin(source):
            return _table_of_picks(source)
    table = read_table(source, aliases=_ALIASES)
    if "start" in table or "time" in table or not has_phase_columns(table):
        return table
    try:
        return _table_of_picks(source)
    except InputError:
        if "file" not in table:
            raise
        return table  # A list of files, whose `p` or `s` is something else.


def _table_of_picks(source: TableSource) -> Table:
    from seisjax.io.tables.picks import read_picks  # Only this needs pandas.

    picks = read_picks(source)
    if picks.empty:
        raise InputError(f"{source} holds no picks, and none of {', '.join(_RESULT_TABLES)}")
    times = [format_time(time_ns) for time_ns in picks["time_ns"]]
    return read_table(picks[["network", "station", "phase", "event_id"]].assign(time=times))


def requests_of(table: Table, before_s: float, after_s: float) -> list[Request]:
    """One request a row. A row with a time and no start gets a window around that time."""
    if not any(name in table for name in ("trace_id", "station", "file")):
        table.require("trace_id")
    if not any(name in table for name in ("start", "file")):
        table = table.with_whole_times()
        table.require("time")
    if (given := set(table.text("time")) - {""}) and all(map(lacks_seconds, given)):
        warn(f"{table.name}: the times have no seconds; a spreadsheet may have cut them to minutes")
    times = [table.times_ns(name, required=False).tolist() for name in ("start", "end", "time")]
    requests = []
    for row, values in enumerate(
        zip(table.text("file"), table.trace_patterns(), *times, strict=True)
    ):
        request = around_pick(Request(*values), before_s, after_s)
        if not request.file and request.start_ns == NO_TIME:
            raise InputError(f"{table.where(row)} has no time and no file")
        if not request.file and not request.trace_id:
            raise InputError(f"{table.where(row)} has no trace id and no file")
        if NO_TIME < request.end_ns < request.start_ns:
            raise InputError(f"{table.where(row)}: the end comes before the start")
        requests.append(request)
    return requests


def around_pick(request: Request, before_s: float, after_s: float) -> Request:
    if request.pick_ns == NO_TIME or request.start_ns != NO_TIME:
        return request
    return request._replace(
        start_ns=request.pick_ns - round(before_s * 1e9),
        end_ns=max(request.end_ns, request.pick_ns + round(after_s * 1e9)),
    )
