"""What `select` writes and returns: each event's share in its part, and then the whole."""

import collections
import dataclasses
import os
import shutil
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from seisjax.engine import hypocentres
from seisjax.engine.parallel import Columns, join_columns, read_columns
from seisjax.engine.run import Run
from seisjax.engine.windows import Windows
from seisjax.errors import warn
from seisjax.io.events.data import EventData
from seisjax.io.events.writing import write_event_folder
from seisjax.io.stores.outputs import safe_name
from seisjax.io.tables import TableWriter, format_time
from seisjax.report.selection import SelectionReport, sketch
from seisjax.tasks.select import decision, products
from seisjax.tasks.select.monitoring import (
    EventStatistics,
    SensorTally,
    event_statistics,
    flag_unusual,
)

COLUMNS = (
    *decision.COLUMNS,
    *("back_azimuth_deg", "window_start", "window_end", "band_low_hz", "band_high_hz"),
)
_DECIMALS = {"distance_deg": 3, "azimuth_deg": 2, "back_azimuth_deg": 2}
_SIGNIFICANT_DIGITS = 6
_COPIED_FOLDERS = ("accepted", "windows")


class Wanted(NamedTuple):
    """What a part must keep beside its rows. `windows` is the format of their files."""

    sketches: bool = False
    accepted: bool = False
    windows: str | None = None
    traces: bool = False

    @classmethod
    def of(cls, run: Run) -> "Wanted":
        if not run.folder:
            return cls()
        return cls(True, run.options.write_accepted, run.options.write_windows)


class EventResult:
    """Is shown an event's windows as they are cut, and then its rows."""

    def __init__(self, wanted: Wanted, data: EventData, part: Path) -> None:
        self._wanted, self._data, self._part = wanted, data, part
        self._seen: list[Columns] = []
        self._kept: list[Windows] = []

    def see(self, windows: Windows) -> None:
        names = ("trace_id", "latitude", "longitude", "back_azimuth_deg", "first_arrival_s")
        seen = {name: getattr(windows, name) for name in (*names, "window_s")}
        seen["wave_class"] = np.full(len(windows), windows.wave_class.name, object)
        seen["band_hz"] = np.tile(windows.wave_class.corner_frequencies_hz[1:3], (len(windows), 1))
        if self._wanted.sketches:
            interval_s = windows.wave_class.sample_interval_s
            seen |= sketch(windows.samples, windows.valid, windows.first_sample_s, interval_s)
        self._seen.append(seen)
        if self._wanted.windows or self._wanted.traces:
            self._kept.append(windows.take(windows.usable))

    def finish(self, rows: Columns) -> Columns:
        data, sources = self._data, rows.pop("sources")[rows["accepted"]]
        if self._wanted.accepted:
            channels = sorted({trace_id for ids in sources for trace_id in ids})
            write_event_folder(data, channels, self._part / "accepted")
        if self._wanted.windows or self._wanted.traces:
            self._keep_accepted_windows(rows)
        seen = join_columns(self._seen)
        place = {key: number for number, key in enumerate(_keys(seen))}
        order = np.array([place[key] for key in _keys(rows)], int)
        rows = {name: column[order] for name, column in seen.items()} | rows
        rows["band_low_hz"], rows["band_high_hz"] = rows["band_hz"].T
        origin_ns = data.event.time_ns if data.event else None
        start_s, end_s = rows.pop("window_s").T
        for name, seconds in (("window_start", start_s), ("window_end", end_s)):
            rows[name] = _times(origin_ns, np.where(end_s > start_s, seconds, np.nan))
        if "sketches" in rows:
            rows["sketch_lengths"] = np.array([len(one) for one in rows["sketches"]], int)
            rows["sketches"] = np.frombuffer(b"".join(rows["sketches"]), np.int8)
        return rows

    def _keep_accepted_windows(self, rows: Columns) -> None:
        verdicts = zip(_keys(rows), rows["score"].tolist(), rows["accepted"], strict=True)
        scores = {key: score for key, score, accepted in verdicts if accepted}
        traces = [
            trace
            for windows in self._kept
            for row, trace_id in enumerate(windows.trace_id)
            if (key := (windows.wave_class.name, trace_id)) in scores
            for trace in products.window_traces(self._data, windows, row, scores[key])
        ]
        if self._wanted.traces:
            products.store_traces(traces, self._part)
        if self._wanted.windows:
            products.write_windows(traces, self._data, self._part / "windows", self._wanted.windows)


def result_of(run: Run, parts: list[Path]) -> pd.DataFrame | None:
    """Writes the result folder if there is one, and gives Python its table."""
    if run.folder:
        _write_result(run, parts)
    if run.on_command_line:
        return None
    tables = [{name: rows[name] for name in COLUMNS} for rows in map(read_columns, parts)]
    return pd.DataFrame(join_columns(tables))


def _keys(rows: Columns) -> list[tuple[str, str]]:
    return list(zip(rows["wave_class"].tolist(), rows["trace_id"].tolist(), strict=True))


def _times(origin_ns: int | None, seconds: np.ndarray) -> np.ndarray:
    """To the millisecond. The components of a sensor share their times."""
    distinct, which = np.unique(seconds.round(3), return_inverse=True)
    texts = [
        ""
        if origin_ns is None or not np.isfinite(each)
        else format_time(origin_ns + round(each * 1e9))
        for each in distinct.tolist()
    ]
    return np.array(texts, str)[which]


def _write_result(run: Run, parts: list[Path]) -> None:
    statistics: list[EventStatistics] = []
    events, sensors, report = {}, SensorTally(), SelectionReport(str(run.options.model))
    reasons, hint = collections.Counter[str](), ""
    (run.output / "accepted").mkdir()
    with TableWriter(run.output / "traces.csv", COLUMNS) as table:
        for part in parts:
            rows, event = read_columns(part), hypocentres.event_record(part)
            events[event["event"]], hint = event, hint or str(rows.get("hint", ""))
            table.append({name: _for_table(name, rows[name]) for name in COLUMNS})
            statistics += event_statistics(event["event"], rows)
            sensors.add(rows)
            report.add(event, rows)
            reasons.update(reason.split(" (")[0] for reason in rows["reason"].tolist() if reason)
            for name in (name for name in _COPIED_FOLDERS if (part / name).is_dir()):
                # Links, not moves: the part must stay whole in case this run is killed.
                target = run.output / name / safe_name(event["event"])
                shutil.copytree(part / name, target, copy_function=_link_or_copy)
    flag_unusual(statistics)
    records = [events[row.event] | dataclasses.asdict(row) for row in statistics]
    names = [field.name for field in dataclasses.fields(EventStatistics)]
    run.write("events.csv", records, [*names, *hypocentres.COLUMNS])
    run.write("stations.csv", sensors.rows(), SensorTally.COLUMNS)
    report.write(run.output / "report.html", records, sensors.rows())
    _summarise(run, statistics, reasons.most_common(1)[0][0] if reasons else "", hint)


def _summarise(run: Run, statistics: list[EventStatistics], reason: str, hint: str) -> None:
    by_class: dict[str, np.ndarray] = collections.defaultdict(lambda: np.zeros(3, int))
    for row in statistics:
        by_class[row.wave_class] += row.traces, row.scored, row.accepted
    traces, scored, accepted = sum(by_class.values(), np.zeros(3, int)).tolist()
    if not scored:
        cause, see = reason or "no waveforms could be read", f"See {run.out / 'traces.csv'}"
        return run.fail(" ".join(filter(None, (f"nothing could be scored ({cause}).", hint, see))))
    if not accepted:
        warn(f"nothing was accepted; the commonest reason is: {reason}")
    if unusual := {row.event for row in statistics if row.unusual}:
        where = f"{len(unusual)} events" if len(unusual) > 1 else min(unusual)
        warn(f"unusual acceptance rate in {where}; see {run.out / 'events.csv'}")
    run.say(f"Accepted {accepted:,} of {scored:,} scored windows; {traces - scored:,} not scored.")
    shares = [f"{name} {n[2]:,} of {n[1]:,}" for name, n in by_class.items() if n[1]]
    if len(by_class) > 1:
        run.say(f"By class: {', '.join(shares)}.")
    if unfit := {name: n[0] for name, n in by_class.items() if not n[1]}:
        count = sum(unfit.values())
        run.say(
            f"Of the unscored, {count:,} are in classes that fit no record: {', '.join(unfit)}."
        )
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
