"""Scores a result of `screen` against labels."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from seisjax.engine.evaluation import read_result, share, tabulate
from seisjax.engine.run import Run
from seisjax.io.codes import station_of
from seisjax.io.tables.labels import read_labels, require_both_classes
from seisjax.io.waveforms.segments import table_folder
from seisjax.io.waveforms.segments.matching import rows_of_labels
from seisjax.learn.metrics import auc
from seisjax.tasks.screen.kinds import ARTIFACT_KINDS, is_valid, meaning_of


def evaluate(run: Run) -> pd.DataFrame:
    options = run.options
    table = read_result(options.result, "segments.csv", ["trace_id", "score", "accepted"])
    labels = read_labels(options.labels, "segment")
    matches = rows_of_labels(table, labels, table_folder(options.labels))
    scores, accepted = np.nan_to_num(table.numbers("score"), nan=-1), table.booleans("accepted")
    worst = [min(rows, key=lambda row: (accepted[row], scores[row])) for rows in matches if rows]
    cases = _cases(
        [meaning_of(label) for label, rows in zip(labels, matches, strict=True) if rows],
        accepted[worst],
        scores[worst],
        np.array(table.text("kind"))[worst] if "kind" in table else None,
    ).assign(station=[station_of(table.text("trace_id")[row]) for row in worst])
    if options.by_station:
        run.show(found := tabulate(_main_scores, cases, by_station=True))
        return found
    values = _all_scores(cases)
    found = pd.DataFrame({"measure": list(values), "value": np.array([*values.values()], object)})
    run.show(found, "\n".join(f"{name:<24}{round(value, 4)}" for name, value in values.items()))
    return found


def measures(is_good: ArrayLike, accepted: ArrayLike, scores: ArrayLike) -> dict[str, float]:
    """Precision and recall are those of the good class, as in the paper."""
    good, kept = np.asarray(is_good, bool), np.asarray(accepted, bool)
    recall, removed = share(kept[good]), share(~kept[~good])
    return {
        "good": int(good.sum()),
        "bad": int((~good).sum()),
        "balanced_accuracy": (recall + removed) / 2,
        "accuracy": share(good == kept),
        "precision": share(good[kept]),
        "recall": recall,
        "bad_rejected": removed,
        "auc": auc(scores, good),
    }


def _cases(
    meanings: Sequence[str], accepted: np.ndarray, scores: np.ndarray, kinds: np.ndarray | None
) -> pd.DataFrame:
    meaning, good = np.array(meanings), np.array([is_valid(text) for text in meanings])
    counted = meaning != "unsure"
    # Noise stands in for the good class only where there is nothing else.
    if (good & (meaning != "noise")).any():
        counted &= meaning != "noise"
    require_both_classes(np.where(good[counted], "good", "bad"))
    named = {} if kinds is None or "artifact" in kinds else {"kind": kinds}
    truth = {"meaning": meaning, "good": good, "counted": counted}
    return pd.DataFrame(truth | {"accepted": accepted, "score": scores} | named)


def _main_scores(cases: pd.DataFrame) -> list[dict[str, float]]:
    counted = cases[cases["counted"]]
    return [measures(counted["good"], counted["accepted"], counted["score"])]


def _all_scores(cases: pd.DataFrame) -> dict[str, float]:
    [values] = _main_scores(cases)
    named = cases[cases["meaning"].isin(ARTIFACT_KINDS) & ~cases["accepted"]]
    if "kind" in cases and len(named):
        values["kind_right"] = share(named["kind"] == named["meaning"])
    for kind in ("noise", "unsure", *ARTIFACT_KINDS):
        if len(accepted := cases["accepted"][cases["meaning"] == kind]):
            values |= {kind: len(accepted), f"{kind}_rejected": share(~accepted)}
    return values
