"""The segments that a table of picks, triggers or windows asks for."""

import glob
import os
from pathlib import Path
from typing import NamedTuple

from seisjax.errors import InputError
from seisjax.io.tables import (
    NO_TIME,
    TRACE_ID_ALIASES,
    Table,
    TableSource,
    normal_trace_id,
    read_table,
)
from seisjax.io.tables.labels import END_ALIASES, FILE_ALIASES, PICK_ALIASES, START_ALIASES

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
    """`source` may also be the output folder of `detect`, `pick` or `screen`."""
    if isinstance(source, str | os.PathLike) and Path(source).is_dir():
        found = [Path(source, name) for name in _RESULT_TABLES if Path(source, name).is_file()]
        if not found:
            raise InputError(f"{source} holds none of {', '.join(_RESULT_TABLES)}")
        source = found[0]
    return read_table(source, aliases=_ALIASES)


def requests_of(table: Table, before_s: float, after_s: float) -> list[Request]:
    """One request a row. A row with a time and no start gets a window around that time."""
    if not any(name in table for name in ("trace_id", "station", "file")):
        table.require("trace_id")
    if not any(name in table for name in ("start", "file")):
        table.require("time")
    times = [table.times_ns(name, required=False).tolist() for name in ("start", "end", "time")]
    requests = []
    for row, values in enumerate(zip(table.text("file"), _patterns(table), *times, strict=True)):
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


def _patterns(table: Table) -> list[str]:
    if "trace_id" in table:
        return table.parse("trace_id", lambda text: normal_trace_id(text) if text else "")
    patterns = []
    names = ("network", "station", "location", "channel", "channel_prefix")
    for network, station, location, channel, prefix in zip(*map(table.text, names), strict=True):
        codes = [glob.escape(code) for code in station.split(".")]
        if len(codes) == 1:
            codes.insert(0, glob.escape(network) or "*")
        if len(codes) == 2:
            # A spreadsheet turns location 00 into 0.
            location = location.zfill(2) if location.isdigit() else location
            codes.append(glob.escape(location) if "location" in table else "*")
        if len(codes) == 3:
            codes.append(channel or f"{glob.escape(prefix)}*")
        patterns.append(normal_trace_id(".".join(codes)) if station else "")
    return patterns
