"""`evaluate screen`: how well verdicts agree with labels."""

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from seisjax.engine.run import Run
from seisjax.errors import InputError, warn
from seisjax.io.tables import read_table
from seisjax.io.tables.labels import read_labels, require_both_classes
from seisjax.io.waveforms.segments import table_folder
from seisjax.io.waveforms.segments.matching import rows_of_labels
from seisjax.learn.metrics import auc
from seisjax.tasks.screen.kinds import ARTIFACT_KINDS, is_valid, meaning_of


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


def share(flags: np.ndarray) -> float:
    return float(flags.mean()) if len(flags) else float("nan")


def evaluate(run: Run) -> pd.DataFrame:
    result, labels = run.options.result, run.options.labels
    if isinstance(result, str | os.PathLike) and Path(result).is_dir():
        result = Path(result) / "segments.csv"
    table = read_table(result, required=["trace_id", "score", "accepted"])
    listed = read_labels(labels, "segment")
    matches = rows_of_labels(table, listed, table_folder(labels))
    if not any(matches):
        raise InputError(f"no label matches a row of {table.name}; the first is {listed[0].where}")
    if lost := [label for label, rows in zip(listed, matches, strict=True) if not rows]:
        warn(f"{len(lost)} label(s) match no row and are left out; the first is {lost[0].where}")
    meanings = [meaning_of(label) for label, rows in zip(listed, matches, strict=True) if rows]
    scores, accepted = np.nan_to_num(table.numbers("score"), nan=-1), table.booleans("accepted")
    worst = [min(rows, key=lambda row: (accepted[row], scores[row])) for rows in matches if rows]
    kinds = np.array(table.text("kind"))[worst] if "kind" in table else None
    values = measures_by_meaning(meanings, accepted[worst], scores[worst], kinds)
    found = pd.DataFrame(
        {"measure": list(values), "value": pd.Series(values.values(), dtype=object)}
    )
    run.show(found, "\n".join(f"{name:<24}{round(value, 4)}" for name, value in values.items()))
    return found


def measures_by_meaning(
    meanings: Sequence[str], accepted: np.ndarray, scores: np.ndarray, kinds: np.ndarray | None
) -> dict[str, float]:
    meaning = np.array(meanings)
    good = np.array([is_valid(text) for text in meanings])
    counted = meaning != "unsure"
    # Noise stands in for the good class only where there is nothing else.
    if (good & (meaning != "noise")).any():
        counted &= meaning != "noise"
    require_both_classes(np.where(good[counted], "good", "bad"))
    values = measures(good[counted], accepted[counted], scores[counted])
    named = np.isin(meaning, ARTIFACT_KINDS) & ~accepted
    if kinds is not None and "artifact" not in kinds and named.any():
        values["kind_right"] = share(kinds[named] == meaning[named])
    for kind in ("noise", "unsure", *ARTIFACT_KINDS):
        if (chosen := meaning == kind).any():
            values[kind] = int(chosen.sum())
            values[f"{kind}_rejected"] = share(~accepted[chosen])
    return values
