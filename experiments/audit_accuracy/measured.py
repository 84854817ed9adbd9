"""Events read once, and measured again with each fault."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from experiments import harness
from experiments.audit_accuracy.faults import fault_named, with_fault
from seisjax.engine.parallel import Columns, join_columns
from seisjax.errors import InputError
from seisjax.io.events.data import open_events
from seisjax.tasks.audit import measuring
from seisjax.tasks.audit.common import remove_common
from seisjax.tasks.audit.periods import take
from seisjax.tasks.audit.tables import SENSOR_COLUMNS, history_of
from seisjax.tasks.audit.verdicts import Limits
from seisjax.tasks.select.model import load_scorers


def folders_of(pattern: str) -> list[Path]:
    if not (folders := sorted(harness.data_root().glob(pattern))):
        raise InputError(f"{harness.data_root()} has no {pattern}")
    return folders


def gathered(pattern: str, model: str) -> list[measuring.Gathered]:
    scorers = load_scorers(model, measuring.SELECT_CLASSES)
    events = (measuring.gather(data, scorers) for data in open_events(folders_of(pattern)))
    return [event._replace(batches=list(event.batches)) for event in events]


def measured(event: measuring.Gathered, method: str, fault: str) -> Columns:
    """With the fault in every sensor, and nothing common removed yet."""
    source = event.source if method == "synthetics" else None
    rows = measuring.measure(with_fault(event._replace(source=source), fault_named(fault)))
    del rows["waveforms"]
    return rows


def mixed(sound: Columns, faulty: Columns, is_faulty: np.ndarray) -> Columns:
    rows = {name: column.copy() for name, column in sound.items()}
    for name, column in rows.items():
        column[is_faulty] = faulty[name][is_faulty]
    return rows


def archive(events: Iterable[measuring.Gathered], method: str, fault: str) -> Columns:
    each = [measured(event, method, fault) for event in events]
    for rows in each:
        remove_common(rows)
    return join_columns(each)


def judged(rows: Columns) -> pd.DataFrame:
    """The rows of `sensors.csv`."""
    each = (take(rows, rows["sensor"] == name) for name in np.unique(rows["sensor"]))
    listed = [row for own in each for row in history_of(own, Limits()).sensor_rows]
    return pd.DataFrame(listed, columns=SENSOR_COLUMNS)
