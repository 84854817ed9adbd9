"""Azimuth from the direction of one event's P and Rayleigh waves.

The errors given to each window are the scatter measured at CH.GIMEL in 2008 and 2009, at the global
stations for the Illapel earthquake of 2015, and on twenty regional events.
"""

import functools
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from seisjax.earth.source import moment_of_magnitude, typical_half_duration_s
from seisjax.engine.parallel import Columns
from seisjax.io.events.hypocentres import Event
from seisjax.signal.arrivals import KM_PER_DEGREE, distance_and_azimuth_deg, travel_time_s
from seisjax.signal.polarisation import P_WAVE, RAYLEIGH_WAVE, polarisations
from seisjax.signal.wave_classes import WaveClass, cosine_band
from seisjax.tasks.audit import arrows
from seisjax.tasks.audit.sensors import Motion, Sensor, places_of, whole_record

FAR_RECORD = whole_record("audit_far", (0.008, 0.012, 0.075, 0.083), 8192.0)
NEAR_RECORD = whole_record("audit_near", (0.03, 0.05, 0.6, 0.66), 1024.0)
NEAR_DEG = 12.0
# Nearer than this, an ordinary error in the epicentre turns the path by several degrees.
DISTANCE_RANGE_DEG = (0.3, 165.0)
# Nearer than this, surface waves are scattered and mixed with S, and one kind of wave may mislead.
_REGIONAL_DEG, _REGIONAL_STD_DEG = 10.0, 16.0
# Within this many source depths, what looks like a Rayleigh wave is S.
_RAYLEIGH_FROM_DEPTHS = 8.0


class _View(NamedTuple):
    """A band and a window: a Rayleigh wave's between two group speeds, or else P's."""

    corners_hz: tuple[float, float, float, float]
    least_std_deg: float
    distance_range_deg: tuple[float, float]
    speeds_km_s: tuple[float, float] | None = None


_VIEWS = {
    FAR_RECORD: (
        _View((0.012, 0.02, 0.04, 0.05), 6, (8, 150)),
        _View((0.03, 0.04, 0.075, 0.083), 7, (12, 150)),
        _View((0.008, 0.012, 0.018, 0.024), 9, (12, 180), (4.1, 3.4)),
        _View((0.016, 0.022, 0.03, 0.036), 10, (8, 180), (4.1, 3.1)),
        _View((0.028, 0.034, 0.045, 0.055), 13, (2.5, 180), (4.0, 2.8)),
        _View((0.045, 0.055, 0.075, 0.083), 13, (1.5, 180), (3.8, 2.6)),
    ),
    NEAR_RECORD: (
        _View((0.06, 0.1, 0.2, 0.3), 9, (0, NEAR_DEG)),
        _View((0.2, 0.3, 0.55, 0.66), 12, (0, NEAR_DEG)),
    ),
}
_LEAST_POWER_OVER_QUIET = 3.0
_LEAST_COVERAGE = 0.6
# Love waves are taken out of a Rayleigh window down to this share of the horizontal power.
_DAMPING = 0.05
# Tilt moves a horizontal far more than the vertical, and a dead channel moves far less.
_HORIZONTAL_OVER_VERTICAL = (0.1, 5.0)
_MOST_IMBALANCE = 5.0


def measure(sensors: list[Sensor], motions: Mapping[WaveClass, Motion], event: Event) -> Columns:
    """`fits` marks the sensors whose other columns can be used."""
    places = places_of(sensors)
    distance_deg, back_deg = distance_and_azimuth_deg(*places, event.latitude, event.longitude)
    away = np.radians(back_deg + 180 - [each.azimuth_deg for each in sensors])
    views = [_look(record, motion, distance_deg, event) for record, motion in motions.items()]
    direction, correlation, std_deg = (np.concatenate(each, 1) for each in zip(*views, strict=True))
    cross = direction[..., None] * np.stack([np.cos(away), np.sin(away)], 1)[:, None, None]
    pair, azimuth_std = arrows.joined(arrows.arrows_of(cross), 1, 1.0, std_deg, 4.0)
    lasting_s = typical_half_duration_s(moment_of_magnitude(np.clip(event.magnitude, 0, 10)))
    path_deg = arrows.source_width_deg(np.nan_to_num(lasting_s), distance_deg)
    is_p = np.array([view.speeds_km_s is None for record in motions for view in _VIEWS[record]])
    p_count, rayleigh_count = (np.isfinite(std_deg[:, kind]).sum(axis=1) for kind in (is_p, ~is_p))
    kinds = np.where(p_count * rayleigh_count, 1, 1 / 3)
    return {
        "fits": np.isfinite(azimuth_std) & _is_balanced(motions[FAR_RECORD]),
        "correlation": np.where(np.isfinite(std_deg), correlation, 0).max(axis=1),
        "support": np.where(distance_deg < _REGIONAL_DEG, kinds, (p_count + rayleigh_count) / 2),
        "arrows": pair,
        "azimuth_std_deg": np.hypot(azimuth_std, path_deg),
    }


def _look(
    record: WaveClass, motion: Motion, distance_deg: np.ndarray, event: Event
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each sensor and view: the direction away from the source, its quality and its error."""
    views = _VIEWS[record]
    is_p = np.array([view.speeds_km_s is None for view in views])
    phases = np.where(is_p, P_WAVE, RAYLEIGH_WAVE).astype(np.complex64)
    start_s, end_s = np.stack([_window_s(view, distance_deg, event) for view in views], 1)
    found = arrows.for_each_sensor(
        lambda samples, valid, windows: polarisations(
            samples, valid, _bands(record), phases, windows
        ),
        motion.samples / np.maximum(abs(motion.samples).max(axis=(1, 2), keepdims=True), 1e-30),
        motion.valid,
        arrows.tapered_windows(record.times_s, start_s, end_s, 8 * record.sample_interval_s),
    )
    arrow, level = found.arrow.astype(float), found.horizontal.astype(float)
    total = np.trace(level, axis1=2, axis2=3)
    damped = level + (_DAMPING * total + 1e-60)[..., None, None] * np.eye(2)
    direction = np.where(is_p[:, None], arrow, np.linalg.solve(damped, arrow[..., None])[..., 0])
    direction /= np.linalg.norm(direction, axis=-1, keepdims=True)
    along = np.sum(direction * arrow, axis=-1)
    radial = np.einsum("swi,swij,swj->sw", direction, level, direction)
    # P should leave nothing across the path, where a Rayleigh window may hold the Love wave.
    correlation = along / np.sqrt(found.vertical * np.where(is_p, total, radial))
    low, high = _HORIZONTAL_OVER_VERTICAL
    is_good = (low * found.vertical < along) & (along < high * found.vertical)
    is_good &= found.vertical > _LEAST_POWER_OVER_QUIET * found.quiet
    is_good &= (found.coverage > _LEAST_COVERAGE) & motion.live.all(axis=1, keepdims=True)
    least = np.array([view.least_std_deg for view in views])
    least = np.hypot(least, _REGIONAL_STD_DEG * ~is_p * (distance_deg[:, None] < _REGIONAL_DEG))
    std_deg = np.where(
        is_p,
        arrows.misfit_std(correlation, least, 10.0, 0.65),
        arrows.misfit_std(correlation, least, 20.0, 0.85),
    )
    return direction, correlation, np.where(is_good, std_deg, np.nan)


@functools.cache
def _bands(record: WaveClass) -> np.ndarray:
    frequencies_hz = np.fft.rfftfreq(record.sample_count, record.sample_interval_s)
    return np.array([cosine_band(frequencies_hz, v.corners_hz) for v in _VIEWS[record]], np.float32)


def _window_s(view: _View, distance_deg: np.ndarray, event: Event) -> np.ndarray:
    period_s = 2 / (view.corners_hz[1] + view.corners_hz[2])
    near, far = view.distance_range_deg
    if view.speeds_km_s:
        near = max(near, _RAYLEIGH_FROM_DEPTHS * event.depth_km / KM_PER_DEGREE)
        start, end = distance_deg * KM_PER_DEGREE / np.array(view.speeds_km_s)[:, None]
        start, end = start - period_s, end + 3 * period_s
    else:
        p, s = (travel_time_s(phase, distance_deg, event.depth_km) for phase in "PS")
        # PP moves the ground as P does, and in the core's shadow it is the stronger.
        start, end = p - max(period_s, 5), np.minimum(s - 2 * period_s, p + 16 * period_s)
    is_apt = (near <= distance_deg) & (distance_deg <= far) & (end - start > 2 * period_s)
    return np.array([start, np.where(is_apt, end, start)])


def _is_balanced(motion: Motion) -> np.ndarray:
    """Scattered waves shake both horizontals alike, unless one is dead or far off in gain."""
    changes = np.diff(motion.samples[:, 1:].astype(float), 2)
    first, second = np.sqrt(abs(changes)).sum(axis=2).T ** 2
    return (first < _MOST_IMBALANCE * second) & (second < _MOST_IMBALANCE * first)
