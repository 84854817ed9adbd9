"""How much each window counts in an inversion, and whether the stations suffice for one."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float
from scipy.ndimage import gaussian_filter1d

from seisjax.earth.partials import WindowSet
from seisjax.earth.seismograms import great_circles
from seisjax.earth.source import Location
from seisjax.errors import InputError

FEWEST_STATIONS, ENOUGH_STATIONS = 4, 10
WIDEST_GAP_DEG, SAFE_GAP_DEG = 300.0, 180.0
# Magnitudes and weights. Mantle waves of small events drown in noise, and at body-wave periods
# a great earthquake is not a point.
_CLASS_WEIGHTS = {"body": ((7.5, 8.3, 8.8), (1.0, 0.25, 0.01)), "mantle": ((6.0, 6.7), (0.2, 1.0))}
_NEIGHBOURHOOD_DEG = 5.0
_OUTLIER_RATIO = 6.0
_POOR_FIT = 0.6
_LEAST_CORRELATION = 0.7
_LEAST_FITTING_SHARE = 0.2
# The variance of noise, as a share of the largest variance that phase errors cause in a window.
_NOISE_FLOOR = 0.02

PerWindow = Float[np.ndarray, " window"]


class Coverage(NamedTuple):
    station_count: int
    azimuthal_gap_deg: float

    def require(self) -> None:
        if self.station_count < FEWEST_STATIONS:
            raise InputError(
                f"a moment tensor needs usable windows from at least {FEWEST_STATIONS} stations; "
                f"there are {self.station_count}"
            )
        if self.azimuthal_gap_deg > WIDEST_GAP_DEG:
            raise InputError(
                f"the stations all lie to one side of the event (azimuthal gap "
                f"{self.azimuthal_gap_deg:.0f} degrees, limit {WIDEST_GAP_DEG:.0f}), "
                "so they cannot fix its mechanism"
            )

    def cautions(self) -> list[str]:
        cautions = []
        if self.station_count < ENOUGH_STATIONS:
            cautions.append(f"only {self.station_count} stations were used")
        if self.azimuthal_gap_deg > SAFE_GAP_DEG:
            cautions.append(f"the azimuthal gap is {self.azimuthal_gap_deg:.0f} degrees")
        return [f"{caution}, so the solution is poorly constrained" for caution in cautions]


def coverage(
    sets: Sequence[WindowSet], used: Bool[np.ndarray, " window"], epicentre: Location
) -> Coverage:
    """The stations behind the ``used`` windows of all sets."""
    if not used.any():
        return Coverage(0, 360.0)
    paths = [great_circles(epicentre, windows.latitude, windows.longitude) for windows in sets]
    azimuths = np.sort(np.degrees(np.concatenate([p.azimuth_at_source for p in paths])[used]))
    stations = np.concatenate([windows.stations for windows in sets])[used]
    return Coverage(len(set(stations)), float(np.diff(azimuths, append=azimuths[0] + 360).max()))


def class_weight(name: str, magnitude: float) -> float:
    return float(np.interp(magnitude, *_CLASS_WEIGHTS[name])) if name in _CLASS_WEIGHTS else 1.0


def window_weights(windows: WindowSet, epicentre: Location) -> PerWindow:
    """Weights on squared residuals, scaled so that a typical window of any class counts as one.

    They undo geometrical spreading, and share one station's say among close neighbours and among
    sensors at one site. They do not depend on a window's own amplitude.
    """
    active = windows.weight > 0
    if not active.any():
        return np.zeros(len(active))
    distance = great_circles(epicentre, windows.latitude, windows.longitude).distance
    spreading = np.maximum(np.sin(distance), 0.2) * np.minimum(distance, 1.0)
    latitude, longitude = np.radians([windows.latitude, windows.longitude])
    sites = np.vstack([np.cos(latitude) * [np.cos(longitude), np.sin(longitude)], np.sin(latitude)])
    closeness = np.exp(2 * (sites.T @ sites[:, active] - 1) / np.radians(_NEIGHBOURHOOD_DEG) ** 2)
    crowd = np.sum(closeness * (windows.direction @ windows.direction[active].T) ** 2, axis=1)
    power = spreading * np.sum(np.square(windows.samples * windows.mask, dtype=float), axis=1)
    typical = np.median(power[active]) or power.max() or 1.0
    return windows.weight * spreading / np.maximum(crowd, 1) / typical


def is_disproportionate(residual: PerWindow, power: PerWindow) -> Bool[np.ndarray, " window"]:
    """Windows that fit poorly and add far more to the misfit than the rest of their class."""
    if len(residual) < 3:
        return np.zeros(len(residual), bool)
    return (residual > _OUTLIER_RATIO * np.median(residual)) & (residual > _POOR_FIT * power)


def trust(residual: PerWindow) -> PerWindow:
    """Cauchy weights: one for a class's typical residual, and inverse to those far above it."""
    return 2 / (1 + residual / (np.median(residual) or 1.0))


def lost_amplitude(observed: PerWindow, predicted: PerWindow, residual: PerWindow) -> float:
    """Least squares shrinks the moment to what is in phase; the windows' power restores it."""
    shared = (observed + predicted - residual) / 2
    fits = shared > _LEAST_CORRELATION * np.sqrt(observed * predicted)
    if fits.sum() < _LEAST_FITTING_SHARE * len(fits):
        return 1.0
    ratio = np.sqrt(np.median(observed[fits] / predicted[fits]))
    return float(np.clip(ratio, _LEAST_CORRELATION, 1 / _LEAST_CORRELATION))


def emphasis(
    windows: WindowSet, synthetics: Float[np.ndarray, "trace time"]
) -> Float[np.ndarray, "trace time"]:
    """Factors on the samples that even out the error of a spherical Earth within each window.

    That error grows with a wave's amplitude and with its travel time, so small early arrivals
    deserve more weight than their size gives them. Each synthetic keeps its power.
    """
    width = 1.5 / (windows.max_frequency_hz * windows.interval_s)
    envelope, inside = (
        gaussian_filter1d(x, width, axis=1) for x in (synthetics**2, 1.0 * windows.mask)
    )
    variance = envelope / np.maximum(inside, 0.3) * np.arange(synthetics.shape[1]) ** 2
    weight = windows.mask / (1 + variance / (_NOISE_FLOOR * variance.max(axis=1, keepdims=True)))
    power, weighted = (np.sum(w * synthetics**2, axis=1, keepdims=True) for w in (1, weight))
    return np.sqrt(weight * power / weighted)
