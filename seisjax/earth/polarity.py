"""Sensors whose records fit the synthetics only when they are reversed."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from seisjax.earth.partials import WindowSet

# The signs of up, north and east.
_REVERSALS = {
    "its vertical": (-1, 1, 1),
    "its north component": (1, -1, 1),
    "its east component": (1, 1, -1),
    "both its horizontals": (1, -1, -1),
    "all its components": (-1, -1, -1),
}
_GOOD_CORRELATION = 0.7
_LEAST_GAIN = 0.15
# What is reversed must be this share of the sensor's power, or it may lie on a node.
_LEAST_SHARE = 0.08


class _Comparison(NamedTuple):
    """One class's windows of one sensor."""

    direction: Float[np.ndarray, "window 3"]
    data: Float[np.ndarray, "window time"]
    mask: np.ndarray
    synthetics: Float[np.ndarray, "shift window time"]
    is_expected: np.ndarray


def reversed_sensors(
    classes: Sequence[tuple[WindowSet, Float[np.ndarray, "shift window time"], np.ndarray]],
) -> tuple[dict[str, str], np.ndarray]:
    """What is reversed at each such sensor, and a reason for each window of all classes.

    Each class has its windows, their synthetics at several time shifts, and for each shift and
    window whether the other stations make it likely. A reversal must win at those against the
    sensor as it is at any shift, since half a period's delay looks much the same.
    """
    sensors = [np.array(windows.sensors) for windows, *_ in classes]
    found, reasons = {}, [np.full(len(names), "", object) for names in sensors]
    for sensor in sorted(set(np.concatenate(sensors).tolist())):
        rows = [np.flatnonzero(names == sensor) for names in sensors]
        comparisons = [
            _Comparison(w.direction[r], w.samples[r], w.mask[r], trials[:, r], ok[:, r].sum(1) > 0)
            for (w, trials, ok), r in zip(classes, rows, strict=True)
        ]
        what, spoilt = _reversal(comparisons)
        if what:
            found[sensor] = what
            for reason, own, bad in zip(reasons, rows, spoilt, strict=True):
                reason[own[bad]] = f"the sensor fits only with {what} reversed"
    return found, np.concatenate(reasons)


def _reversal(comparisons: list[_Comparison]) -> tuple[str, list[np.ndarray]]:
    """What is reversed (empty if nothing is), and which windows of each class that spoils."""
    best: tuple[float, str, list[np.ndarray]] = (0.0, "", [])
    for name, signs in _REVERSALS.items():
        mixings = [(each.direction * signs) @ each.direction.T for each in comparisons]
        spoilt = [np.diagonal(mixing) < 0.8 for mixing in mixings]
        # A missing component leaves unknown what a reversal would have mixed in.
        if any((np.sum(mixing**2, axis=1) < 0.9).any() for mixing in mixings):
            continue
        pairs = zip(comparisons, mixings, spoilt, strict=True)
        scores = [_scores(each, mixing, rows) for each, mixing, rows in pairs if rows.any()]
        if not scores:
            continue
        turned, plain, share, advantage = np.mean(scores, axis=0)
        fits = turned > max(_GOOD_CORRELATION, plain + 0.5) and advantage > 0
        if fits and share > _LEAST_SHARE and (gain := (turned - plain) * share) > 1.05 * best[0]:
            best = gain, name, spoilt
    return best[1:]


def _scores(each: _Comparison, mixing: np.ndarray, rows: np.ndarray) -> list[float]:
    """The correlations of ``rows`` reversed and as they are, and their share of the power.

    The last is positive if the reversal clearly beats any shift, for them or for the whole sensor.
    """
    data, plain = each.data * each.mask, each.synthetics * each.mask
    turned = mixing @ each.synthetics * each.mask

    def correlations(synthetics: np.ndarray, chosen: np.ndarray | slice) -> np.ndarray:
        norm = np.sqrt(np.sum(synthetics[:, chosen] ** 2, axis=(1, 2)) * np.sum(data[chosen] ** 2))
        return np.sum(synthetics[:, chosen] * data[chosen], axis=(1, 2)) / np.where(norm, norm, 1)

    own, whole = ([correlations(x, r) for x in (turned, plain)] for r in (rows, slice(None)))
    at = np.where(each.is_expected, own[0], -np.inf).argmax()
    share = min(np.sum(x[rows] ** 2) / (np.sum(x**2) or 1.0) for x in (data, plain[at]))
    misfits = 1.02 - np.maximum([whole[0][each.is_expected].max(), whole[1].max()], 0) ** 2
    advantage = max(own[0][at] - own[1].max() - _LEAST_GAIN, misfits[1] / 2 - misfits[0])
    return [own[0][at], own[1][at], share, advantage]
