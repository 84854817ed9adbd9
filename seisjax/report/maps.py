"""Maps that need no network, in the projection that keeps distance and azimuth from one point.

`coastlines.npz` holds Natural Earth's 1:50m land outlines (public domain), as steps of latitude
and longitude in hundredths of a degree.
"""

import functools
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from seisjax.signal.arrivals import KM_PER_DEGREE, distance_and_azimuth_deg

# A map of less than this radius gets every point, and a wider one every few.
DETAILED_RADIUS_DEG = 30.0
_COARSE_STEP = 6
_COAST_COLOUR = "#aeb6c2"


@functools.cache
def coastlines(detailed: bool = True) -> np.ndarray:
    """Latitude and longitude of each point, with NaN between lines."""
    with np.load(Path(__file__).with_name("coastlines.npz")) as stored:
        points = np.cumsum(stored["steps"].T, axis=0, dtype=np.int16) / 100
        lines = np.split(points, np.cumsum(stored["lengths"])[:-1])
    if not detailed:
        long = (line for line in lines if len(line) > 4 * _COARSE_STEP)
        lines = [np.vstack([line[::_COARSE_STEP], line[-1]]) for line in long]
    return np.vstack([part for line in lines for part in (line, [np.nan, np.nan])])


def project(centre: tuple[float, float], latitude: ArrayLike, longitude: ArrayLike) -> np.ndarray:
    """Degrees east and north of the centre, along the first axis."""
    distance, azimuth = distance_and_azimuth_deg(*centre, latitude, longitude)
    return distance * np.array([np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))])


def draw_base_map(axes: Any, centre: tuple[float, float], radius_deg: float) -> None:
    """Coasts and rings of distance. Plot on it what `project` gives."""
    radius_deg = float(np.clip(radius_deg, 0.02, 180))
    coast = project(centre, *coastlines(radius_deg < DETAILED_RADIUS_DEG).T)
    # Near the antipode, neighbours land on opposite sides of the map.
    coast[:, np.hypot(*coast) > min(radius_deg, 176)] = np.nan
    axes.plot(*coast, color=_COAST_COLOUR, linewidth=0.6, zorder=0)
    in_km = radius_deg < DETAILED_RADIUS_DEG / 2
    scale, unit = (KM_PER_DEGREE, " km") if in_km else (1.0, "°")
    steps = [m * 10.0**p for p in range(4) for m in (1, 2, 5)] if in_km else [5, 10, 30, 60]
    step = next(each for each in steps if radius_deg * scale / each <= 4)
    turn = np.linspace(0, 2 * np.pi, 181)
    for ring in np.arange(step, 1.001 * radius_deg * scale, step):
        size = ring / scale
        axes.plot(size * np.sin(turn), size * np.cos(turn), color="#dfe3ea", lw=0.6, zorder=-1)
        axes.text(0, -size, f"{ring:g}{unit}", color="#586273", size=7, ha="center", va="bottom")
    axes.set(xlim=(-radius_deg, radius_deg), ylim=(-radius_deg, radius_deg), aspect="equal")
    axes.axis("off")
