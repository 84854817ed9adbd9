"""Simulated three-component records of the default classifier's six classes, and of swarms."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage, signal

from seisjax.augment import event_types
from seisjax.augment.event_types import LENGTH_S, ONSET_S, Phase, background
from seisjax.augment.faults import add_fault
from seisjax.augment.noise import Rng, coloured_noise, log_uniform, peak
from seisjax.augment.variants import noise_spectra
from seisjax.io.waveforms.resampling import resample
from seisjax.io.waveforms.segments import SegmentData
from seisjax.signal.event_features import LENGTH, ONSET, RATE_HZ
from seisjax.signal.event_onsets import Record

CLASSES = (*event_types.CLASSES, "noise")
CHANNEL_CLASSES = ("spike", "monochromatic")

_SECOND = round(RATE_HZ)
_TIMES = np.arange(round(LENGTH_S * RATE_HZ)) / RATE_HZ - ONSET_S


def simulate_sensor(label: str, rng: Rng, noises: Sequence[np.ndarray] = ()) -> list[SegmentData]:
    """The vertical and the horizontals, or one channel for `CHANNEL_CLASSES`."""
    if label in CHANNEL_CLASSES:
        return [_fault(label, rng, noises)]
    site = [noises[int(rng.integers(len(noises)))]] if len(noises) else []
    rows = np.array([background(len(_TIMES), RATE_HZ, rng, site) for _ in range(3)])
    if label == "noise":
        # Wind and traffic come and go.
        gusts = ndimage.gaussian_filter1d(rng.normal(size=len(_TIMES)), rng.uniform(1, 8) * _SECOND)
        rows *= np.exp(gusts / gusts.std() * rng.uniform(0, 0.3))
    else:
        rows += _earthquake(label, rng) * log_uniform(rng, 6, 1000)
    if label == "local" and peak(rows) > 100 and rng.random() < 0.2:
        rail = peak(rows) * rng.uniform(0.15, 0.7)
        rows = np.clip(rows, -rail, rail)
    return [_data(row) for row in rows]


def steady_noise(rng: Rng) -> list[SegmentData]:
    """An instrument's own, white or red, on one or three components of any usual rate."""
    rate_hz = float(rng.choice([20, 40, 50, 100, 100, 200]))
    count = round(log_uniform(rng, 15, 150) * rate_hz)
    spectrum = (np.linspace(0, rate_hz / 2, 257) + 0.2) ** min(rng.uniform(-1.5, 0.8), 0)
    return [
        SegmentData(coloured_noise(spectrum, count, rng), np.ones(count, bool), rate_hz)
        for _ in range(rng.choice([1, 3]))
    ]


def broadened(
    components: Sequence[np.ndarray], rate_hz: float, distance_km: float, rng: Rng
) -> list[SegmentData]:
    """A slow record at `RATE_HZ`. The frequencies that it lacks follow its highest ones in time."""
    highest = signal.butter(3, (0.15 * rate_hz, 0.3 * rate_hz), "band", fs=rate_hz, output="sos")
    frequencies, edge_hz = np.linspace(0, RATE_HZ / 2, 257), 0.3 * rate_hz
    t_star = (0.02 + distance_km / 8000) * log_uniform(rng, 0.4, 2)
    spectrum = np.exp(-np.pi * t_star * (frequencies - edge_hz)) * (frequencies > edge_hz)
    spectrum *= np.maximum(frequencies / edge_hz, 1) ** rng.uniform(-1, 0.3)
    # So that the spectrum is level across the edge.
    level = np.sqrt((spectrum**2).sum() * frequencies[1] / (0.15 * rate_hz))
    found = []
    for samples in components:
        samples = samples - np.median(samples[:20])
        power = ndimage.gaussian_filter1d(signal.sosfilt(highest, samples) ** 2, 0.6 * rate_hz)
        fast = resample(samples, rate_hz / RATE_HZ)
        places = np.arange(len(fast)) * rate_hz / RATE_HZ
        envelope = np.interp(places, np.arange(len(power)), np.sqrt(power))
        found.append(_data(fast + coloured_noise(spectrum, len(fast), rng) * envelope * level))
    return found


def in_sequence(record: Record, others: Sequence[Record], rng: Rng) -> Record:
    """A sensor's short record in a whole window of its noise, with others before and after it."""
    rows, count = np.asarray(record.valid.any(axis=1)), LENGTH + ONSET
    samples = _placed(record, 2 * ONSET, count)
    before = record.samples[:, : max(record.onset - _SECOND, _SECOND)]
    spectra = noise_spectra([record])
    for row, level in zip(samples, before.std(axis=1), strict=True):
        row += background(count, RATE_HZ, rng, spectra) * min(level, 0.08) * rng.uniform(0.7, 1.2)
    for _ in range(rng.choice(5, p=[0.2, 0.25, 0.25, 0.15, 0.15])):
        earlier = rng.random() < 0.3
        lag_s = -rng.uniform(4, 20) if earlier else rng.uniform(5, 70)
        size = log_uniform(rng, 0.1, 3 if earlier else 30)
        other = others[int(rng.integers(len(others)))]
        samples += _placed(other, 2 * ONSET + round(lag_s * RATE_HZ), count) * size
    onset = 2 * ONSET
    if rng.random() < 0.2:
        # A trigger often fires on S.
        early = record.samples[:, record.onset : record.onset + 8 * _SECOND]
        onset += max(int((early**2).sum(axis=0).argmax()) - _SECOND // 4, 0)
    return Record(samples * rows[:, None], np.repeat(rows[:, None], count, axis=1), onset)


def _placed(record: Record, onset: int, count: int) -> np.ndarray:
    """From just before its onset, and dying away at its end."""
    first = max(record.onset - _SECOND, 0)
    part = record.samples[:, first:]
    rising, falling = np.arange(part.shape[1]) / 10, np.linspace(3, 0, part.shape[1])
    part = part * np.minimum(rising, 1) * np.minimum(falling, 1) ** 2
    start = max(onset - (record.onset - first), 0)
    return np.pad(part, ((0, 0), (start, count)))[:, :count]


def _data(samples: np.ndarray) -> SegmentData:
    return SegmentData(samples, np.ones(len(samples), bool), RATE_HZ)


def _fault(label: str, rng: Rng, noises: Sequence[np.ndarray]) -> SegmentData:
    if label != "spike" or rng.random() < 0.65:
        return event_types.simulate(label, rng, noises)
    kind = "spike_train" if rng.random() < 0.7 else "boxcars"
    noise = background(len(_TIMES), RATE_HZ, rng, noises)
    return _data(add_fault(noise, kind, time_scale=25, seed=rng)[0])


def _earthquake(label: str, rng: Rng) -> np.ndarray:
    phases, corner_hz = event_types.draw_phases(label, rng)
    if label == "local" and rng.random() < 0.25:
        # A large one ruptures for seconds.
        rupture_s = log_uniform(rng, 1, 10)
        corner_hz = 1.5 / rupture_s
        phases = [
            (delay, rise + rupture_s / 3, decay + rupture_s / 2, size, t_star)
            for delay, rise, decay, size, t_star in phases
        ]
    elif label == "teleseism" and rng.random() < 0.5:
        # Explosions and deep earthquakes are brief, and under shields keep their high frequencies.
        corner_hz, t_star = log_uniform(rng, 1, 4), rng.uniform(0.12, 0.5)
        phases = [
            (0, log_uniform(rng, 0.1, 1), log_uniform(rng, 1, 6), 1, t_star),
            (1, 2, log_uniform(rng, 10, 50), log_uniform(rng, 0.05, 0.5), t_star),
        ]
    steep = log_uniform(rng, 1, 3)

    def sized(phase: Phase, factor: float) -> Phase:
        return (*phase[:3], phase[3] * factor, phase[4])

    rows = [
        event_types.shaking(
            [sized(phases[0], factor), *phases[1:]], corner_hz, _TIMES, RATE_HZ, rng
        )
        for factor in (steep**0.5, steep**-0.5, steep**-0.5)
    ]
    return np.array(rows) * rng.uniform(0.6, 1, (3, 1))
