"""What `select` writes and returns: each event's share in its part, and then the whole."""

import collections
import dataclasses
import os
import shutil
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from seisjax.engine.parallel import Columns, join_columns, read_columns
from seisjax.engine.run import Run
from seisjax.engine.windows import Windows
from seisjax.errors import warn
from seisjax.io.events.data import EventData
from seisjax.io.events.writing import write_event_folder
from seisjax.io.stores.outputs import (
    safe_name,
)
from seisjax.io.tables import TableWriter
from seisjax.report.selection import SelectionReport, sketch
from seisjax.tasks.select.decision import COLUMNS
from seisjax.tasks.select.model import (
    chosen_classes,
    load_scorers,
)
from seisjax.tasks.select.monitoring import EventStatistics, event_statistics, flag_unusual

_DECIMALS = {"distance_deg": 3, "azimuth_deg": 2}
_SIGNIFICANT_DIGITS = 6


class Wanted(NamedTuple):
    """What a part must keep beside its rows."""

    sketches: bool = False
    accepted: bool = False
    windows: str | None = None

    @classmethod
    def of(cls, run: Run) -> "Wanted":
        if not run.folder:
            return cls()
        return cls(True, run.options.write_accepted, run.options.write_windows)


class EventResult:
    """Is shown an event's windows as they are cut, and then its rows."""

    def __init__(self, wanted: Wanted, data: EventData, part: Path) -> None:
        self._wanted, self._data, self._part = wanted, data, part
        self._sketches: dict[str, list[bytes]] = collections.defaultdict(list)

    def see(self, windows: Windows) -> None:
        if self._wanted.sketches:
            self._sketches[windows.wave_class.name] += sketch(windows.samples, windows.valid)

    def finish(self, rows: Columns) -> Columns:
        data, sources = self._data, rows.pop("sources")[rows["accepted"]]
        if self._wanted.accepted:
            channels = sorted({trace_id for ids in sources for trace_id in ids})
            write_event_folder(data, channels, self._part / "accepted")
        drawn = [one for each in self._sketches.values() for one in each]
        return rows | {
            "name": np.array(data.name),
            "sketches": np.frombuffer(b"".join(drawn), np.int8),
            "sketch_lengths": np.array([len(one) for one in drawn], int),
            "depth_km": np.array(data.event.depth_km if data.event else np.nan),
            "simulated": np.array(data.simulated),
        }


def result_of(run: Run, parts: list[Path]) -> pd.DataFrame | None:
    if run.folder:
        scorers = load_scorers(
            run.options.model, chosen_classes(run.options), run.options.threshold
        )
        _write_result(run, parts, SelectionReport(str(run.options.model), scorers))
    if run.on_command_line:
        return None
    tables = [{name: rows[name] for name in COLUMNS} for rows in map(read_columns, parts)]
    return pd.DataFrame(join_columns(tables))


def _write_result(run: Run, parts: list[Path], report: SelectionReport) -> None:
    statistics: list[EventStatistics] = []
    reasons: collections.Counter[str] = collections.Counter()
    (run.output / "accepted").mkdir()
    with TableWriter(run.output / "traces.csv", COLUMNS) as table:
        for part in parts:
            rows = read_columns(part)
            event = str(rows["name"])
            table.append({name: _for_table(name, rows[name]) for name in COLUMNS})
            statistics += event_statistics(event, rows)
            report.add(event, rows)
            reasons.update(reason.split(" (")[0] for reason in rows["reason"].tolist() if reason)
            if (part / "accepted").is_dir():
                # Links, not moves: the part must stay whole in case this run is killed.
                target = run.output / "accepted" / safe_name(event)
                shutil.copytree(part / "accepted", target, copy_function=_link_or_copy)
    flag_unusual(statistics)
    records = [dataclasses.asdict(row) for row in statistics]
    run.write("events.csv", records, [field.name for field in dataclasses.fields(EventStatistics)])
    report.write(run.output / "report.html", records)
    _summarise(run, statistics, reasons.most_common(1)[0][0] if reasons else "")


def _summarise(run: Run, statistics: list[EventStatistics], commonest_reason: str) -> None:
    traces, scored, accepted = (
        sum(getattr(row, name) for row in statistics) for name in ("traces", "scored", "accepted")
    )
    if not scored:
        cause = commonest_reason or "no waveforms could be read"
        return run.fail(f"nothing could be scored ({cause}). See {run.out / 'traces.csv'}")
    if not accepted:
        warn(f"nothing was accepted; the commonest reason is: {commonest_reason}")
    if unusual := {row.event for row in statistics if row.unusual}:
        warn(f"unusual acceptance rate in {len(unusual)} events; see {run.out / 'events.csv'}")
    run.say(f"Accepted {accepted:,} of {scored:,} scored windows; {traces - scored:,} not scored.")
    run.say(f"Report: {run.out / 'report.html'}")


def _for_table(name: str, column: np.ndarray) -> Any:
    if column.dtype.kind != "f":
        return column.tolist()
    if name in _DECIMALS:
        return column.round(_DECIMALS[name])
    return np.array([float(f"{value:.{_SIGNIFICANT_DIGITS}g}") for value in column.tolist()])


def _link_or_copy(source: str, target: str) -> None:
    try:
        os.link(source, target)
    except OSError:
        shutil.copyfile(source, target)
