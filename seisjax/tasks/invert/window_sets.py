"""From an event's long-period windows to what the inversion fits."""

import numpy as np
import obspy
from jaxtyping import Float

from seisjax.earth.partials import WindowSet
from seisjax.earth.source import Location
from seisjax.engine.windows import Windows
from seisjax.io.events.hypocentres import Event

# The misfit needs no more samples than this in the shortest period.
_SAMPLES_PER_PERIOD = 2.6


def hypocentre_of(event: Event) -> Location:
    return Location(
        obspy.UTCDateTime(ns=event.time_ns), event.latitude, event.longitude, event.depth_km
    )


def obstacles(windows: Windows) -> np.ndarray:
    """Why no synthetic can be compared with each window; empty where one can."""
    reason = windows.reason.copy()
    reason[(reason == "") & ~windows.calibrated] = "no response, so the amplitude is unknown"
    reason[(reason == "") & ~np.isfinite(windows.direction).all(axis=1)] = "orientation unknown"
    reason[(reason == "") & ~windows.samples.any(axis=1)] = "nothing is left in the pass band"
    return reason


def _from_origin(windows: Windows, values: np.ndarray) -> np.ndarray:
    """On one grid that starts at the origin time."""
    steps = np.rint(windows.times_s / windows.wave_class.sample_interval_s).astype(int)
    rows, columns = np.nonzero(windows.valid & (steps >= 0))
    placed = np.zeros((len(values), steps[rows, columns].max(initial=0) + 1), values.dtype)
    placed[rows, steps[rows, columns]] = values[rows, columns]
    return placed


def as_window_set(
    windows: Windows, weight: Float[np.ndarray, " n"] | None = None, *, thinned: bool = True
) -> WindowSet:
    """The windows must have no ``obstacles``."""
    wave_class = windows.wave_class
    highest_hz = wave_class.corner_frequencies_hz[3]
    stride = int(1 / (_SAMPLES_PER_PERIOD * highest_hz * wave_class.sample_interval_s))
    stride = stride if thinned else 1
    samples, valid = windows.samples.astype(float), windows.valid
    if not wave_class.from_origin:
        samples, valid = _from_origin(windows, samples), _from_origin(windows, valid)
    return WindowSet(
        name=wave_class.name,
        interval_s=stride * wave_class.sample_interval_s,
        max_frequency_hz=highest_hz,
        transfer=wave_class.filter_values,
        trace_ids=list(windows.trace_id),
        latitude=windows.latitude,
        longitude=windows.longitude,
        direction=windows.direction,
        samples=samples[:, ::stride],
        mask=valid[:, ::stride],
        weight=np.ones(len(windows)) if weight is None else weight,
    )
