"""Addair's procedure: balancing, grid search, validation, learning curves and feature selection.

Every fit scales and balances its own training rows, and every split keeps groups (events) whole.
"""

import dataclasses
import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import sklearn
from jaxtyping import Bool, Float
from sklearn.svm import SVC

from seisjax.errors import InputError
from seisjax.learn.holdout import Split, balanced_rows, group_folds, held_out, splits
from seisjax.learn.svm import fit_svm
from seisjax.tasks.screen.paper import PaperModel, Scaling

# The search is quadratic in the examples, and its optimum barely moves beyond this many.
_MAX_SEARCH_EXAMPLES = 2000
_LOG2_PENALTIES = range(-1, 12, 2)
_LOG2_GAMMAS = range(-7, 4, 2)


class Labelled(NamedTuple):
    features: Float[np.ndarray, "example feature"]
    is_good: Bool[np.ndarray, " example"]
    groups: np.ndarray

    def take(self, rows: np.ndarray) -> "Labelled":
        return Labelled(*(array[rows] for array in self))


@dataclasses.dataclass(frozen=True)
class Recipe:
    """`penalty` is the paper's C."""

    log_scale: bool = True
    balance: bool = True
    penalty: float = 8.0
    gamma: float = 0.5
    seed: int = 0
    search_folds: int = 5


def balanced(data: Labelled, seed: int) -> Labelled:
    """The largest random subset with as many good examples as bad: the paper's "deskewing"."""
    return data.take(np.sort(balanced_rows(data.is_good, np.random.default_rng(seed))))


def fit_paper(data: Labelled, recipe: Recipe) -> PaperModel:
    data = balanced(data, recipe.seed) if recipe.balance else data
    scaling = Scaling.fit(data.features, recipe.log_scale)
    svm = fit_svm(scaling.apply(data.features), data.is_good, recipe.penalty, recipe.gamma)
    return PaperModel(scaling, svm, recipe.penalty)


def predict(train: Labelled, test: Labelled, recipe: Recipe) -> Float[np.ndarray, " example"]:
    """Decision values for `test`. All 0, which accepts, if `train` lacks a class."""
    return _Split(train, test, recipe).decisions(recipe)


def grid_search(data: Labelled, recipe: Recipe) -> Recipe:
    """The recipe with the C and gamma of best cross-validated accuracy: coarse, then finer."""
    data = balanced(data, recipe.seed) if recipe.balance else data
    data = data.take(_shuffled(data, recipe.seed)[:_MAX_SEARCH_EXAMPLES])
    folds = _prepared(data, recipe.search_folds, recipe)

    def at(point: tuple[int, ...]) -> Recipe:
        return dataclasses.replace(recipe, penalty=2.0 ** point[0], gamma=2.0 ** point[1])

    def correct(point: tuple[int, ...]) -> int:
        return sum(split.correct(at(point)) for split in folds)

    coarse = max(itertools.product(_LOG2_PENALTIES, _LOG2_GAMMAS), key=correct)
    return at(max(itertools.product(*([c, c - 1, c + 1] for c in coarse)), key=correct))


def cross_validate(
    data: Labelled, recipe: Recipe, folds: int, *, search: bool = False
) -> Float[np.ndarray, " example"]:
    """Each example's decision value when held out. `search` repeats the search in every fold."""

    def decide(training: np.ndarray, test: np.ndarray) -> np.ndarray:
        train = data.take(training)
        return predict(train, data.take(test), grid_search(train, recipe) if search else recipe)

    return held_out(decide, _splits(data, folds, recipe.seed))


def hold_out(data: Labelled, seed: int) -> tuple[Labelled, Labelled]:
    """About 70 % for training and 30 % for testing."""
    fold_count = min(10, len(set(data.groups)))
    test = group_folds(data.groups, fold_count, seed) >= fold_count - max(fold_count * 3 // 10, 1)
    return data.take(~test), data.take(test)


def learning_curve(
    train: Labelled, test: Labelled, recipe: Recipe, points: int = 12
) -> list[tuple[int, float, float]]:
    """(size, training accuracy, test accuracy) as examples are taken away: the paper's Fig. 1."""
    order = _shuffled(train, recipe.seed)
    curve = []
    for size in np.unique(np.linspace(0, len(order), points + 1)[1:].astype(int).clip(1)):
        part = train.take(order[:size])
        on_part, on_test = (_Split(part, data, recipe).accuracy(recipe) for data in (part, test))
        curve.append((int(size), on_part, on_test))
    return curve


def forward_selection(train: Labelled, test: Labelled, recipe: Recipe) -> list[tuple[int, float]]:
    """(feature added, test accuracy) at each step: the paper's Fig. 2.

    Each feature is chosen by cross-validation on `train`, so the accuracies are not flattered.
    """
    searched = train.take(_shuffled(train, recipe.seed)[:_MAX_SEARCH_EXAMPLES])
    folds = _prepared(searched, 3, recipe)
    final = _Split(train, test, recipe)
    chosen: list[int] = []
    steps = []
    while left := [c for c in range(train.features.shape[1]) if c not in chosen]:
        chosen.append(max(left, key=lambda c: sum(s.correct(recipe, [*chosen, c]) for s in folds)))
        steps.append((chosen[-1], final.accuracy(recipe, chosen)))
    return steps


class _Split:
    """Training and test rows, balanced and scaled once for any number of fits."""

    def __init__(self, train: Labelled, test: Labelled, recipe: Recipe) -> None:
        self._can_fit = len(set(train.is_good)) == 2
        self._train, self._test = train, test
        if self._can_fit:
            train = balanced(train, recipe.seed) if recipe.balance else train
            scaling = Scaling.fit(train.features, recipe.log_scale)
            self._train = train._replace(features=scaling.apply(train.features))
            self._test = test._replace(features=scaling.apply(test.features))

    def decisions(self, recipe: Recipe, columns: list[int] | slice = slice(None)) -> np.ndarray:
        if not self._can_fit or not len(self._test.is_good):
            return np.zeros(len(self._test.is_good))
        # LIBSVM predicts here, as JAX would compile again for each count of support vectors.
        svm = SVC(C=recipe.penalty, gamma=recipe.gamma)
        with sklearn.config_context(assume_finite=True, skip_parameter_validation=True):
            svm.fit(self._train.features[:, columns], self._train.is_good)
            return svm.decision_function(self._test.features[:, columns])

    def correct(self, recipe: Recipe, columns: list[int] | slice = slice(None)) -> int:
        return int(((self.decisions(recipe, columns) >= 0) == self._test.is_good).sum())

    def accuracy(self, recipe: Recipe, columns: list[int] | slice = slice(None)) -> float:
        return self.correct(recipe, columns) / len(self._test.is_good)


def _shuffled(data: Labelled, seed: int) -> np.ndarray:
    return np.random.default_rng(seed).permutation(len(data.is_good))


def _splits(data: Labelled, count: int, seed: int) -> Iterator[Split]:
    if len(set(data.groups)) < 2:
        raise InputError("validation needs labelled segments from more events")
    return splits(group_folds(data.groups, count, seed))


def _prepared(data: Labelled, count: int, recipe: Recipe) -> list[_Split]:
    return [
        _Split(data.take(a), data.take(b), recipe) for a, b in _splits(data, count, recipe.seed)
    ]
