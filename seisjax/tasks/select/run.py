"""`select` over events, with one in memory at a time."""

import collections
import dataclasses
import functools
import os
import shutil
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from seisjax.engine.events import map_events
from seisjax.engine.parallel import Columns, join_columns, read_columns
from seisjax.engine.run import Run
from seisjax.engine.windows import Windows
from seisjax.errors import warn
from seisjax.io.events.data import EventData
from seisjax.io.stores.outputs import (
    safe_name,
)
from seisjax.io.tables import TableWriter
from seisjax.report.selection import SelectionReport, sketch
from seisjax.tasks.select.decision import COLUMNS, select_event
from seisjax.tasks.select.model import (
    chosen_classes,
    digest_of,
    load_scorers,
)
from seisjax.tasks.select.monitoring import EventStatistics, event_statistics, flag_unusual
from seisjax.tasks.select.scorer import Scorer

_DECIMALS = {"distance_deg": 3, "azimuth_deg": 2}
_SIGNIFICANT_DIGITS = 6


def select_events(run: Run) -> pd.DataFrame | None:
    options = run.options
    scorers = load_scorers(options.model, chosen_classes(options), options.threshold)
    run.facts |= {
        "model_digest": digest_of(options.model),
        "thresholds": {name: scorer.threshold for name, scorer in scorers.items()},
        "wave_classes": [scorer.wave_class.to_config() for scorer in scorers.values()],
    }
    writes = run.folder is not None
    work = functools.partial(
        _select_event, scorers, options.amplitude_stage, writes, writes and options.write_accepted
    )
    parts = map_events(run, work, options.stream, **run.facts)
    if writes:
        _write_result(run, parts, SelectionReport(str(options.model), scorers))
    if run.on_command_line:
        return None
    tables = [{name: rows[name] for name in COLUMNS} for rows in map(read_columns, parts)]
    return pd.DataFrame(join_columns(tables))


def _select_event(
    scorers: dict[str, Scorer],
    amplitude_stage: bool,
    draws: bool,
    write_accepted: bool,
    data: EventData,
    part: Path,
) -> Columns:
    sketches: dict[str, list[bytes]] = {name: [] for name in scorers}

    def keep_sketches(windows: Windows) -> None:
        if draws:
            sketches[windows.wave_class.name] += sketch(windows.samples, windows.valid)

    rows = select_event(data, scorers, amplitude_stage=amplitude_stage, on_windows=keep_sketches)
    sources = rows.pop("sources")[rows["accepted"]]
    if write_accepted:
        data.records.write_miniseed(sorted({i for ids in sources for i in ids}), part / "accepted")
    drawn = [one for name in scorers for one in sketches[name]]
    return rows | {
        "name": np.array(data.name),
        "sketches": np.frombuffer(b"".join(drawn), np.int8),
        "sketch_lengths": np.array([len(one) for one in drawn], int),
        "depth_km": np.array(data.event.depth_km if data.event else np.nan),
        "simulated": np.array(data.simulated),
    }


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
