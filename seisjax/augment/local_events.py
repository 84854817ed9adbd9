"""New earthquakes from old: stretched, filtered, tilted, moved further off, simulated."""

import dataclasses

import numpy as np
import scipy.fft
import scipy.signal
from jaxtyping import Float

from seisjax.augment.noise import Motion, Rng, log_uniform, rms, surrogate, white_noise
from seisjax.signal.onset_features import RATE_HZ

LONGEST_S_MINUS_P = 62 * RATE_HZ
LONGEST_LOCAL_S_MINUS_P = 28 * RATE_HZ


@dataclasses.dataclass(frozen=True)
class Example:
    """High-passed motion at 100 Hz (Z, then two horizontals; zeros if not recorded).

    Attributes:
        motion: The samples, without gaps.
        arrivals: A row for each event with the P and the S time, in samples; NaN
            where not picked. The first row is the event that the example was cut for.
        station: Examples of a much-recorded station are drawn less often.
        trust: How much the exact times count in training, from 0 to 1. That there are
            arrivals near them counts in full.
    """

    motion: Float[np.ndarray, "3 samples"]
    arrivals: Float[np.ndarray, "events 2"]
    station: str = ""
    trust: float = 1.0

    @property
    def onset(self) -> int:
        """The sample of the main event's first picked arrival."""
        return round(float(np.nanmin(self.arrivals[0])))


def two_pole(motion: np.ndarray, kind: str, corner_hz: float, q: float = 0.7) -> np.ndarray:
    """A causal `low`, `high` or `band` pass, which leaves onsets where they are."""
    k = np.tan(np.pi * min(corner_hz, 45.0) / RATE_HZ)
    numerator = {"low": [k * k, 2 * k * k, k * k], "high": [1, -2, 1], "band": [k, 0, -k]}
    denominator = [1 + k / q + k * k, 2 * (k * k - 1), 1 - k / q + k * k]
    return scipy.signal.lfilter(numerator[kind], denominator, motion).astype(np.float32)


def recolour(rng: Rng, motion: Motion) -> Motion:
    """The motion as another instrument or site might have recorded it."""
    draw = rng.random()
    if draw < 0.15:
        return two_pole(motion, "low", log_uniform(rng, 6, 30))
    if draw < 0.3:
        return two_pole(motion, "high", log_uniform(rng, 1.5, 6))
    if draw < 0.4:
        return np.diff(motion, prepend=motion[:, :1])
    if draw < 0.5:
        return motion + 2 * two_pole(motion, "band", log_uniform(rng, 2, 25), q=2)
    return motion


def cross_fade(first: Motion, second: Motion, overlap: int) -> Motion:
    """Join two unrelated signals, keeping the power steady over `overlap` samples."""
    angle = np.linspace(0, np.pi / 2, overlap, dtype=np.float32)
    joint = first[:, -overlap:] * np.cos(angle) + second[:, :overlap] * np.sin(angle)
    return np.concatenate([first[:, :-overlap], joint, second[:, overlap:]], axis=1)


def stretch(example: Example, factor: float) -> Example:
    """The example played about `factor` times slower."""
    length = example.motion.shape[1]
    old = scipy.fft.next_fast_len(length + 64, real=True)
    new = scipy.fft.next_fast_len(round(old * factor), real=True)
    motion = scipy.fft.irfft(scipy.fft.rfft(example.motion, old), new)
    motion = motion[:, : length * new // old]
    if factor > 1.3:
        motion = two_pole(motion, "high", 0.8)
    return Example(motion, example.arrivals * new / old)


def lengthen_coda(rng: Rng, example: Example, delay: float) -> Example:
    """More P coda, so that S follows P by `delay` samples, as at a station further off."""
    p, s = example.arrivals[0]
    if not (120 < s - p < delay - 100 and s < example.motion.shape[1]):
        return example
    extra = int(delay - (s - p))
    cut, overlap = int(s - max(30, 0.15 * (s - p))), 25
    coda = example.motion[:, int(p + 0.35 * (s - p)) : cut]
    filling = surrogate(rng, coda, extra + 2 * overlap)
    # The coda may fade, but not below the noise before the event.
    floor = min(1.0, rms(example.motion, p - 300, p - 20) / rms(coda, 0, cut))
    fading = max(log_uniform(rng, 0.25, 1), floor)
    progress = np.linspace(0, 1, filling.shape[1], dtype=np.float32)
    # Later P phases swell it, and are not to be picked.
    swell = np.interp(progress, np.linspace(0, 1, 10), [0, *rng.normal(0, 0.25, 8), 0])
    filling *= fading**progress * np.exp(swell, dtype=np.float32)
    motion = cross_fade(example.motion[:, :cut], filling, overlap)
    motion = cross_fade(motion, fading * example.motion[:, cut - overlap :], overlap)
    return Example(motion, example.arrivals + extra * (example.arrivals >= cut))


def rotate(rng: Rng, motion: Motion) -> Motion:
    """Turn the sensor to any azimuth, tilt it a little and vary its gains."""
    if not motion.any(axis=1).all():
        return motion
    azimuth, tilt = rng.uniform(0, 2 * np.pi), rng.normal(0, 0.15)
    cos, sin = np.cos([azimuth, tilt]), np.sin([azimuth, tilt])
    turn = np.array([[1, 0, 0], [0, cos[0], -sin[0]], [0, sin[0], cos[0]]])
    lean = np.array([[cos[1], -sin[1], 0], [sin[1], cos[1], 0], [0, 0, 1]])
    gains = np.exp(rng.normal(0, [[0.25], [0.1], [0.1]]))
    return (gains * (lean @ turn)).astype(np.float32) @ motion


def enlarge(rng: Rng, example: Example) -> Example:
    """A large earthquake, as the sum of many copies of a small one over a rupture's time."""
    if example.onset < 150:
        return example
    duration = int(log_uniform(rng, 30, 1200))
    time = np.linspace(0, 1, duration, dtype=np.float32)
    growth = log_uniform(rng, 0.03, 0.5) + time ** rng.uniform(0.5, 2)
    rupture = two_pole(white_noise(rng, duration), "low", log_uniform(rng, 1.5, 8))
    rupture *= growth * np.minimum(3 * (1 - time), 1) / rupture.std()
    rupture[0] = log_uniform(rng, 0.5, 4)
    quiet = np.pad(example.motion[:, 30 : example.onset - 30], ((0, 0), (duration, 0)), "reflect")
    padded = np.concatenate([quiet[:, : duration - 1], example.motion], axis=1)
    motion = scipy.signal.fftconvolve(padded, rupture[None], "valid", axes=1)
    return Example(motion.astype(np.float32), example.arrivals)


def submerge(rng: Rng, motion: Motion) -> Motion:
    """As on the sea floor: soft sediment rings on the horizontals, and the water echoes."""
    ringing = two_pole(motion, "band", log_uniform(rng, 2, 9), q=rng.uniform(2, 8))
    sizes = np.array([[0.2], [1], [1]], np.float32) * np.float32(log_uniform(rng, 0.3, 2))
    motion = motion + sizes * ringing
    lag = int(rng.uniform(100, 750))
    motion[0, lag:] -= rng.uniform(0.1, 0.8) * motion[0, :-lag]
    return motion


def vary(rng: Rng, example: Example, delay: float | None = None) -> Example:
    """A random relative of a real example; with `delay`, one whose S is about that late."""
    own_delay, trust, draw = np.fmax(np.ptp(example.arrivals[0]), 1), example.trust, rng.random()
    if delay or draw < 0.65:
        factor = log_uniform(rng, *((1.2, 4) if delay else (0.6, 1.5) if draw < 0.53 else (1.5, 3)))
        factor = min(factor, max((delay or LONGEST_LOCAL_S_MINUS_P) / own_delay, 1))
        example, trust = stretch(example, factor), trust / max(factor, 1)
    if delay or rng.random() < 0.1:
        example = lengthen_coda(rng, example, delay or rng.uniform(300, LONGEST_LOCAL_S_MINUS_P))
    if rng.random() < (0.2 if delay else 0.07):
        example = enlarge(rng, example)
    motion = recolour(rng, example.motion)
    if rng.random() < 0.08:
        motion = submerge(rng, motion)
    return Example(rotate(rng, motion), example.arrivals, trust=trust)


def _wave(
    rng: Rng,
    length: int,
    direction: np.ndarray,
    coda_shares: np.ndarray,
    rise_s: float,
    decay_s: float,
) -> Motion:
    """A polarised direct wave and its scattered coda, from the first sample on."""
    time = np.arange(1, length + 1, dtype=np.float32) / np.float32(RATE_HZ)
    ring_s = log_uniform(rng, 0.08, 0.8) + rise_s
    direct = -np.expm1(-time / rise_s) * np.exp(-np.minimum(time / ring_s, 30))
    coda = -np.expm1(-time / (rise_s + log_uniform(rng, 0.05, 0.6)))
    coda *= log_uniform(rng, 0.2, 0.9) * (1 + time / decay_s) ** -2
    noise = white_noise(rng, 4, length)
    return direction[:, None] * direct * noise[3] + coda_shares[:, None] * coda * noise[:3]


def simulate(rng: Rng, delay: int | None = None) -> Example:
    """A simulated earthquake over faint noise, whose S follows its P by `delay` samples."""
    coda = max(1500, delay or 0)
    delay = delay or int(log_uniform(rng, 40, LONGEST_LOCAL_S_MINUS_P))
    p, length = 400, 400 + delay + coda
    delay_s = delay / RATE_HZ
    corner = log_uniform(rng, 5, 30) / (1 + delay_s / 10)
    rise = log_uniform(rng, 0.004, 0.06) * (1 + delay_s / 4)
    decay = (1 + delay_s) * log_uniform(rng, 0.5, 3)
    incidence, swing = rng.uniform(0.05, 0.8), rng.uniform(0, np.pi)
    cos, sin = np.cos(incidence), np.sin(incidence)
    along = np.array([cos, sin, 0])
    across = np.cos(swing) * np.array([-sin, cos, 0]) + [0, 0, np.sin(swing)]
    p_wave = _wave(rng, length - p, along, np.array([0.8, 0.5, 0.5]), rise, decay)
    s_wave = _wave(
        rng, length - p - delay, across, np.array([0.4, 0.7, 0.7]), 2 * rise, decay / 2 + 0.5
    )
    motion = np.zeros((3, length), np.float32)
    motion[:, p:] = two_pole(p_wave, "band", corner)
    s_wave = two_pole(s_wave, "band", corner * rng.uniform(0.5, 0.95))
    motion[:, p + delay :] += log_uniform(rng, 1, 8) * s_wave
    motion = two_pole(motion, "low", 2.5 * corner)
    floor = recolour(rng, white_noise(rng, 3, length))
    motion += floor * rms(motion, p, p + 100) / log_uniform(rng, 10, 300)
    return Example(rotate(rng, motion), np.array([[p, p + delay]], float))
