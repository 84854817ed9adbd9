"""Altered copies of a labelled short-period record, for `screen` and `classify` to learn from.

The length, the noise, the bandwidth and the onset's place all differ more between data sets than
between classes, and each would otherwise give the class away.
"""

from collections.abc import Sequence

import numpy as np
from scipy import fft, signal

from seisjax.augment.faults import add_fault
from seisjax.augment.noise import Rng, Samples, coloured_noise, log_uniform, microseism, peak
from seisjax.io.waveforms.resampling import resample, resample_mask
from seisjax.signal.event_features import LENGTH, ONSET, RATE_HZ
from seisjax.signal.event_onsets import Record, find_onset

_SHORTEST_CUT = 400
_FILLS_THE_RECORD = ("dead", "monochromatic", "noise")
# Each fault, what a label calls it and how often it is drawn; then its sizes and time scales.
_FAULTS = (
    ("spike_train", "spike", 12, None, None),
    ("step", "step", 2, (0.8, 50), (25, 25)),
    ("boxcars", "step", 3, None, None),
    ("dead", "dead", 2, None, None),
    ("rails", "clipped", 7, None, None),
    ("hum", "monochromatic", 4, None, None),
    ("constant_fill", "dropout", 4, None, None),
    ("pulse", "transient", 2, (2, 50), (10, 200)),
    ("calibration", "transient", 2, (2, 50), (15, 200)),
    ("burst", "burst", 3, None, None),
)
_SECOND = round(RATE_HZ)
_STRETCHES = (0.88, 0.92, 0.96, 1.0, 1.04, 1.08, 1.12)
_NOISE_FRAME = 128


def real_variant(samples: Samples, meaning: str, rng: Rng) -> tuple[Samples, str]:
    """The same recording cut or recorded another way, and what its label still says."""
    samples = samples - np.median(samples)
    if meaning in ("good", "signal", "noise"):
        return _valid_variant(samples, meaning, rng)
    if meaning in ("bad", "dropout") or rng.random() < 0.2:
        return _stretched_edges(samples, rng), meaning
    if meaning in _FILLS_THE_RECORD:
        return _cut(samples, None, rng), meaning
    sharpest = np.abs(np.diff(samples, prepend=samples[0])) if meaning == "spike" else 0
    return _cut(samples, int(np.argmax(np.abs(samples) + sharpest)), rng), meaning


def faulted_variant(samples: Samples, rng: Rng) -> tuple[Samples, str]:
    """A valid recording with one simulated artifact that dominates it, and the artifact's kind."""
    samples, _ = _valid_variant(samples - np.median(samples), "good", rng)
    samples = samples - np.median(samples)
    shares = np.array([share for _, _, share, *_ in _FAULTS], float)
    kind, meaning, _, sizes, scales = _FAULTS[rng.choice(len(_FAULTS), p=shares / shares.sum())]
    size, time_scale = (
        log_uniform(rng, *sizes) if sizes else None,
        25.0 if scales is None else log_uniform(rng, *scales),
    )
    return add_fault(samples, kind, time_scale=time_scale, seed=rng, size=size)[0], meaning


def _cut(samples: Samples, holding: int | None, rng: Rng) -> Samples:
    if len(samples) <= _SHORTEST_CUT:
        return samples
    length = int(log_uniform(rng, max(_SHORTEST_CUT, len(samples) / 10), len(samples)))
    start = rng.integers(len(samples)) if holding is None else holding
    start = int(np.clip(start - rng.uniform(0.05, 0.8) * length, 0, len(samples) - length))
    return samples[start : start + length]


def _stretched_edges(samples: Samples, rng: Rng) -> Samples:
    """Mirrors a little more onto each end: where the fault lies is unknown, so none is cut."""
    return np.pad(samples, rng.integers(len(samples) // 30 + 1, size=2), "reflect")


def _valid_variant(samples: Samples, meaning: str, rng: Rng) -> tuple[Samples, str]:
    if rng.random() < 0.25 and len(samples) > 4 * _SHORTEST_CUT:
        samples = resample(samples, rng.choice([2, 2, 3, 4]))[5:-5]
    elif rng.random() < 0.12:
        samples = resample(samples, 1 / rng.choice([2, 3]))[20:-20]
    if rng.random() < 0.15:
        low = log_uniform(rng, 0.005, 0.1)
        band = signal.butter(
            2, [low, min(low * log_uniform(rng, 4, 30), 0.9)], "band", output="sos"
        )
        samples = signal.sosfiltfilt(band, samples)
    if rng.random() < 0.2:
        samples, meaning = _cut(samples, None, rng), "noise" if meaning == "noise" else "good"
    elif rng.random() < 0.65:
        samples = _cut(samples, int(np.argmax(np.abs(np.diff(samples)))), rng)
    if rng.random() < 0.2:
        samples = samples + microseism(len(samples), rng) * peak(samples) * log_uniform(
            rng, 0.02, 1
        )
    if rng.random() < 0.15:
        hiss = rng.normal(size=len(samples)) * peak(samples) * log_uniform(rng, 0.002, 0.1)
        samples = samples + hiss
    if rng.random() < 0.1:
        phase = np.arange(len(samples)) * log_uniform(rng, 0.2, 3)
        samples = samples + np.sin(phase) * samples.std() * log_uniform(rng, 0.05, 0.5)
    if rng.random() < 0.3:
        # A digitiser with few counts to spare, on which the motion is still well resolved.
        count = min(np.median(np.abs(samples - np.median(samples))) / 1.5, peak(samples) / 25)
        samples = np.round(samples / ((count or 1.0) * log_uniform(rng, 0.1, 1)))
    return samples, meaning


def trimmed(record: Record) -> Record:
    """No more of the record than a variant can use."""
    first = max(record.onset - 2 * ONSET, 0)
    part = slice(first, record.onset + LENGTH)
    samples, valid = record.samples[..., part], record.valid[..., part].copy()
    sizes = np.abs(samples).max(axis=-1, keepdims=True)
    samples = samples / np.where(sizes > 0, sizes, 1.0)
    return Record(samples.astype(np.float32), valid, record.onset - first)


def noise_spectra(records: Sequence[Record]) -> list[np.ndarray]:
    """Amplitude spectra of what comes before the onsets."""
    spectra = []
    for rows, masks, onset in records:
        samples, valid = np.atleast_2d(rows)[0], np.atleast_2d(masks)[0]
        count = max(onset - _SECOND, 0) // _NOISE_FRAME
        before = samples[: count * _NOISE_FRAME].reshape(count, _NOISE_FRAME)
        if count and valid[: before.size].all() and before.any():
            power = np.abs(fft.rfft(before * np.hanning(_NOISE_FRAME))) ** 2
            spectra.append(np.sqrt(power.mean(axis=0)))
    return spectra


def event_variant(
    record: Record, noises: Sequence[np.ndarray], rng: Rng, *, keep_onset: bool
) -> Record:
    """With `keep_onset` the onset only jitters; without, it is often found anew."""
    step = float(rng.choice(_STRETCHES))
    samples, valid = resample(record.samples, step), resample_mask(record.valid, step)
    onset = round(record.onset / step)
    first = max(onset - round(rng.uniform(2, 10) * _SECOND), 0) if rng.random() < 0.4 else 0
    after = round(log_uniform(rng, 6, 70) * _SECOND)
    stop = onset + after if rng.random() < 0.55 else len(samples)
    samples, valid, onset = samples[first:stop], valid[first:stop], onset - first

    if len(noises) and rng.random() < 0.5:
        strength = np.sqrt(np.convolve(samples[onset:] ** 2, np.ones(_SECOND) / _SECOND).max())
        noise = coloured_noise(noises[int(rng.integers(len(noises)))], len(samples), rng)
        samples = samples + noise * strength / log_uniform(rng, 4, 60)
    samples = _reshaped(samples, rng) * valid
    if not keep_onset and rng.random() < 0.5:
        return Record(samples, valid, find_onset(samples, valid))
    onset += round(rng.uniform(-0.3, 0.7) * _SECOND)
    return Record(samples, valid, int(np.clip(onset, 0, len(samples) - 1)))


def _reshaped(samples: np.ndarray, rng: Rng) -> np.ndarray:
    """As if recorded at another site, and now and then at a lower rate."""
    size = fft.next_fast_len(len(samples) + _SECOND, real=True)
    frequencies = fft.rfftfreq(size, 1 / RATE_HZ)
    gain = (frequencies + 1) ** rng.uniform(-0.4, 0.4)
    if rng.random() < 0.15:
        gain /= 1 + (frequencies / rng.uniform(8, 18)) ** 16
    return fft.irfft(fft.rfft(samples, size) * gain, size)[: len(samples)]
