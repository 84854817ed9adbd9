"""Simulated noise, and the random sizes that everything here is drawn with."""

import numpy as np
from jaxtyping import Float
from scipy import fft

Rng = np.random.Generator
Samples = Float[np.ndarray, " time"]
Motion = Float[np.ndarray, "3 samples"]


def log_uniform(rng: Rng, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def peak(samples: np.ndarray) -> float:
    """Never zero, so that it can be divided by."""
    return float(np.abs(samples).max()) or 1.0


def rms(motion: Motion, start: float, stop: float) -> float:
    """Root mean square between two samples; tiny, never zero, if there are none."""
    part = motion[:, max(int(start), 0) : max(int(stop), 0)]
    return float(np.sqrt(np.vdot(part, part) / max(part.size, 1))) + 1e-12


def shaped(samples: Samples, gains: np.ndarray) -> Samples:
    """Filtered by a gain for each frequency of `rfftfreq(len(samples))`."""
    return fft.irfft(fft.rfft(samples) * gains, len(samples))


def white_noise(rng: Rng, *shape: int) -> np.ndarray:
    return rng.standard_normal(shape, dtype=np.float32)


def coloured_noise(spectrum: np.ndarray, count: int, rng: Rng) -> np.ndarray:
    """Gaussian noise of unit variance. `spectrum` runs from 0 Hz to the Nyquist frequency."""
    size = fft.next_fast_len(count, real=True)
    shape = np.interp(fft.rfftfreq(size), np.linspace(0, 0.5, len(spectrum)), spectrum)
    noise = fft.irfft(fft.rfft(rng.standard_normal(size)) * shape, size)[:count]
    return noise / (noise.std() or 1.0)


def surrogate(rng: Rng, motion: Motion, length: int) -> Motion:
    """Stationary noise of any length with the spectrum and the level of `motion`."""
    size = fft.next_fast_len(max(length, motion.shape[1]), real=True)
    taper = np.sin(np.linspace(0.05, np.pi - 0.05, motion.shape[1], dtype=np.float32))
    spectrum = fft.rfft(motion * taper, size)
    spectrum *= white_noise(rng, 3, 2 * spectrum.shape[1]).view(np.complex64)
    noise = fft.irfft(spectrum, size)
    return noise[:, :length] * (rms(motion, 0, size) / rms(noise, 0, size))


def microseism(length: int, rng: Rng) -> Samples:
    periods = log_uniform(rng, 100, 800) * rng.uniform(0.7, 1.4, (6, 1))
    waves = np.sin(2 * np.pi * (np.arange(length, dtype=np.float32) / periods + rng.random((6, 1))))
    return waves.sum(0) / 4
