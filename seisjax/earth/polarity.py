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
            _Comparison(w.direction[r], w.samples[r], w.mask[r], trials[:, r], likely[:, r].any(1))
            for (w, trials, likely), r in zip(classes, rows, strict=True)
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
        scores = [
            _correlations(each, mixing, rows)
            for each, mixing, rows in zip(comparisons, mixings, spoilt, strict=True)
            if rows.any()
        ]
        if not scores:
            continue
        turned, plain, expected, share = np.mean(scores, axis=0)
        fits = turned > max(_GOOD_CORRELATION, plain + _LEAST_GAIN) and expected < turned - 0.5
        gain = (turned - expected) * share
        if fits and share > _LEAST_SHARE and gain > 1.05 * best[0]:
            best = gain, name, spoilt
    return best[1:]


def _correlations(each: _Comparison, mixing: np.ndarray, rows: np.ndarray) -> list[float]:
    """Reversed at likely shifts; as it is at any, and at the same one; and the share of power."""
    data, values = (each.data * each.mask)[rows], []
    for synthetics in (mixing @ each.synthetics, each.synthetics):
        part = synthetics[:, rows] * each.mask[rows]
        norm = np.sqrt(np.sum(part**2, axis=(1, 2)) * np.sum(data**2))
        values.append(np.sum(part * data, axis=(1, 2)) / np.where(norm > 0, norm, 1))
    at = np.where(each.is_expected, values[0], -np.inf).argmax()
    shares = (
        np.sum((x * each.mask)[rows] ** 2) / (np.sum((x * each.mask) ** 2) or 1.0)
        for x in (each.data, each.synthetics[at])
    )
    return [values[0][at], values[1].max(), values[1][at], min(shares)]
