"""Which data a picker saw, as far as its result tells."""

import os
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from seisjax.io.codes import Codes, split_station
from seisjax.io.stores.run_record import command_that_wrote, read_run_record
from seisjax.io.tables import read_table
from seisjax.io.tables.pick_matching import Stretch
from seisjax.io.tables.picks import PickSource, file_name

_OUR_PICKS = ("picks.csv", "picks.xml", "picks_gamma.csv", "picks_pyocto.csv")
_ALWAYS = (-(2**63) + 1, 2**63 - 1)
# With nothing else to go by, the data reach this far beyond the first pick and the last.
_MARGIN_S = 3600.0


class Coverage(NamedTuple):
    """`by_file`: records are told apart by their files' names. `listed`: the result names its
    stations, with picks or without. `doubt` says why the stretches may hold times with no data.
    """

    stretches: list[Stretch]
    by_file: bool
    listed: bool = True
    doubt: str = ""


def station_names(picks: pd.DataFrame) -> list[str]:
    """NET.STA.LOC for each row from `read_picks`."""
    codes = zip(picks["network"], picks["station"], picks["location"], strict=True)
    return list(map(".".join, codes))


def read_coverage(result: PickSource, picks: pd.DataFrame, labels: pd.DataFrame) -> Coverage:
    """`picks` are the result's. A record keeps its name only if labels and picks both give it."""
    folder = _our_folder(result)
    names = set(map(file_name, set(labels["file"]))) - {""}
    if (folder and read_run_record(folder).get("joined_files")) or picks["file"].eq("").any():
        names = set()

    def coverage(rows: list[tuple], listed: bool = True, doubt: str = "") -> Coverage:
        by_file = any(file_name(row[0]) in names for row in rows)
        stretches = [
            Stretch(file_name(file) if by_file else "", _normal(station), *times)
            for file, station, *times in rows
        ]
        return Coverage(list(dict.fromkeys(stretches)), by_file, listed, doubt)

    stations = station_names(picks)
    exact = coverage(_exact_rows(result, folder))
    # A table may have been added to since `pick` gave it.
    if exact.stretches and set(stations) <= {stretch.station for stretch in exact.stretches}:
        return exact
    if not (folder and (folder / "channels.csv").is_file()):
        span = _around(picks, _MARGIN_S)
        rows = [(*pair, *span) for pair in sorted(set(zip(picks["file"], stations, strict=True)))]
        return coverage(rows, listed=False)
    table = read_table(folder / "channels.csv", required=["trace_id", "used", "duration_s"])
    table = table.take(table.booleans("used").nonzero()[0])
    longest_s = table.numbers("duration_s", required=True).max(initial=0)
    places = zip(table.text("file"), table.text("trace_id"), strict=True)
    places = [(file, trace_id.rpartition(".")[0]) for file, trace_id in places]  # type: ignore[assignment]
    if (whole_files := coverage([(*place, *_ALWAYS) for place in places])).by_file:
        return whole_files
    has_gaps = len(picks) and (picks["time_ns"].max() - picks["time_ns"].min()) / 1e9 > longest_s
    doubt = f"{folder} does not say when its data have gaps; run `pick` again to have that known"
    span = _around(picks, longest_s)
    return coverage([(*place, *span) for place in places], doubt=doubt if has_gaps else "")


def _our_folder(result: PickSource) -> Path | None:
    if not isinstance(result, str | os.PathLike):
        return None
    folder = Path(result).parent if Path(result).name in _OUR_PICKS else Path(result)
    return folder if folder.is_dir() and command_that_wrote(folder) == "pick" else None


def _exact_rows(result: PickSource, folder: Path | None) -> list[tuple]:
    if folder and (folder / "coverage.csv").is_file():
        table = read_table(folder / "coverage.csv", required=["station", "start", "end"])
        times = (table.times_ns(name).tolist() for name in ("start", "end"))
        return list(zip(table.text("file"), table.text("station"), *times, strict=True))
    rows = result.attrs.get("coverage", ()) if isinstance(result, pd.DataFrame) else ()
    return [(file, station, start_ns, end_ns) for file, station, _, start_ns, end_ns in rows]


def _normal(station: str) -> str:
    return ".".join(Codes.from_cells(*split_station(station))[:3])


def _around(picks: pd.DataFrame, margin_s: float) -> tuple[int, int]:
    if picks.empty:
        return _ALWAYS
    first, last = int(picks["time_ns"].min()), int(picks["time_ns"].max())
    margin_ns = round(margin_s * 1e9)
    return max(first - margin_ns, _ALWAYS[0]), min(last + margin_ns, _ALWAYS[1])
