"""Amplitudes against physical limits, and against the event's other stations (Table 2, stage a)."""

import numpy as np
from jaxtyping import Bool, Float

# The peak of a filtered window: far below any station's noise, and far beyond any earthquake.
PHYSICAL_RANGE_M = (1e-12, 10.0)
FEWEST_REFERENCES = 5
# An outlier is beyond this many robust standard deviations, and beyond these factors. Radiation
# nodes make honest traces weak, so the lower bound is the looser.
_OUTLIER_DEVIATIONS = 3.5
_OUTLIER_FACTORS = (1 / 10, 5.0)

# log10 amplitude as a sum of: a constant, being horizontal, distance over 90 degrees, and the
# focusing log10 sin(distance). The priors hold the fit steady when stations are few or clustered.
_PRIOR_MEAN = np.array([0.0, 0.0, -0.3, -0.5])
_PRIOR_PRECISION = np.diag([1e-6, 1.0, 1.0, 1.0])
_TYPICAL_SCATTER = 0.2


def amplitude_residuals(
    log_amplitude: Float[np.ndarray, " n"],
    distance_deg: Float[np.ndarray, " n"],
    is_vertical: Bool[np.ndarray, " n"],
    is_reference: Bool[np.ndarray, " n"],
) -> tuple[Float[np.ndarray, " n"], float]:
    """log10 of each amplitude over what the references predict, and their robust scatter.

    All NaN if there are too few references.
    """
    is_reference = is_reference & np.isfinite(log_amplitude)
    if is_reference.sum() < FEWEST_REFERENCES:
        return np.full(len(log_amplitude), np.nan), np.nan
    focusing = np.log10(np.maximum(np.sin(np.radians(distance_deg)), 0.05))
    terms = np.column_stack([np.ones_like(focusing), ~is_vertical, distance_deg / 90, focusing])
    excess = log_amplitude - terms @ _PRIOR_MEAN
    design, observed = terms[is_reference], excess[is_reference]
    # Biweights from the median: a wrong gain pulls on the fit not less, but not at all.
    fit = np.array([np.median(observed), 0.0, 0.0, 0.0])
    for _ in range(6):
        misfit = observed - design @ fit
        reach = 4.0 * max(_robust_deviation(misfit), _TYPICAL_SCATTER)
        weighted = design.T * np.maximum(1 - (misfit / reach) ** 2, 0) ** 2
        fit = np.linalg.solve(weighted @ design + _PRIOR_PRECISION, weighted @ observed)
    residuals = excess - terms @ fit
    return residuals, _robust_deviation(residuals[is_reference])


def is_outlier(residuals: np.ndarray, scatter: float) -> np.ndarray:
    low, high = np.log10(_OUTLIER_FACTORS)
    beyond_factor = (residuals < low) | (residuals > high)
    return beyond_factor & (abs(residuals) > _OUTLIER_DEVIATIONS * scatter)


def _robust_deviation(values: np.ndarray) -> float:
    return float(1.4826 * np.median(abs(values)))
