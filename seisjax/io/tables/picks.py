"""Reading picks from tables, QuakeML and SeisBench data sets."""

import io
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import obspy
import pandas as pd

from seisjax.errors import InputError, first_line, warn
from seisjax.io.files import as_paths, read_bytes, read_head
from seisjax.io.tables import read_table
from seisjax.io.waveforms import seisbench

# A table's path, a DataFrame, QuakeML, a Catalog, a SeisBench data set or a folder of `pick`.
PickSource = Any

_ALIASES = {
    "station": ("sta", "station_code", "station_id", "trace_id", "seed_id", "id"),
    "network": ("net", "network_code"),
    "location": ("loc", "location_code"),
    "phase": ("phase_type", "phase_hint", "phase_name", "type"),
    "time": ("pick_time", "phase_time", "arrival_time", "peak_time", "timestamp"),
    "file": ("file_name", "filename", "fname"),
    "event_id": ("event", "evid", "event_idx", "event_index", "source_id"),
}
_DIRECT_PHASE = re.compile(r"[ie]?([ps])[gnb1*]?", re.IGNORECASE)


class _Pick(NamedTuple):
    file: str
    network: str
    station: str
    location: str
    phase: str
    time_ns: int
    event_id: str = ""
    primary: bool = True
    split: str = ""


def read_picks(source: PickSource) -> pd.DataFrame:
    """Direct P and S picks, each once, whatever the source.

    The columns are file, network, station, location, phase (P or S), time_ns, event_id,
    primary and split. Text that the source does not give is empty. Pg, Pn and Pb count as
    P, and likewise for S; other phases are left out with a warning.
    """
    picks = pd.DataFrame(list(_read(source)), columns=_Pick._fields)
    picks = picks.astype({"time_ns": "int64", "primary": bool})
    phases = {name: _DIRECT_PHASE.fullmatch(name) for name in picks["phase"].unique()}
    if others := sorted(repr(name) for name, match in phases.items() if not match):
        warn(f"picks that are not a direct P or S were left out: {', '.join(others)[:200]}")
    direct = {name: match[1].upper() for name, match in phases.items() if match}
    picks = picks[picks["phase"].isin(direct)]
    picks = picks.assign(phase=[direct[name] for name in picks["phase"]])
    same = ["file", "network", "station", "location", "phase", "time_ns"]
    return picks.drop_duplicates(same).reset_index(drop=True)


def file_name(path: str) -> str:
    """The last part of a path written on any system."""
    return path.replace("\\", "/").rsplit("/", 1)[-1]


def _read(source: PickSource) -> Iterator[_Pick]:
    if isinstance(source, obspy.Catalog):
        return _from_catalog(source)
    if not isinstance(source, str | os.PathLike):
        return _from_table(source)
    [path] = as_paths(source)
    if seisbench.is_data_set(path):
        return _from_data_set(path)
    if path.is_dir():
        if not (path / "picks.csv").is_file():
            raise InputError(f"{path} holds neither a picks.csv nor a SeisBench data set")
        return _from_table(path / "picks.csv")
    if read_head(path).lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<"):
        try:
            return _from_catalog(obspy.read_events(io.BytesIO(read_bytes(path)), "QUAKEML"))
        except Exception as error:  # ObsPy raises bare Exceptions.
            raise InputError(f"{path}: not readable as QuakeML ({first_line(error)})") from None
    return _from_table(path)


def _codes(network: str, station: str, location: str) -> tuple[str, str, str]:
    """The three codes, where `station` may be NET.STA, NET.STA.LOC or a whole trace id."""
    if "." in station:
        network, station, *rest = station.split(".")
        location = rest[0] if rest else location
    location = location.strip("- ").upper()
    # A spreadsheet turns location 00 into 0.
    location = location.zfill(2) if location.isdigit() else location
    return network.strip().upper(), station.strip().upper(), location


def _filled(text: str) -> str:
    if not text:
        raise ValueError
    return text


def _from_table(source: Any) -> Iterator[_Pick]:
    table = read_table(source, required=["station", "phase", "time"], aliases=_ALIASES)
    stations = table.parse("station", _filled)
    codes = map(_codes, table.text("network"), stations, table.text("location"))
    primary = table.booleans("primary") if "primary" in table else [True] * len(table)
    rest = (table.text("phase"), table.times_ns("time").tolist(), table.text("event_id"), primary)
    for file, code, split, *values in zip(
        table.text("file"), codes, table.text("split"), *rest, strict=True
    ):
        yield _Pick(file, *code, *values, split)  # type: ignore[call-arg, arg-type]


def _from_catalog(catalog: obspy.Catalog) -> Iterator[_Pick]:
    for event in catalog:
        origin = event.preferred_origin() or (event.origins[0] if event.origins else None)
        named = {str(a.pick_id): a.phase for a in origin.arrivals} if origin else {}
        for pick in event.picks:
            stream = pick.waveform_id
            if pick.time is None or stream is None or pick.evaluation_status == "rejected":
                continue
            codes = (stream.network_code, stream.station_code, stream.location_code)
            phase = named.get(str(pick.resource_id)) or pick.phase_hint or ""
            code = _codes(*(text or "" for text in codes))
            yield _Pick("", *code, phase, pick.time.ns, str(event.resource_id))


def _from_data_set(path: Path) -> Iterator[_Pick]:
    for row in seisbench.read_rows(path):
        code = _codes(row.network, row.station, row.location)
        for phase, time_ns in row.arrivals_ns.items():
            yield _Pick(row.name, *code, phase, time_ns, row.event_id, True, row.split)
