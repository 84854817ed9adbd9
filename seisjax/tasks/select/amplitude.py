"""Amplitudes against physical limits, and against the event's other stations (Table 2, stage a)."""

import numpy as np
from jaxtyping import Bool, Float

# The peak of a filtered window: far below any station's noise, and far beyond any earthquake.
PHYSICAL_RANGE_M = (1e-12, 10.0)
FEWEST_REFERENCES = 5
NEAREST_DEG, NEAREST_REGIONAL_DEG = 2.866, 0.1
# With fewer stations in agreement than this, none of them is judged by the others.
_FEWEST_STATIONS = 3
# An outlier is beyond this many robust standard deviations, and beyond these factors. Radiation
# nodes make honest traces weak, so the lower bound is the looser.
_OUTLIER_DEVIATIONS = 3.5
_OUTLIER_FACTORS = (1 / 10, 5.0)

# log10 amplitude as a sum of: a constant, being horizontal, distance over 90 degrees, and the
# focusing log10 sin(distance). The priors hold the fit steady when stations are few or clustered.
_PRIOR_MEAN = np.array([0.0, 0.0, -0.3, -0.5])
_PRIOR_PRECISION = np.diag([1e-6, 1.0, 1.0, 1.0])
_SCATTER_RANGE = (0.2, 0.5)
# References this far off, as a share of the worst, are set aside with it.
_AS_BAD = 0.75


def amplitude_residuals(
    log_amplitude: Float[np.ndarray, " n"],
    distance_deg: Float[np.ndarray, " n"],
    is_vertical: Bool[np.ndarray, " n"],
    is_reference: Bool[np.ndarray, " n"],
    azimuth_deg: Float[np.ndarray, " n"] | float = 0.0,
    nearest_deg: float = NEAREST_DEG,
) -> tuple[Float[np.ndarray, " n"], float]:
    """log10 of each amplitude over what the references predict, and their robust scatter.

    NaN where there are too few references to tell. A reference that is far off changes no other
    row. Rows at one distance and azimuth are one station, which has one vote however many sensors
    it has. Nothing spreads less than at `nearest_deg`.
    """
    least = np.where(distance_deg < 90, np.sin(np.radians(nearest_deg)), 0.05)
    focusing = np.log10(np.maximum(np.sin(np.radians(distance_deg)), least))
    terms = np.column_stack([np.ones_like(focusing), ~is_vertical, distance_deg / 90, focusing])
    excess = log_amplitude - terms @ _PRIOR_MEAN
    places = np.round(distance_deg + 1j * azimuth_deg, 3)
    is_reference = is_reference & np.isfinite(log_amplitude)
    found, scatter = np.full(len(excess), np.nan), np.nan
    while fitted := _fit(excess, terms, places, is_reference):
        residuals, scatter, reach = fitted
        off = np.where(is_reference, np.nan_to_num(abs(residuals)), 0)
        if off.max() < reach:
            return residuals, scatter
        # The worst go first, so that the rest are then judged as if those had never been there.
        is_worst = off >= max(reach, _AS_BAD * off.max())
        found[is_worst], is_reference = residuals[is_worst], is_reference & ~is_worst
    return found, scatter


def _fit(
    excess: np.ndarray, terms: np.ndarray, places: np.ndarray, is_reference: np.ndarray
) -> tuple[np.ndarray, float, float] | None:
    """Residuals, their scatter, and how far off one may be and still count. None if no majority."""
    if is_reference.sum() < FEWEST_REFERENCES:
        return None
    station = np.unique(places[is_reference], return_inverse=True)[1]
    design, observed = terms[is_reference], excess[is_reference]
    # Biweights from the median: a wrong gain pulls on the fit not less, but not at all.
    votes = 1 / np.bincount(station)[station]
    fit = np.array([_weighted_median(observed, votes), 0.0, 0.0, 0.0])
    for _ in range(6):
        misfit = observed - design @ fit
        reach = 4.0 * np.clip(_robust_deviation(misfit, votes), *_SCATTER_RANGE)
        weighted = design.T * np.maximum(1 - (misfit / reach) ** 2, 0) ** 2
        fit = np.linalg.solve(weighted @ design + _PRIOR_PRECISION, weighted @ observed)
    residuals = excess - terms @ fit
    agrees = abs(residuals) < reach
    agreeing = len(set(station[agrees[is_reference]]))
    if agreeing < 2 or 2 * agreeing <= station.max() + 1:
        return None
    scatter = _robust_deviation(residuals[is_reference], votes)
    if agreeing < _FEWEST_STATIONS or (agrees & is_reference).sum() < FEWEST_REFERENCES:
        residuals[agrees] = np.nan
    return residuals, scatter, reach


def is_outlier(residuals: np.ndarray, scatter: float) -> np.ndarray:
    low, high = np.log10(_OUTLIER_FACTORS)
    beyond_factor = (residuals < low) | (residuals > high)
    return beyond_factor & (abs(residuals) > _OUTLIER_DEVIATIONS * scatter)


def _robust_deviation(values: np.ndarray, votes: np.ndarray) -> float:
    return 1.4826 * _weighted_median(abs(values), votes)


def _weighted_median(values: np.ndarray, votes: np.ndarray) -> float:
    order = np.argsort(values)
    return float(values[order][np.searchsorted(np.cumsum(votes[order]), votes.sum() / 2 - 1e-9)])
