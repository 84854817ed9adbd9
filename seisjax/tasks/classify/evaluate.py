"""Scores a result of `classify` against labels."""

import functools
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from seisjax.engine.evaluation import Scores, read_result, tabulate
from seisjax.engine.run import Run
from seisjax.errors import InputError, UsageError, warn
from seisjax.io.codes import station_of
from seisjax.io.tables import Table
from seisjax.io.tables.labels import read_labels
from seisjax.io.waveforms.segments import table_folder
from seisjax.io.waveforms.segments.matching import rows_of_labels
from seisjax.tasks.classify import scores
from seisjax.tasks.classify.labels import UNSURE, event_names, gate_labels
from seisjax.tasks.classify.model import EVENT, FALSE_TRIGGER

NOT_SCORED = "(not scored)"
_TESTS = ("result", "baseline: station's commonest label", "baseline: commonest label")


class Evaluation(NamedTuple):
    scores: pd.DataFrame
    confusion: pd.DataFrame


def evaluate(run: Run) -> Evaluation:
    options = run.options
    table = read_result(options.result, "classes.csv", ["trace_id", "label"])
    cases = _cases(table, options.labels, options.keep)
    measure = scores.gate_scores if "accepted" in table else scores.class_scores
    found = tabulate(functools.partial(_scores, measure), cases, by_station=options.by_station)
    both = Evaluation(found, scores.confusion(cases["truth"], cases["result"]))
    texts = (each.round(3).to_string(index=False, na_rep="") for each in both)
    run.show(found, "\n\n".join(texts))
    return both


def _cases(table: Table, labels: Any, keep: Any) -> pd.DataFrame:
    """The result's labelled rows, with a column for each of `_TESTS`."""
    listed = [label for label in read_labels(labels, "segment") if label.label not in UNSURE]
    matches = rows_of_labels(table, listed, table_folder(labels))
    pairs = [(label, row) for label, rows in zip(listed, matches, strict=True) for row in rows]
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
    stations = [station_of(table.text("trace_id")[row]) for row in rows]
    guesses = [scores.commonest_label(truth, by, events) for by in (stations, [""] * len(rows))]
    tests = dict(zip(_TESTS, [predicted, *guesses], strict=True))
    return pd.DataFrame({"station": stations, "truth": truth, **tests})


def _scores(measure: Any, cases: pd.DataFrame) -> Scores:
    for test in _TESTS:
        yield {"test": test, "segments": len(cases), **measure(cases["truth"], cases[test])}
