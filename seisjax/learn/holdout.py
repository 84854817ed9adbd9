"""Holding out whole groups (events, stations), and scoring each by a model that never saw it.

>>> labels, folds = np.array([1.0, 1.0, 4.0, 4.0]), group_folds(["a", "a", "b", "b"], 2)
>>> held_out(lambda train, test: labels[train].mean(), splits(folds)).tolist()
[4.0, 4.0, 1.0, 1.0]
"""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import jax
import numpy as np
from numpy.typing import ArrayLike

# Which examples to train on, and which to test.
Split = tuple[np.ndarray, np.ndarray]


def group_folds(groups: ArrayLike, fold_count: int, seed: int = 0) -> np.ndarray:
    """A fold number for each example, with every group in one fold and folds of like size."""
    _, group_of, sizes = np.unique(np.asarray(groups), return_inverse=True, return_counts=True)
    shuffled = np.random.default_rng(seed).permutation(len(sizes))
    fold_of_group, fold_sizes = np.zeros(len(sizes), int), np.zeros(fold_count, int)
    for group in shuffled[np.argsort(-sizes[shuffled], kind="stable")]:
        fold_of_group[group] = fold_sizes.argmin()
        fold_sizes[fold_of_group[group]] += sizes[group]
    return fold_of_group[group_of]


def splits(folds: np.ndarray) -> Iterator[Split]:
    """Each fold against the rest. Fold -1 is always trained on."""
    return ((folds != fold, folds == fold) for fold in np.unique(folds[folds >= 0]))


def held_out(predict: Callable[[np.ndarray, np.ndarray], Any], among: Iterable[Split]) -> Any:
    """What `predict(train, test)` says of each example when it is tested; NaN if it never is.

    `predict` gives an array with a row for each tested example, or a tuple of such arrays.
    """
    tests, results = zip(*((test, predict(train, test)) for train, test in among), strict=True)

    def gather(*parts: Any) -> np.ndarray:
        first = np.asarray(parts[0])
        kind = object if first.dtype.kind in "OU" else float
        column = np.full((len(tests[0]), *first.shape[1:]), np.nan, kind)
        for test, part in zip(tests, parts, strict=True):
            column[test] = part
        return column

    return jax.tree.map(gather, *results)


def balanced_rows(is_good: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The largest random subset with as many good examples as bad, shuffled."""
    classes = [rng.permutation(np.flatnonzero(is_good == good)) for good in (True, False)]
    count = min(map(len, classes))
    return rng.permutation(np.concatenate([rows[:count] for rows in classes]))
