"""Scores of a ranking in which higher means better.

A NaN score stands for "could not be scored" and ranks below every other.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from seisjax.errors import InputError


class TradeOff(NamedTuple):
    """What goes when every score below each threshold is rejected."""

    threshold: np.ndarray
    good_lost: np.ndarray
    bad_removed: np.ndarray


def auc(scores: ArrayLike, is_good: ArrayLike) -> float:
    """The chance that a good example outscores a bad one. NaN if a class is missing."""
    good, bad = _sorted_by_class(scores, is_good)
    if not len(good) or not len(bad):
        return float("nan")
    beaten = np.searchsorted(bad, good, "left") + np.searchsorted(bad, good, "right")
    return float(beaten.sum() / (2 * len(good) * len(bad)))


def trade_off(scores: ArrayLike, is_good: ArrayLike) -> TradeOff:
    good, bad = _sorted_by_class(scores, is_good)
    thresholds = np.unique(np.concatenate([good, bad, [np.inf]]))
    thresholds = thresholds[thresholds > -np.inf]
    with np.errstate(invalid="ignore"):
        return TradeOff(
            thresholds,
            np.searchsorted(good, thresholds) / np.float64(len(good)),
            np.searchsorted(bad, thresholds) / np.float64(len(bad)),
        )


def threshold_for_loss(scores: ArrayLike, is_good: ArrayLike, max_good_lost: float) -> float:
    """The highest threshold that rejects at most this share of the good examples."""
    good, _ = _sorted_by_class(scores, is_good)
    if not len(good):
        return float("nan")
    return float(good[min(int(max_good_lost * len(good) + 1e-9), len(good) - 1)])


def bad_removed_at_loss(scores: ArrayLike, is_good: ArrayLike, max_good_lost: float) -> float:
    """The share of bad examples below `threshold_for_loss`. NaN if a class is missing."""
    good, bad = _sorted_by_class(scores, is_good)
    if not len(good) or not len(bad):
        return float("nan")
    return float(np.mean(bad < threshold_for_loss(scores, is_good, max_good_lost)))


def _sorted_by_class(scores: ArrayLike, is_good: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    values, good = np.asarray(scores, float), np.asarray(is_good, bool)
    if values.shape != good.shape:
        raise InputError(f"expected a label for each score, got {good.shape} for {values.shape}")
    values = np.where(np.isnan(values), -np.inf, values)
    return np.sort(values[good]), np.sort(values[~good])
