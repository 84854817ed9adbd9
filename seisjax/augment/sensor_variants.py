"""Altered copies of a sensor's record, for the default event classifier to learn from.

Which components there are differs between data sets, so copies often lose some.
"""

from collections.abc import Sequence

import numpy as np
from scipy import fft, ndimage

from seisjax.augment.noise import Rng, log_uniform, white_noise
from seisjax.signal.event_features import RATE_HZ
from seisjax.signal.event_onsets import Record, as_sensor, find_sensor_onset

_SECOND = round(RATE_HZ)
_MOST_STRETCH = 0.12


def sensor_variant(record: Record, noises: Sequence[np.ndarray], rng: Rng) -> Record:
    """Stretched, tilted in spectrum, cut short, noisier, and with its onset moved or found anew."""
    present = np.flatnonzero(record.valid.any(axis=1))
    if len(present) > 1 and rng.random() < 0.3:
        alone = present[0] if rng.random() < 0.6 else rng.choice(present)
        record = as_sensor(Record(record.samples[alone], record.valid[alone], record.onset))
    rows = record.valid.any(axis=1)
    first = max(record.onset - round(rng.uniform(2, 10) * _SECOND), 0) if rng.random() < 0.4 else 0
    stop = record.onset + round(log_uniform(rng, 8, 70) * _SECOND) if rng.random() < 0.4 else None
    samples, valid = record.samples[rows, first:stop], record.valid[rows, first:stop]
    samples, valid, onset = _recorded_again(samples, valid, record.onset - first, noises, rng)
    if rng.random() < 0.5:
        onset = find_sensor_onset(samples, valid)
    else:
        onset = int(np.clip(onset + rng.uniform(-0.3, 0.7) * _SECOND, 0, samples.shape[1] - 1))
    whole = np.zeros((3, samples.shape[1]), np.float32), np.zeros((3, samples.shape[1]), bool)
    whole[0][rows], whole[1][rows] = samples, valid
    return Record(*whole, onset)


def _recorded_again(
    samples: np.ndarray, valid: np.ndarray, onset: int, noises: Sequence[np.ndarray], rng: Rng
) -> Record:
    """One transform stretches the record, adds noise, and gives it another site and rate."""
    count = samples.shape[1]
    size = fft.next_fast_len(count + _SECOND, real=True)
    wanted = round(size * (1 + rng.uniform(-_MOST_STRETCH, _MOST_STRETCH / 2)))
    new_size = fft.next_fast_len(wanted, real=True)
    spectra = np.zeros((len(samples), new_size // 2 + 1), np.complex64)
    shared = min(size, new_size) // 2 + 1
    spectra[:, :shared] = fft.rfft(samples, size)[:, :shared]
    frequencies = fft.rfftfreq(new_size, 1 / RATE_HZ)
    if len(noises) and rng.random() < 0.5:
        chosen = noises[int(rng.integers(len(noises)))]
        shape = np.interp(frequencies, np.linspace(0, RATE_HZ / 2, len(chosen)), chosen)
        shape *= size / (2 * np.linalg.norm(shape) + 1e-30)
        power = ndimage.uniform_filter1d(samples[:, onset:] ** 2, _SECOND).max(axis=1)
        level = np.sqrt(np.maximum(power, 0))[:, None] / log_uniform(rng, 5, 60)
        noise = white_noise(rng, len(samples), 2 * len(shape)).view(np.complex64)
        spectra += noise * (shape * level)
    gain = (frequencies + 1) ** rng.uniform(-0.4, 0.4)
    if rng.random() < 0.15:
        gain /= 1 + (frequencies / rng.uniform(8, 18)) ** 16
    stretch = new_size / size
    places = (np.arange(int(count * stretch)) / stretch).astype(int)
    moved = fft.irfft(spectra * gain.astype(np.float32), new_size)[:, : len(places)]
    return Record(moved * valid[:, places], valid[:, places], round(onset * stretch))
