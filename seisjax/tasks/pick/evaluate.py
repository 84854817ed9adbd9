"""Scores picks against reference picks."""

import functools
import math
from collections.abc import Sequence

import pandas as pd

from seisjax.engine.evaluation import Scores, tabulate
from seisjax.engine.run import Run
from seisjax.errors import UsageError
from seisjax.io.tables.pick_pairing import paired_picks


def evaluate(run: Run) -> pd.DataFrame:
    options, tolerances_s = run.options, list(run.options.tolerances_s)
    if not tolerances_s or not all(0 < tolerance < math.inf for tolerance in tolerances_s):
        raise UsageError(f"tolerances must be positive seconds, got {tolerances_s}")
    labels, picks = paired_picks(options.picks, options.labels, options.split)
    score = functools.partial(_scores, tolerances_s)
    scores = tabulate(score, labels, picks, by_station=options.by_station)
    if options.by_station:
        run.show(scores)
    else:
        run.show(scores, scores.round(3).set_index("phase").map("{:.6g}".format).T.to_string())
    return scores


def _scores(tolerances_s: Sequence[float], labels: pd.DataFrame, picks: pd.DataFrame) -> Scores:
    widest = max(tolerances_s)
    for name, phases in (("P", ["P"]), ("S", ["S"]), ("all", ["P", "S"])):
        errors, own = (
            labels["residual_s"][labels["phase"].isin(phases)],
            picks["phase"].isin(phases),
        )
        close = errors[errors.abs() <= widest]
        yield {
            "phase": name,
            "labels": len(errors),
            "picks": int(own.sum()),
            **{f"recall_{t:g}s": (errors.abs() <= t).mean() for t in tolerances_s},
            "precision": (picks["to_label_s"][own].abs() <= widest).mean(),
            "same_phase_precision": (picks["to_phase_s"][own].abs() <= widest).mean(),
            "median_residual_s": close.median(),
            "mean_absolute_residual_s": close.abs().mean(),
        }
