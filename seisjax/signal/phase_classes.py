"""The built-in wave classes beyond the papers' three, and how their bands follow an event."""

import dataclasses
import math
from collections.abc import Sequence

import numpy as np

from seisjax.signal.arrivals import KM_PER_DEGREE
from seisjax.signal.rate_change import PASS_BAND
from seisjax.signal.wave_classes import INSTRUMENTS, WAVE_CLASSES, TimeRule, WaveClass

Corners = tuple[float, float, float, float]

# Each regional band, and the magnitude up to which it is used. The first lies above the
# microseisms and the rest below.
REGIONAL_BANDS_HZ: dict[float, Corners] = {
    3.0: (0.3, 0.5, 1.2, 1.5),
    3.7: (0.04, 0.055, 0.1, 0.125),
    4.2: (0.027, 0.038, 0.08, 0.1),
    5.2: (0.021, 0.03, 0.0625, 0.08),
    6.2: (0.014, 0.02, 0.05, 0.0625),
    7.2: (0.0067, 0.01, 0.033, 0.04),
    math.inf: (0.0045, 0.0067, 0.02, 0.025),
}
_ASSUMED_MAGNITUDE = 4.5
# Stations mostly nearer or further than these take the next band up or down.
_NEAR_KM, _FAR_KM = 60.0, 600.0
_P_BAND_OF_SLOW_RECORDS_HZ = (0.03, 0.05, 0.2, 0.3)


def regional_class(
    corner_frequencies_hz: Sequence[float], max_distance_km: float = 2000.0, depth_km: float = 0.0
) -> WaveClass:
    """Ground displacement on Z, R and T, from before P until the slow surface waves are over."""
    low, full, *high = map(float, corner_frequencies_hz)
    climb_s = max(depth_km, 0.0) / 4
    return WaveClass(
        "regional",
        (low, full, *high),  # type: ignore[arg-type]
        start=TimeRule(-5.0 - 0.5 / full, phase="P"),
        end=TimeRule(20.0 + 1 / full + climb_s, 2.5),
        needed=TimeRule(10.0 + climb_s, 2.7),
        response=INSTRUMENTS["displacement"],
        components="ZRT",
        distance_range_deg=(0.0, min(max_distance_km / KM_PER_DEGREE, 180.0)),
        from_origin=False,
    )


REGIONAL = dataclasses.replace(regional_class(REGIONAL_BANDS_HZ[5.2]), adaptive=True)
P = WaveClass(
    "p",
    (0.03, 0.05, 1.0, 1.5),
    start=TimeRule(-30.0, phase="P"),
    end=TimeRule(90.0, phase="P"),
    response=INSTRUMENTS["velocity"],
    components="ZRT",
    distance_range_deg=(25.0, 98.0),
    from_origin=False,
    joint_horizontals=True,
    adaptive=True,
)
SKS = dataclasses.replace(
    P,
    name="sks",
    corner_frequencies_hz=(0.025, 0.04, 0.125, 0.2),
    start=TimeRule(-20.0, phase="SKS"),
    end=TimeRule(40.0, phase="SKS"),
    components="RT",
    distance_range_deg=(85.0, 140.0),
    adaptive=False,
)
RAYLEIGH = WaveClass(
    "rayleigh",
    (0.007, 0.01, 0.04, 0.05),
    start=TimeRule(-60.0, 4.3),
    end=TimeRule(120.0, 2.8),
    needed=TimeRule(60.0, 3.0),
    response=INSTRUMENTS["displacement"],
    components="ZR",
    distance_range_deg=(10.0, 160.0),
    from_origin=False,
)
LOVE = dataclasses.replace(
    RAYLEIGH,
    name="love",
    start=TimeRule(-60.0, 4.8),
    end=TimeRule(120.0, 3.1),
    needed=TimeRule(60.0, 3.3),
    components="T",
)
PHASE_CLASSES = {each.name: each for each in (P, SKS, RAYLEIGH, LOVE, REGIONAL)}
BUILT_IN_CLASSES = WAVE_CLASSES | PHASE_CLASSES


def for_event(
    wave_class: WaveClass,
    magnitude: float,
    depth_km: float,
    distances_deg: np.ndarray,
    rate_hz: float,
) -> WaveClass:
    """The class that an `adaptive` one stands for. `rate_hz` is the records' usual rate."""
    if not wave_class.adaptive:
        return wave_class
    if wave_class.name != REGIONAL.name:
        corners = wave_class.corner_frequencies_hz
        if PASS_BAND * rate_hz < corners[3]:
            corners = _P_BAND_OF_SLOW_RECORDS_HZ
        return dataclasses.replace(wave_class, corner_frequencies_hz=corners, adaptive=False)
    bands = list(REGIONAL_BANDS_HZ.values())
    magnitude = _ASSUMED_MAGNITUDE if math.isnan(magnitude) else magnitude
    step = int(np.searchsorted(list(REGIONAL_BANDS_HZ), magnitude, "right"))
    within = distances_deg[distances_deg <= wave_class.distance_range_deg[1]]
    if len(within) and step > 0:
        usual_km = KM_PER_DEGREE * float(np.median(within))
        step = int(np.clip(step + (usual_km > _FAR_KM) - (usual_km < _NEAR_KM), 1, len(bands) - 1))
    band = next((each for each in bands[step:] if each[3] <= PASS_BAND * rate_hz), bands[-1])
    return _in_band(wave_class, band, depth_km)


def short_period_regional(wave_class: WaveClass, depth_km: float) -> WaveClass:
    """A regional class in the band above the microseisms."""
    return _in_band(wave_class, REGIONAL_BANDS_HZ[min(REGIONAL_BANDS_HZ)], depth_km)


def _in_band(wave_class: WaveClass, band: Corners, depth_km: float) -> WaveClass:
    chosen = regional_class(band, depth_km=depth_km)
    return dataclasses.replace(
        chosen, components=wave_class.components, distance_range_deg=wave_class.distance_range_deg
    )
