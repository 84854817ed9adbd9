"""Reading picks from any source, into one table."""

import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import obspy
import pandas as pd

from seisjax.errors import InputError, warn
from seisjax.io.codes import Codes
from seisjax.io.files import as_paths, find_files, read_head
from seisjax.io.stores.label_store import is_sqlite
from seisjax.io.stores.pick_store import PickStore
from seisjax.io.tables.bulletins import bulletin_picks, catalog_picks, header_picks
from seisjax.io.tables.pick_tables import Pick, table_picks
from seisjax.io.waveforms import seisbench
from seisjax.io.waveforms.reading import is_miniseed, read_waveform_file

# A table or DataFrame, a bulletin or Catalog, SAC files or their Stream, a folder or list of
# such files, a SeisBench data set, a label store, or a result of `pick`.
PickSource = Any

# Records with no true date start in 1970, and only their files' names tell them apart.
FIRST_TRUE_TIME_NS = 365 * 86400 * 10**9
_DIRECT_PHASE = re.compile(r"[ie]?(p|s|s(?=[hv]))[gnb1*hv]?(?:[ _-]?wave)?", re.IGNORECASE)
_SAC_VERSION = re.compile(rb"\0\0\0[\6\7]|[\6\7]\0\0\0")


def read_picks(source: PickSource) -> pd.DataFrame:
    """Direct P and S picks, each once, whatever the source.

    The columns are file, network, station, location, phase (P or S), time_ns, event_id,
    primary and split. Text that the source does not give is empty. Pg, Pn and Pb count as
    P, and likewise for S; other phases are left out with a warning.
    """
    listed = [pick for pick in _read(source) if abs(pick.time_ns) < 2**63]
    picks = pd.DataFrame(listed, columns=Pick._fields).astype({"time_ns": "int64", "primary": bool})
    phases = {name: _DIRECT_PHASE.fullmatch(name) for name in picks["phase"].unique()}
    if others := sorted(repr(name) for name, match in phases.items() if not match):
        warn(f"picks that are not a direct P or S were left out: {', '.join(others)[:200]}")
    direct = {name: match[1].upper() for name, match in phases.items() if match}
    picks = picks[picks["phase"].isin(direct)]
    picks = picks.assign(phase=[direct[name] for name in picks["phase"]])
    same = ["file", "network", "station", "location", "phase", "time_ns"]
    return picks.drop_duplicates(same).reset_index(drop=True)


def read_pick_labels(source: PickSource) -> pd.DataFrame:
    """`read_picks`, with a warning if the times are too coarse to be labels."""
    picks = read_picks(source)
    for unit, seconds, least in (("minute", 60, 3), ("second", 1, 10)):
        if len(picks) >= least and not (picks["time_ns"] % (seconds * 10**9)).any():
            warn(f"every label is on a whole {unit}: a spreadsheet may have rounded the times")
            break
    return picks


def _read(source: PickSource) -> Iterable[Pick]:
    if isinstance(source, obspy.core.event.Event | obspy.Catalog):
        return catalog_picks(source if isinstance(source, obspy.Catalog) else [source])
    if isinstance(source, obspy.Stream):
        return header_picks(source)
    if isinstance(source, list | tuple) and all(isinstance(p, str | os.PathLike) for p in source):
        return _from_files(find_files(source), "the list of files")
    if not isinstance(source, str | os.PathLike):
        return table_picks(source)
    [path] = as_paths(source)
    if seisbench.is_data_set(path):
        return _from_data_set(path)
    if (path / "picks.csv").is_file():
        return table_picks(path / "picks.csv")
    # ObsPy's CSZ bulletin is a zip archive.
    return _from_files([path] if path.suffix == ".csz" else find_files(path), str(path))


def _from_files(files: list[Path], name: str) -> list[Pick]:
    """Of several files, one that cannot be read costs only itself."""
    picks: list[Pick] = []
    traces: list[obspy.Trace] = []
    problems = []
    for path in files:
        try:
            head = read_head(path, 632)
            if _SAC_VERSION.match(head, 304):
                traces += read_waveform_file(path, headonly=True)
            elif is_sqlite(path):
                picks += _from_store(path)
            elif not is_miniseed(head):
                found = bulletin_picks(path)
                picks += list(table_picks(path)) if found is None else found
        except InputError as error:
            if len(files) == 1:
                raise
            problems.append(str(error))
    picks += header_picks(traces)
    first = f"{len(problems)} file(s) cannot be read as picks; the first is {''.join(problems[:1])}"
    if not picks and (problems or traces):
        raise InputError(f"{name} holds no picks: {first if problems else 'no SAC marker is set'}")
    if problems:
        warn(first)
    return picks


def _from_store(path: Path) -> list[Pick]:
    picks = []
    for _, phase, time_ns, window in PickStore(path).sure_picks():
        # Records with no true date cannot be grouped into events by their times.
        event = window.file if 0 <= time_ns < FIRST_TRUE_TIME_NS else ""
        codes = Codes.from_cells(*Codes.from_id(window.trace_id)[:3])[:3]
        picks.append(Pick(window.file, *codes, phase, time_ns, event))
    if not picks:
        raise InputError(f"{path} holds no picks; make them with `seisjax label --job=pick`")
    return picks


def _from_data_set(path: Path) -> Iterator[Pick]:
    for row in seisbench.read_rows(path):
        codes = Codes.from_cells(row.network, row.station, row.location)[:3]
        for phase, time_ns in row.arrivals_ns.items():
            yield Pick(row.name, *codes, phase, time_ns, row.event_id, True, row.split)


def file_name(path: str) -> str:
    """The last part of a path written on any system."""
    return path.replace("\\", "/").rsplit("/", 1)[-1]
