"""How much each regional window counts, and which are left out after a first fit."""

import numpy as np
from jaxtyping import Int

from seisjax.earth.regional_seismograms import Geometry
from seisjax.earth.weighting import PerWindow

_NEIGHBOURHOOD_DEG, _SITE_KM = 12.0, 5.0
_HALF_WEIGHT_WAVELENGTHS, _SPEED_KM_S = 6.0, 3.3
_GAIN_LIMIT = 3.0
_GOOD_FIT, _POOR_FIT = 0.35, 0.75


def votes(weight: PerWindow, geometry: Geometry, period_s: float) -> PerWindow:
    """Shares a vote among sensors at one site, and among stations in one direction.

    Long paths, on which a layered model errs most, count less.
    """
    distance_km, parts = geometry.distance_km, geometry.vertical_radial_transverse
    alike = (parts @ parts.T) ** 2
    turn = (geometry.azimuth_deg[:, None] - geometry.azimuth_deg + 180) % 360 - 180
    apart_km = np.hypot(distance_km[:, None] - distance_km, distance_km * np.radians(turn))
    at_site = np.sum(alike * (apart_km < _SITE_KM), axis=1)
    nearby = np.sum(alike * np.exp(-((turn / _NEIGHBOURHOOD_DEG) ** 2)) / at_site, axis=1)
    length = distance_km / (_HALF_WEIGHT_WAVELENGTHS * _SPEED_KM_S * period_s)
    vote = weight / at_site / np.sqrt(np.maximum(nearby, 1)) / (1 + length**2)
    return vote / vote.max()


def misfit_reasons(
    station: Int[np.ndarray, " window"],
    powers: tuple[PerWindow, PerWindow, PerWindow],
    size: PerWindow,
    reason: np.ndarray,
) -> np.ndarray:
    """``reason``, with the stations and then single windows that the source cannot explain.

    ``powers`` are of the data, the synthetics and the residual.
    """
    (observed, _, residual), is_free, reason = powers, reason == "", reason.copy()
    totals = [np.bincount(station, power * is_free)[station] + 1e-30 for power in powers]
    gain, misfit, share = np.sqrt(totals[0] / totals[1]), totals[2] / totals[0], residual / size
    limit = np.clip(2 * np.median(misfit), _POOR_FIT, 1.0)
    is_outlier = (residual > observed) & (share > max(3 * np.median(share), 0.5))
    # Noise or tilt on the horizontals is no reason to lose a good vertical.
    for row in np.flatnonzero(is_free & (residual > _GOOD_FIT * observed)):
        if not 1 / _GAIN_LIMIT < gain[row] / np.median(gain) < _GAIN_LIMIT:
            reason[row] = f"the station's amplitude is wrong ({gain[row]:.2g} times the predicted)"
        elif misfit[row] > limit:
            reason[row] = f"the station does not fit (misfit {misfit[row]:.2f})"
        elif is_outlier[row]:
            reason[row] = "contributes disproportionately to the misfit"
    # With so few left, there is no telling which are the bad ones.
    is_too_few = len(set(station[reason == ""])) < min(len(set(station)), 3)
    return np.full(len(reason), "", object) if is_too_few else reason
