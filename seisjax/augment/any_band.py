"""Changes to the record around a window of any band: harmless ones, and faults."""

import dataclasses
from typing import NamedTuple

import numpy as np
import scipy.fft
import scipy.signal

from seisjax.augment import faults
from seisjax.augment.noise import Rng, Samples, log_uniform
from seisjax.io.stations.responses import Response
from seisjax.signal.wave_classes import cosine_band

# These add to a record, so their size can be set by what they do to the window.
ADDED_KINDS = (
    *("spike", "step", "pulse", "calibration", "monochromatic"),
    *("other_earthquake", "noise", "tilt"),
)
INJECTED_KINDS = (*ADDED_KINDS, "clipping", "nonlinearity", "dropout", "gap")


class Times(NamedTuple):
    """Seconds after the origin, and the class's corners."""

    first_arrival_s: float
    start_s: float
    needed_s: float
    end_s: float
    corners_hz: tuple[float, float, float, float]


@dataclasses.dataclass(frozen=True)
class Habits:
    """How another archive might hold a sensor's records. None of it changes their quality."""

    first_s: float
    last_s: float
    clock_s: float
    corrected_band_hz: tuple[float, ...] | None
    derivative: int
    has_response: bool
    is_noise_free: bool
    upsampling: int


PLAIN = Habits(-np.inf, np.inf, 0.0, None, 0, has_response=True, is_noise_free=False, upsampling=1)


def draw_habits(times: Times, rng: Rng) -> Habits:
    lowest, low, _, highest = times.corners_hz
    first_s, last_s, lead, form = -np.inf, np.inf, rng.uniform(), rng.uniform()
    if lead < 0.35:
        first_s = times.first_arrival_s - max(log_uniform(rng, 0.06, 4) / low, 3.0)
    elif lead < 0.45:
        first_s = times.start_s - rng.uniform(0, 2) / low
    if rng.uniform() < 0.35:
        length_s = times.end_s - times.start_s
        last_s = rng.uniform(times.needed_s - 0.12 * length_s, times.end_s + 0.3 * length_s)
    below, above = lowest * log_uniform(rng, 0.1, 0.9), highest * log_uniform(rng, 1.1, 12)
    return Habits(
        first_s,
        last_s,
        rng.normal() * min(0.4 / highest, 3.0),
        (below / 2, below, above, 1.5 * above) if form < 0.3 else None,
        int(rng.integers(2)),
        has_response=form < 0.9,
        is_noise_free=form < 0.07 or form > 0.97,
        upsampling=4 if rng.uniform() < 0.12 else 1,
    )


def corrected(samples: Samples, rate_hz: float, response: Response, habits: Habits) -> Samples:
    """Band-passed ground displacement, or its derivative."""
    assert habits.corrected_band_hz is not None
    samples = scipy.signal.detrend(samples) * scipy.signal.windows.tukey(len(samples), 0.02)
    length = 2 ** len(samples).bit_length()
    frequencies_hz = scipy.fft.rfftfreq(length, 1 / rate_hz)
    values = cosine_band(frequencies_hz, habits.corrected_band_hz).astype(complex)
    values *= cosine_band(frequencies_hz / rate_hz, (0, 1e-9, 0.32, 0.42))
    used = abs(values) > 1e-9
    values[used] *= (2j * np.pi * frequencies_hz[used]) ** habits.derivative
    values[used] /= response.evaluate(frequencies_hz[used])
    return scipy.fft.irfft(scipy.fft.rfft(samples, length) * values)[: len(samples)]


def silenced(samples: Samples, onset: int, rise: float) -> Samples:
    """Exactly zero until the onset, as a solver's output is."""
    ramp = np.clip((np.arange(len(samples)) - onset) / max(rise, 2), 0, 1)
    return (samples - np.median(samples)) * np.sin(np.pi / 2 * ramp) ** 2


def upsampled(samples: Samples, factor: int, rng: Rng) -> Samples:
    """With a little noise in the band that is new, as a faster digitiser would record."""
    fine = scipy.signal.resample_poly(samples, factor, 1, window=("kaiser", 9.0), padtype="line")
    hiss = np.quantile(abs(np.diff(samples)), 0.1) * log_uniform(rng, 0.01, 1)
    return fine + hiss * rng.normal(size=len(fine))


def inject(
    samples: Samples, kind: str, start: int, period: float, other: Samples, rng: Rng
) -> Samples:
    """A copy with one fault. `period` is the band's, in samples. A gap is NaN.

    `other` is an earthquake's record from its first arrival on.
    """
    sizes = {
        "clipping": 1 - log_uniform(rng, 0.03, 0.7),
        "dropout": log_uniform(rng, 0.5, 8),
        "gap": log_uniform(rng, 0.05, 3),
    }
    size = 1.0 if kind in ADDED_KINDS else sizes.get(kind)
    if kind == "other_earthquake":
        other = (other - np.median(other)) * np.minimum(np.arange(len(other)) / period * 4, 1)
        other = (
            other[max(-start, 0) :]
            * np.minimum(np.arange(len(other))[::-1] / period, 1)[max(-start, 0) :]
        )
        other = other if len(other) > 1 else np.zeros(2)
    start = int(np.clip(start, 0, len(samples) - 2))
    time_scale = max(period * log_uniform(rng, 0.4, 1.6), 3.0)
    return faults.add_fault(
        samples, kind, time_scale=time_scale, seed=rng, size=size, start=start, other=other
    )[0]
