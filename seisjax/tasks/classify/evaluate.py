"""Scores a result of `classify` against labels."""

import os
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from seisjax.engine.run import Run
from seisjax.errors import InputError, UsageError, warn
from seisjax.io.tables import read_table
from seisjax.io.tables.labels import read_labels
from seisjax.io.waveforms.segments import table_folder
from seisjax.io.waveforms.segments.matching import rows_of_labels
from seisjax.tasks.classify import scores
from seisjax.tasks.classify.labels import UNSURE, event_names, gate_labels
from seisjax.tasks.classify.model import EVENT, FALSE_TRIGGER

NOT_SCORED = "(not scored)"


class Evaluation(NamedTuple):
    scores: pd.DataFrame
    confusion: pd.DataFrame


def evaluate(run: Run) -> Evaluation:
    result, labels, keep = run.options.result, run.options.labels, run.options.keep
    if isinstance(result, str | os.PathLike) and Path(result).is_dir():
        result = Path(result) / "classes.csv"
    table = read_table(result, required=["trace_id", "label"])
    listed = [label for label in read_labels(labels, "segment") if label.label not in UNSURE]
    matches = rows_of_labels(table, listed, table_folder(labels))
    pairs = [(label, row) for label, rows in zip(listed, matches, strict=True) for row in rows]
    if not pairs:
        raise InputError(f"no label matches a row of {table.name} by its file, trace id and time")
    if unmatched := [label for label, rows in zip(listed, matches, strict=True) if not rows]:
        warn(f"{len(unmatched)} label(s) match no row; the first is {unmatched[0].where}")

    rows = [row for _, row in pairs]
    predicted = np.array([text.casefold() or NOT_SCORED for text in table.text("label")])[rows]
    truth = [label.label for label, _ in pairs]
    is_gate = "accepted" in table
    if keep and not is_gate:
        raise UsageError("--keep needs the result of a gate, such as --model=gate")
    if is_gate:
        predicted = np.where(np.array(table.booleans("accepted"))[rows], EVENT, FALSE_TRIGGER)
    if keep:
        truth = gate_labels(truth, keep)
    elif is_gate and not set(truth) <= {EVENT, FALSE_TRIGGER}:
        known = ", ".join(sorted(set(truth))[:20])
        raise InputError(f"this is a gate's result: say with --keep which of {known} are events")
    elif not is_gate and not set(truth).intersection(predicted):
        warn("the labels and the result have no class in common")

    starts = table.times_ns("start", required=False)[rows].tolist()
    _, events = np.unique(event_names([p[0].event for p in pairs], starts), return_inverse=True)
    stations = [scores.station_of(name) for name in np.array(table.text("trace_id"))[rows]]
    predictions = {
        "result": predicted,
        "baseline: station's commonest label": scores.commonest_label(truth, stations, events),
        "baseline: commonest label": scores.commonest_label(truth, [""] * len(rows), events),
    }
    score = scores.gate_scores if is_gate else scores.class_scores
    found = [{"test": k, "segments": len(rows), **score(truth, v)} for k, v in predictions.items()]
    both = Evaluation(pd.DataFrame(found), scores.confusion(truth, predicted))
    run.show(both.scores, "\n\n".join(each.round(3).to_string(index=False) for each in both))
    return both
