"""Ground velocity at picks, for sensors whose response is known."""

import bisect
import functools
import hashlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from seisjax.io.stations.ground_motion import to_velocity
from seisjax.io.stations.responses import Response
from seisjax.io.stations.units import why_not_counts
from seisjax.signal.onset_features import RATE_HZ
from seisjax.tasks.pick.picker import AMPLITUDE_SPANS, Arrivals, Block, Curves

# The window ends within the reach of either picker, so that blocks do not change it.
_BEFORE, _AFTER = 576, 448
_OFFSETS = np.arange(-_BEFORE, _AFTER)
_RAMP = np.interp(_OFFSETS, (-_BEFORE, -_BEFORE / 2, max(AMPLITUDE_SPANS), _AFTER), (0, 1, 1, 0))
_TAPER = np.sin(np.pi / 2 * _RAMP) ** 2


class Calibration(NamedTuple):
    """Each component's usable response from `start_ns` on, and the rate that it was recorded at."""

    start_ns: int
    responses: tuple[Response | None, ...]
    recorded_hz: float


def in_force(calibrations: Sequence[Calibration], time_ns: int) -> int:
    return max(bisect.bisect_right(calibrations, time_ns, key=lambda each: each.start_ns) - 1, 0)


@functools.lru_cache(maxsize=256)
def fingerprint(calibrations: tuple[Calibration, ...]) -> str:
    """So that a stopped run is not resumed with the amplitudes of other metadata."""
    return hashlib.sha256(repr(calibrations).encode()).hexdigest()


def peak_velocities(
    calibrations: Sequence[Calibration],
    block: Block,
    curves: Curves,
    arrivals: Arrivals,
    times_ns: Sequence[int],
) -> np.ndarray:
    """As `amplitudes`, in m/s. NaN where no component that recorded the pick has a response."""
    peaks = np.full(len(times_ns), np.nan)
    if not calibrations or not len(peaks):
        return peaks
    epochs = np.array([in_force(calibrations, time_ns) for time_ns in times_ns])
    for epoch in np.unique(epochs):
        _, responses, recorded_hz = calibrations[epoch]
        picks = np.flatnonzero(epochs == epoch)
        starts = arrivals.sample[picks].astype(int)
        inside = np.take(AMPLITUDE_SPANS, arrivals.phase[picks])[:, None] > _OFFSETS[_BEFORE:]
        for response, motion, live in zip(responses, curves.motion, block.live, strict=True):
            if response is None:
                continue
            windows = motion.take(starts[:, None] + _OFFSETS, mode="clip") * (_TAPER / block.gain)
            if why_not_counts(windows, response):
                continue
            inverse = to_velocity(response, recorded_hz, len(_OFFSETS), RATE_HZ)
            velocity = np.fft.irfft(np.fft.rfft(windows) * inverse)[:, _BEFORE:]
            largest = np.where(live[starts], np.abs(velocity * inside).max(axis=1), np.nan)
            peaks[picks] = np.fmax(peaks[picks], largest)
    return peaks
