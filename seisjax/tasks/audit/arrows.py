"""What a window says of a sensor's azimuth, in a form that can be summed and corrected later.

Each horizontal channel has an arrow: a complex number whose angle is the channel's azimuth error
and whose length grows with its gain. Their sum points along a right-handed pair's error and their
difference along a left-handed one's, and a gain that other events reveal can still be divided out.
Angles assume that the vertical points up, since only the synthetics can tell that it does not.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from jaxtyping import Complex, Float

from seisjax.signal.arrivals import KM_PER_DEGREE
from seisjax.signal.batches import map_rows

Arrows = Complex[np.ndarray, "*row 2"]
_BATCH = 8
# Windows that disagree by more than this give no azimuth.
_WIDEST_STD_DEG = 30.0
_RUPTURE_KM_S, _EPICENTRE_ERROR_KM = 3.0, 8.0


def arrows_of(cross: Float[np.ndarray, "*row 2 2"]) -> Arrows:
    """From each channel times the expected motion along each stated axis."""
    first, second = cross[..., 0, :], cross[..., 1, :]
    return np.stack([first[..., 0] + 1j * first[..., 1], second[..., 1] - 1j * second[..., 0]], -1)


def resultant(arrows: Arrows, hand: Any, gain_ratio: Any = 1.0) -> np.ndarray:
    """`hand` is 1 or -1, and `gain_ratio` the second channel's gain over the first's."""
    return arrows[..., 0] + hand * arrows[..., 1] / gain_ratio


def joined(
    arrows: Complex[np.ndarray, "sensor window 2"],
    hand: Any,
    gain_ratio: Any,
    std_deg: Float[np.ndarray, "sensor window"],
    shared_deg: float | np.ndarray,
) -> tuple[Arrows, Float[np.ndarray, " sensor"]]:
    """One pair for each sensor, and its error: `shared_deg` and more if the windows disagree."""
    total = resultant(arrows, hand, gain_ratio)
    weights = np.nan_to_num(std_deg**-2.0)
    pair = np.nansum(arrows * (weights / abs(total))[..., None], axis=1)
    mean = np.nansum(total / abs(total) * weights, axis=1, keepdims=True)
    std = pooled_std(np.angle(total * mean.conj(), deg=True), weights)
    std = np.where(std < _WIDEST_STD_DEG, np.hypot(std, shared_deg), np.nan)
    return pair / weights.sum(axis=1, keepdims=True), std


def source_width_deg(half_duration_s: float, distance_deg: np.ndarray) -> np.ndarray:
    """The angle that the rupture, and an ordinary error in its place, take up at each sensor."""
    width_km = np.hypot(_RUPTURE_KM_S * half_duration_s, _EPICENTRE_ERROR_KM)
    return width_km / KM_PER_DEGREE / np.sin(np.radians(distance_deg))


def pooled_std(deviations: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Of a weighted mean along the last axis, widened if the values scatter more than stated."""
    count, total = (weights > 0).sum(axis=-1), weights.sum(axis=-1)
    excess = np.nansum(weights * deviations**2, axis=-1) / np.maximum(count - 1, 1)
    return np.where(count > 0, np.sqrt(np.maximum(excess, 1) / total), np.nan)


def misfit_std(correlation: np.ndarray, least: Any, slope: Any, cutoff: float) -> np.ndarray:
    """An error that grows with the ratio of misfit to signal. NaN under the `cutoff`."""
    kept = np.where(correlation >= cutoff, np.minimum(correlation, 1), np.nan)
    return np.hypot(least, slope * np.sqrt(kept**-2.0 - 1))


def tapered_windows(
    times_s: np.ndarray, start_s: np.ndarray, end_s: np.ndarray, ramp_s: float
) -> Float[np.ndarray, "sensor window time"]:
    """From starts and ends by window and sensor. One that ends before it starts is empty."""
    start, end = (np.transpose(each)[..., None].astype(np.float32) for each in (start_s, end_s))
    inside = np.minimum(times_s.astype(np.float32) - start, end - times_s.astype(np.float32))
    return np.clip(inside / np.float32(ramp_s) + 0.5, 0, 1) * (end > start)


def for_each_sensor(kernel: Callable[..., Any], *rows: np.ndarray) -> Any:
    """Compiles for a lone sensor and for a batch."""
    single = (np.asarray(each, np.float32) for each in rows)
    return map_rows(kernel, *single, batch_size=1 if len(rows[0]) < _BATCH // 2 else _BATCH)
