"""`audit` over events: each is measured by itself, and then each sensor's history is judged."""

import collections
import contextlib
import functools
import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from seisjax.engine.events import map_events
from seisjax.engine.hypocentres import event_record
from seisjax.engine.parallel import Columns, join_columns, read_columns
from seisjax.engine.run import Run
from seisjax.errors import warn
from seisjax.io.events.data import EventData
from seisjax.io.tables import TableWriter
from seisjax.report.audit import write_index, write_sensor_page
from seisjax.tasks.audit import corrections, measuring, views
from seisjax.tasks.audit.common import remove_common
from seisjax.tasks.audit.periods import take
from seisjax.tasks.audit.tables import MEASUREMENT_COLUMNS, SENSOR_COLUMNS, history_of
from seisjax.tasks.audit.verdicts import Limits
from seisjax.tasks.select.model import digest_of, load_scorers
from seisjax.tasks.select.scorer import Scorer

_SECONDS_AN_EVENT = 0.1
_ROWS_IN_MEMORY = 50_000
_MOST_SAID = 20


def audit_events(run: Run) -> pd.DataFrame:
    options, scorers = run.options, {}
    if options.model != "none":
        scorers = load_scorers(options.model, measuring.SELECT_CLASSES)
        run.facts["model_digest"] = digest_of(options.model)
    work = functools.partial(_audit_event, scorers, bool(run.folder))
    parts = map_events(run, work, options.stream, seconds=_SECONDS_AN_EVENT, **run.facts)
    limits = Limits(options.min_turn_deg, options.min_gain_factor, options.min_clock_error_s)
    is_simulated = any(event_record(part)["simulated"] for part in parts)

    listed, changes, is_readable = [], [], False
    with contextlib.ExitStack() as stack:
        if run.folder:
            writer = TableWriter(run.folder / "measurements.csv", MEASUREMENT_COLUMNS)
            stack.enter_context(writer)
        for rows in _by_sensor(parts):
            history = history_of(rows, limits)
            listed += history.sensor_rows
            is_readable |= bool(rows["readable"].any())
            if run.folder:
                writer.append(history.measurements)
                changes += corrections.corrections_of(rows, history)
                write_sensor_page(run.folder, views.view_of(history, parts), is_simulated)
    run.write("sensors.csv", listed, SENSOR_COLUMNS)
    if run.folder:
        corrections.write_corrected(run.folder / "corrected.xml", parts, options.inventory, changes)
        write_index(run.folder, listed, len(parts), is_simulated)
    _summarise(run, listed, is_readable)
    return pd.DataFrame(listed, columns=SENSOR_COLUMNS)


def _audit_event(
    scorers: dict[str, Scorer], has_output: bool, data: EventData, part: Path
) -> Columns:
    rows = measuring.measure(measuring.gather(data, scorers))
    remove_common(rows)
    waveforms = rows.pop("waveforms")
    if has_output:
        views.keep_waveforms(rows, waveforms, part)
        corrections.keep_metadata(data, part)
    return rows


def _by_sensor(parts: list[Path]) -> Iterator[Columns]:
    """Each sensor's rows in order of time. A large archive is read again for each few sensors."""
    counts = collections.Counter[str]()
    for part in parts:
        counts.update(read_columns(part)["sensor"].tolist())
    names = sorted(counts)
    turns = np.cumsum([counts[name] for name in names]) // _ROWS_IN_MEMORY
    for turn in np.unique(turns):
        wanted, pieces = list(itertools.compress(names, turns == turn)), []
        for number, rows in enumerate(map(read_columns, parts)):
            rows["part"] = np.full(len(rows["sensor"]), number)
            if (is_wanted := np.isin(rows["sensor"], wanted)).any():
                pieces.append(take(rows, is_wanted))
        rows = join_columns(pieces)
        order = np.lexsort((rows["event"], rows["time_ns"], rows["sensor"]))
        for own in np.split(order, np.cumsum([counts[name] for name in wanted])[:-1]):
            yield take(rows, own)


def _summarise(run: Run, listed: list[dict[str, Any]], is_readable: bool) -> None:
    sensors = {row["sensor"] for row in listed}
    measured = {row["sensor"] for row in listed if row["events"]}
    if not measured:
        reasons = collections.Counter(row["reason"].partition(": ")[2] for row in listed)
        cause = reasons.most_common(1)[0][0] if listed else "no seismic channel could be read"
        message = f"no sensor could be measured: {cause}. See {run.out / 'sensors.csv'}"
        (warn if is_readable else run.fail)(message)
    faulty = [row for row in listed if row["findings"]]
    count = len({row["sensor"] for row in faulty})
    run.say(f"Measured {len(measured):,} of {len(sensors):,} sensors; {count:,} with findings.")
    for row in faulty[:_MOST_SAID]:
        run.say(f"{row['sensor']}, {row['start'][:10]} to {row['end'][:10]}: {row['reason']}")
    if len(faulty) > _MOST_SAID:
        run.say(f"... and {len(faulty) - _MOST_SAID:,} more, in {run.out / 'sensors.csv'}")
    run.say(f"Report: {run.out / 'report.html'}")
