"""Travel times of any phase in IASP91, from TauP's curves, for many distances at once."""

import contextlib
import functools
import io
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from seisjax.errors import UsageError
from seisjax.signal.arrivals import PHASES, travel_time_s

# The earliest of these is what a seismologist means by the name.
_FAMILIES = {
    "P": ("p", "P", "Pdiff", "PKIKP"),
    "S": ("s", "S", "Sdiff"),
    "PKP": ("PKP", "PKIKP"),
    "SKS": ("SKS", "SKIKS"),
    "PKPdf": ("PKIKP",),
}


def phase_time_s(phase: str, distance_deg: ArrayLike, depth_km: float) -> np.ndarray:
    """The phase's earliest arrival. NaN at distances that it does not reach."""
    distance = np.radians(np.asarray(distance_deg, float))[..., None]
    earliest = np.full(distance.shape[:-1], np.inf)
    for name in _FAMILIES.get(phase, (phase,)):
        reach, time, slowness = _curve(name, max(round(depth_km), 1))
        # A ray may arrive the long way round, or after a full circle.
        for path in (distance, 2 * np.pi - distance, 2 * np.pi + distance):
            if len(reach) > 1 and (path <= reach.max()).any():
                earliest = np.minimum(earliest, _on_curve(path, reach, time, slowness))
    rough = travel_time_s(phase, distance_deg, depth_km) if phase in PHASES else np.nan
    return np.where(np.isfinite(earliest), earliest, rough)


def check_phase(phase: str | None) -> None:
    """Raises UsageError for a name that TauP cannot read."""
    if phase and phase not in _FAMILIES:
        _curve(phase, 10)


def _on_curve(
    path: np.ndarray, reach: np.ndarray, time: np.ndarray, slowness: np.ndarray
) -> np.ndarray:
    """Cubic between neighbouring rays, whose slownesses are the curve's slopes."""
    width = np.diff(reach)
    with np.errstate(invalid="ignore", divide="ignore"):
        x = (path - reach[:-1]) / width
        bend = (1 - x) * (slowness[:-1] * width - np.diff(time))
        bend -= x * (slowness[1:] * width - np.diff(time))
        times = time[:-1] + x * np.diff(time) + x * (1 - x) * bend
    # Two rays of one slowness bound a shadow zone, unless they are all that the wave has.
    is_lit = (np.diff(slowness) != 0) | (len(reach) == 2)
    return np.where((x >= 0) & (x <= 1) & is_lit, times, np.inf).min(axis=-1)


@functools.lru_cache(maxsize=1024)
def _curve(name: str, depth_km: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    from obspy.taup.seismic_phase import SeismicPhase  # takes most of a second

    try:
        with contextlib.redirect_stdout(io.StringIO()):
            phase = SeismicPhase(name, _model().depth_correct(float(depth_km)))
    # TauP's parser raises several kinds.
    except Exception as error:
        raise UsageError(f"TauP does not know the phase {name!r} ({error})") from None
    reach, time, slowness = (
        np.asarray(each, float) for each in (phase.dist, phase.time, phase.ray_param)
    )
    return reach, time, slowness


@functools.cache
def _model() -> Any:
    from obspy.taup.tau_model import TauModel

    return TauModel.from_file("iasp91")
