"""Simulated short-period records of the five classes.

An earthquake is made by the stochastic method: for each phase, Gaussian noise with an
omega-squared source spectrum and the path's attenuation, under an envelope that lengthens with
distance. It has the look of the class, and is no synthetic seismogram.
"""

from collections.abc import Sequence

import numpy as np

from seisjax.augment.noise import Rng, coloured_noise, log_uniform
from seisjax.io.waveforms.segments import SegmentData

CLASSES = ("local", "regional", "teleseism", "spike", "monochromatic")
LENGTH_S, ONSET_S = 110.0, 25.0
# Its delay, rise and decay in seconds, its size, and its attenuation t*.
Phase = tuple[float, float, float, float, float]


def simulate(label: str, rng: Rng, noises: Sequence[np.ndarray] = ()) -> SegmentData:
    """With its onset at `ONSET_S`. `noises` are amplitude spectra up to 25 Hz to draw from."""
    rate_hz = float(rng.choice([50, 100]))
    times = np.arange(round(LENGTH_S * rate_hz)) / rate_hz - ONSET_S
    if label == "spike":
        signal, strength = _spikes(times, rate_hz, rng), log_uniform(rng, 12, 3000)
        if rng.random() < 0.4:
            event = _earthquake("local", times - rng.uniform(-20, 40), rate_hz, rng)
            signal += event * log_uniform(rng, 0.01, 0.25)
    elif label == "monochromatic":
        signal, strength = _tone(times, rng), log_uniform(rng, 3, 200)
    else:
        signal, strength = _earthquake(label, times, rate_hz, rng), log_uniform(rng, 8, 1000)
    samples = strength * signal + background(len(times), rate_hz, rng, noises)
    return SegmentData(samples, np.ones(len(times), bool), rate_hz)


def background(
    count: int, rate_hz: float, rng: Rng, noises: Sequence[np.ndarray] = ()
) -> np.ndarray:
    frequencies = np.linspace(0, rate_hz / 2, 257)
    if len(noises):
        chosen = noises[int(rng.integers(len(noises)))]
        spectrum = np.interp(frequencies, np.linspace(0, 25, len(chosen)), chosen)
    else:
        spectrum = (frequencies + 0.5) ** rng.uniform(-1.5, 0) * np.minimum(frequencies, 0.5)
    return coloured_noise(spectrum, count, rng)


def _earthquake(label: str, times: np.ndarray, rate_hz: float, rng: Rng) -> np.ndarray:
    return shaking(*draw_phases(label, rng), times, rate_hz, rng)


def draw_phases(label: str, rng: Rng) -> tuple[list[Phase], float]:
    """An earthquake's phases, with P first, and its corner frequency."""
    phases: list[Phase]
    if label == "local":
        distance_km, corner_hz = log_uniform(rng, 3, 130), log_uniform(rng, 2, 25)
        lag, t_star = distance_km / 8, rng.uniform(0.01, 0.06) + distance_km / 4000
        phases = [
            (0, 0.05, 0.4 + lag * rng.uniform(0.2, 0.8), 1, t_star),
            (
                lag,
                0.1 + lag / 20,
                (1 + lag / 3) * log_uniform(rng, 0.5, 2),
                log_uniform(rng, 0.4, 5),
                1.4 * t_star,
            ),
        ]
    elif label == "regional":
        distance_km, corner_hz = log_uniform(rng, 180, 2000), log_uniform(rng, 0.7, 8)
        t_star = (0.03 + distance_km / 12_000) * log_uniform(rng, 0.5, 2)
        pg, sn, lg = (distance_km * (1 / v - 1 / 8) + d for v, d in ((6, -6), (4.6, 4), (3.5, -6)))
        coda = 5 + distance_km**0.5 * rng.uniform(0.4, 1.4)
        phases = [
            (0, log_uniform(rng, 0.2, 4), coda, 1, t_star),
            (max(pg, 1), 1, coda, log_uniform(rng, 0.3, 3) * np.exp(-distance_km / 600), t_star),
            (sn, 2, coda, log_uniform(rng, 0.3, 2), 1.4 * t_star),
            (lg, 3, coda, log_uniform(rng, 0.8, 5), 1.8 * t_star),
        ]
    else:
        corner_hz, t_star = log_uniform(rng, 0.1, 2), rng.uniform(0.35, 1.2)
        phases = [
            (0, log_uniform(rng, 0.2, 2), log_uniform(rng, 1.5, 8) / corner_hz**0.5, 1, t_star),
            (1, 3, log_uniform(rng, 15, 60), log_uniform(rng, 0.05, 0.5), t_star),
            (
                log_uniform(rng, 3, 80),
                0.5,
                log_uniform(rng, 2, 8),
                log_uniform(rng, 0.05, 1),
                t_star,
            ),
        ]
    return phases, corner_hz


def shaking(
    phases: Sequence[Phase], corner_hz: float, times: np.ndarray, rate_hz: float, rng: Rng
) -> np.ndarray:
    """One component, with a peak of one."""
    frequencies = np.linspace(0, rate_hz / 2, 513)
    spectrum = frequencies / (1 + (frequencies / corner_hz) ** 2)
    seismometer_hz = rng.choice([0.4, 1.0])
    spectrum *= frequencies**2 / np.sqrt(frequencies**4 + seismometer_hz**4)
    site = np.interp(np.log(frequencies + 0.3), np.linspace(-1, 4, 12), rng.normal(0, 0.4, 12))
    signal = np.zeros(len(times))
    for delay, rise, decay, size, attenuation in phases:
        shaped = spectrum * np.exp(site - np.pi * frequencies * attenuation)
        since = np.maximum(times - delay, 0)
        envelope = -np.expm1(-since / rise) / (1 + since / (3 * decay)) ** 3
        signal += size * envelope * coloured_noise(shaped, len(times), rng)
    return signal / np.abs(signal).max()


def _spikes(times: np.ndarray, rate_hz: float, rng: Rng) -> np.ndarray:
    signal = np.zeros(len(times))
    width, shape = int(rng.choice([1, 1, 1, 2, 3, 5])), rng.integers(4)
    lags = np.arange(40)
    pulse = (lags < width).astype(float)
    if shape == 1:
        pulse -= np.roll(pulse, width) * rng.uniform(0.3, 1)
    elif shape == 2:
        pulse = np.exp(-lags / (width * rng.uniform(0.5, 2))) * np.cos(lags * rng.uniform(0, 2))
    others = int(log_uniform(rng, 1, 60)) if rng.random() < 0.5 else 0
    places = [round(ONSET_S * rate_hz), *rng.integers(0, len(times) - len(lags), others)]
    for place, size in zip(places, [1, *rng.uniform(-0.3, 0.9, others)], strict=True):
        signal[place : place + len(lags)] += size * pulse
    return signal


def _tone(times: np.ndarray, rng: Rng) -> np.ndarray:
    frequency_hz = log_uniform(rng, 1, 21)
    wander = np.interp(times, np.linspace(times[0], times[-1], 30), rng.normal(size=30))
    phase = 2 * np.pi * frequency_hz * times + wander * rng.uniform(0, 2)
    wave = np.sin(phase)
    if rng.random() < 0.3 and frequency_hz < 10:
        wave += rng.uniform(0, 0.5) * np.sin(2 * phase + rng.uniform(0, 6))
    if rng.random() < 0.4:
        return wave * (1 + rng.uniform(0, 0.2) * wander)
    length_s = max(log_uniform(rng, 3, 70), 10 / frequency_hz)
    hump = np.sin(np.pi * np.clip(times / length_s, 0, 1))
    return wave * np.maximum(hump, 0) ** log_uniform(rng, 0.1, 2)
