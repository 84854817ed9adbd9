"""Scores of predicted classes, and the baselines that show when a score means little."""

import collections
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from seisjax.tasks.classify.model import EVENT


def class_scores(truth: ArrayLike, predicted: ArrayLike) -> dict[str, float]:
    """Balanced accuracy is the mean of the recalls of the classes that occur in `truth`."""
    truth, predicted = np.asarray(truth), np.asarray(predicted)
    recalls = {
        f"recall_{name}": float(np.mean(predicted[truth == name] == name))
        for name in np.unique(truth)
    }
    return {
        "accuracy": float(np.mean(truth == predicted)),
        "balanced_accuracy": float(np.mean(list(recalls.values()))),
        **recalls,
    }


def gate_scores(truth: ArrayLike, predicted: ArrayLike) -> dict[str, float]:
    """`work_saved` is the share of all triggers that is discarded, so it depends on their mix."""
    is_event, discarded = np.asarray(truth) == EVENT, np.asarray(predicted) != EVENT

    def share(among: np.ndarray) -> float:
        return float(discarded[among].mean()) if among.any() else np.nan

    return {
        "work_saved": float(discarded.mean()),
        "false_triggers_discarded": share(~is_event),
        "true_events_lost": share(is_event),
    }


def confusion(truth: ArrayLike, predicted: ArrayLike) -> pd.DataFrame:
    """Counts, with a row for each true label and a column for each predicted one."""
    table = pd.crosstab(np.asarray(truth), np.asarray(predicted))
    columns = [*table.index, *(name for name in table.columns if name not in table.index)]
    table = table.reindex(columns=columns, fill_value=0)
    return table.rename_axis(index="true label", columns=None).reset_index()


def commonest_label(truth: ArrayLike, sources: Sequence[str], folds: np.ndarray) -> np.ndarray:
    """A guess that never sees a waveform: the commonest label of its source in the other folds."""
    truth = np.asarray(truth)
    counts: dict[str | None, collections.Counter] = collections.defaultdict(collections.Counter)
    for label, source in zip(truth, sources, strict=True):
        counts[source][label] += 1
        counts[None][label] += 1
    guesses = truth.copy()
    order = np.argsort(folds, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(folds[order])) + 1):
        overall = counts[None] - collections.Counter(truth[rows]) or counts[None]
        own: dict[str, collections.Counter] = collections.defaultdict(collections.Counter)
        for row in rows:
            own[sources[row]][truth[row]] += 1
        for row in rows:
            others = counts[sources[row]] - own[sources[row]]
            guesses[row] = max(sorted(others or overall), key=(others or overall).__getitem__)
    return guesses
