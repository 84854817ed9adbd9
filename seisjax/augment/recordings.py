"""Altered copies of a training record, so that a model learns the event and not its recording.

The length, the noise, the bandwidth and the onset's place all differ more between data sets than
between classes, and each would otherwise give the class away.
"""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from seisjax.signal.event_features import LENGTH, ONSET, RATE_HZ
from seisjax.tasks.classify.records import Record, change_rate, find_onset

_SECOND = round(RATE_HZ)
_STRETCHES = (0.88, 0.92, 0.96, 1.0, 1.04, 1.08, 1.12)
_NOISE_FRAME = 128


def trimmed(record: Record) -> Record:
    """No more of the record than a variant can use."""
    first = max(record.onset - 2 * ONSET, 0)
    part = slice(first, record.onset + LENGTH)
    samples = record.samples[part] / (np.abs(record.samples[part]).max() or 1.0)
    return Record(samples.astype(np.float32), record.valid[part].copy(), record.onset - first)


def noise_spectra(records: Sequence[Record]) -> list[np.ndarray]:
    """Amplitude spectra of what comes before the onsets."""
    spectra = []
    for samples, valid, onset in records:
        count = max(onset - _SECOND, 0) // _NOISE_FRAME
        before = samples[: count * _NOISE_FRAME].reshape(count, _NOISE_FRAME)
        if count and valid[: before.size].all() and before.any():
            power = np.abs(fft.rfft(before * np.hanning(_NOISE_FRAME))) ** 2
            spectra.append(np.sqrt(power.mean(axis=0)))
    return spectra


def coloured_noise(spectrum: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Gaussian noise of unit variance. `spectrum` runs from 0 Hz to the Nyquist frequency."""
    size = fft.next_fast_len(count, real=True)
    shape = np.interp(fft.rfftfreq(size), np.linspace(0, 0.5, len(spectrum)), spectrum)
    noise = fft.irfft(fft.rfft(rng.standard_normal(size)) * shape, size)[:count]
    return noise / (noise.std() or 1.0)


def variant(
    record: Record, noises: Sequence[np.ndarray], rng: np.random.Generator, *, keep_onset: bool
) -> Record:
    """With `keep_onset` the onset only jitters; without, it is often found anew."""
    step = float(rng.choice(_STRETCHES))
    samples, valid = change_rate(record.samples, record.valid, step)
    onset = round(record.onset / step)
    first = max(onset - round(rng.uniform(2, 10) * _SECOND), 0) if rng.random() < 0.4 else 0
    after = round(np.exp(rng.uniform(np.log(6), np.log(70))) * _SECOND)
    stop = onset + after if rng.random() < 0.55 else len(samples)
    samples, valid, onset = samples[first:stop], valid[first:stop], onset - first

    if len(noises) and rng.random() < 0.5:
        strength = np.sqrt(np.convolve(samples[onset:] ** 2, np.ones(_SECOND) / _SECOND).max())
        noise = coloured_noise(noises[int(rng.integers(len(noises)))], len(samples), rng)
        samples = samples + noise * strength / np.exp(rng.uniform(np.log(4), np.log(60)))
    samples = _reshaped(samples, rng) * valid
    if not keep_onset and rng.random() < 0.5:
        return Record(samples, valid, find_onset(samples, valid))
    onset += round(rng.uniform(-0.3, 0.7) * _SECOND)
    return Record(samples, valid, int(np.clip(onset, 0, len(samples) - 1)))


def _reshaped(samples: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """As if recorded at another site, and now and then at a lower rate."""
    size = fft.next_fast_len(len(samples) + _SECOND, real=True)
    frequencies = fft.rfftfreq(size, 1 / RATE_HZ)
    gain = (frequencies + 1) ** rng.uniform(-0.4, 0.4)
    if rng.random() < 0.15:
        gain /= 1 + (frequencies / rng.uniform(8, 18)) ** 16
    return fft.irfft(fft.rfft(samples, size) * gain, size)[: len(samples)]
