"""One value from many events' measurements, a few of which are wild."""

import math
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from seisjax.tasks.audit.sensors import wrapped

# Events from one direction cross the same structure, so this share of their error is the same.
_SECTOR_DEG = 30.0
_SHARED_IN_SECTOR = 0.5
# And this share comes from under the station, which no number of events removes.
_SHARED_AT_STATION = 0.2
_MOST_COST = 5.0


class Estimate(NamedTuple):
    """`typical` is one event's error, and `cost` the measurements' negative log likelihood."""

    value: float = math.nan
    std: float = math.nan
    count: int = 0  # type: ignore[assignment]
    typical: float = math.nan
    cost: float = 0.0


def misfit_cost(deviations: np.ndarray) -> np.ndarray:
    """Student's t with four degrees of freedom, capped. A missing measurement costs nothing."""
    return np.nan_to_num(np.minimum(2.5 * np.log1p(deviations**2 / 4), _MOST_COST))


def robust_deviation(deviations: np.ndarray) -> float:
    return float(1.4826 * np.median(abs(deviations)))


def shares(back_azimuth_deg: Float[np.ndarray, " event"]) -> Float[np.ndarray, " event"]:
    """How much of an independent measurement each event is."""
    sector = (back_azimuth_deg % 360 // _SECTOR_DEG).astype(int)
    return 1 / (1 + _SHARED_IN_SECTOR**2 * (np.bincount(sector)[sector] - 1))


def estimate(
    values: Float[np.ndarray, " event"],
    std: Float[np.ndarray, " event"],
    back_azimuth_deg: Float[np.ndarray, " event"],
    *,
    is_angle: bool = False,
) -> Estimate:
    """A biweight mean from the densest cluster. NaN marks an event with no measurement."""
    known = np.isfinite(values) & np.isfinite(std)
    if not (count := int(known.sum())):
        return Estimate()
    values, std = values[known], std[known]
    share = shares(back_azimuth_deg[known])

    def off(centre: np.ndarray | float) -> np.ndarray:
        return wrapped(values - centre) if is_angle else values - centre

    starts = np.quantile(values, np.linspace(0, 1, 41), method="nearest")
    centre = starts[(misfit_cost(off(starts[:, None]) / std) @ share).argmin()]
    for _ in range(8):
        scatter = robust_deviation(off(centre) / std) * math.sqrt(count / max(count - 1, 1))
        scatter = max(scatter, 0.7 if count >= 10 else 1.0)
        weights = share / std**2 * np.maximum(1 - (off(centre) / (5 * scatter * std)) ** 2, 0) ** 2
        centre += weights @ off(centre) / weights.sum()
    typical = float(weights @ std / weights.sum())
    floor = _SHARED_AT_STATION * typical * (count > 1)
    error = scatter * math.hypot(weights.sum() ** -0.5, floor)
    cost = float(misfit_cost(off(centre) / std) @ share)
    if is_angle:
        centre += _level(off(centre), weights, back_azimuth_deg[known], _SHARED_IN_SECTOR * typical)
    return Estimate(float(wrapped(centre) if is_angle else centre), error, count, typical, cost)


def _level(
    values: np.ndarray, weights: np.ndarray, back_azimuth_deg: np.ndarray, swing: float
) -> float:
    """The mean over all directions, however unevenly the events lie.

    Dipping layers bend waves once round the compass, and anisotropy twice, each by about `swing`.
    """
    angles = np.radians(back_azimuth_deg)[:, None] * [1, 2]
    terms = np.hstack([np.ones((len(values), 1)), np.cos(angles), np.sin(angles)])
    normal = terms.T * weights @ terms + np.diag([0, *[swing**-2] * 4])
    return float(np.linalg.solve(normal, terms.T * weights @ values)[0])
