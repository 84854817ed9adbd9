"""From the samples of a local earthquake to ground velocity."""

import functools

import numpy as np

from seisjax.io.stations.responses import BrokenResponse, Response

# Outside these the correction is held, as it would only raise noise. The second is a share of the
# recorded sampling rate, where a digitiser's filter starts to fall.
_LOWEST_HZ, _HIGHEST_SHARE = 0.3, 0.4


def why_no_velocity(response: Response, recorded_hz: float) -> str | None:
    """A sensitivity alone will do, as most sensors are flat above 1 Hz."""
    if not response.problem and not (
        response.gain_known and (response.stages or response.sensitivity)
    ):
        return "its gain is not known"
    try:
        to_velocity(response, recorded_hz, 64, recorded_hz)
    except BrokenResponse as error:
        return f"its response is broken: {error}"
    return None


@functools.lru_cache(maxsize=512)
def to_velocity(response: Response, recorded_hz: float, length: int, rate_hz: float) -> np.ndarray:
    """What takes the real spectrum of `length` samples at `rate_hz` to m/s."""
    frequencies_hz = np.fft.rfftfreq(length, 1 / rate_hz)
    held_hz = frequencies_hz.clip(_LOWEST_HZ, _HIGHEST_SHARE * recorded_hz)
    return 2j * np.pi * held_hz / response.evaluate(held_hz)
