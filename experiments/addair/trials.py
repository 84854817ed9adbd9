"""Held-out trials of the two recipes and of simple rules, on the same cases and splits."""

from collections.abc import Callable, Sequence

import numpy as np
from sklearn.tree import DecisionTreeClassifier

from experiments.datasets.screening import Case
from seisjax.learn.holdout import group_folds, held_out, splits
from seisjax.signal.segment_batches import Band, Piece
from seisjax.tasks.screen import paper_training
from seisjax.tasks.screen.paper import PaperModel, logistic
from seisjax.tasks.screen.pieces import loudest, split

# From which cases to train on and which to test, to a score from 0 to 1 for each tested case.
Trial = Callable[[np.ndarray, np.ndarray], np.ndarray]


def column(cases: Sequence[Case], name: str) -> np.ndarray:
    return np.array([getattr(case, name) for case in cases])


def counted(cases: Sequence[Case], part: str) -> np.ndarray:
    """The signals and artifacts of one part. Unclear and noise-only segments are not counted."""
    return (column(cases, "part") == part) & ~np.isin(column(cases, "meaning"), ["unsure", "noise"])


def piece_of(case: Case, max_samples: int, band: Band = (0.0, 0.0)) -> Piece:
    pieces = split(case.data, max_samples, band)
    if isinstance(pieces, str):
        raise ValueError(f"{case.name}: {pieces}")
    return loudest(pieces)


def paper_data(cases: Sequence[Case]) -> paper_training.Labelled:
    features = PaperModel.features(piece_of(case, PaperModel.max_piece_samples) for case in cases)
    return paper_training.Labelled(features, column(cases, "is_valid"), column(cases, "event"))


def paper_trial(cases: Sequence[Case], usable: np.ndarray, seed: int) -> Trial:
    """The paper's recipe, with its grid search repeated for every training set."""
    data = paper_data(cases)

    def trial(train: np.ndarray, test: np.ndarray) -> np.ndarray:
        known = data.take(train & usable)
        recipe = paper_training.grid_search(known, paper_training.Recipe(seed=seed))
        return logistic(paper_training.predict(known, data.take(test), recipe))

    return trial


def later_features(cases: Sequence[Case]) -> np.ndarray:
    """From later LLNL work: the largest jump, and the shares of repeated and of distinct values."""

    def statistics(samples: np.ndarray) -> list[float]:
        jumps = np.abs(np.diff(samples))
        distinct = len(np.unique(samples)) / len(samples)
        return [jumps.max() / (samples.std() or 1.0), (jumps == 0).mean(), distinct]

    return np.array([statistics(case.data.samples[case.data.valid]) for case in cases])


def rules_trial(cases: Sequence[Case], usable: np.ndarray) -> Trial:
    """If-else rules, three deep, on the `later_features`."""
    inputs, is_valid = later_features(cases), column(cases, "is_valid")

    def trial(train: np.ndarray, test: np.ndarray) -> np.ndarray:
        tree = DecisionTreeClassifier(max_depth=3, class_weight="balanced", random_state=0)
        tree.fit(inputs[train & usable], is_valid[train & usable])
        return tree.predict_proba(inputs[test])[:, 1]

    return trial


def held_out_scores(trial: Trial, groups: np.ndarray, folds: int, seed: int) -> np.ndarray:
    return held_out(trial, splits(group_folds(groups, folds, seed)))
