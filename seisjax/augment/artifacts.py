"""More training examples from one labelled piece: other cuts and sensors, and simulated faults."""

from collections.abc import Callable

import numpy as np
from jaxtyping import Float
from scipy import signal

from seisjax.augment.faults import add_fault

Samples = Float[np.ndarray, " time"]
Rng = np.random.Generator

_SHORTEST_CUT = 400
_FILLS_THE_RECORD = ("dead", "monochromatic", "noise")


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
    shares = np.array([share for _, _, share in _FAULTS], float)
    make, kind, _ = _FAULTS[rng.choice(len(_FAULTS), p=shares / shares.sum())]
    return make(samples, rng), kind


def _between(rng: Rng, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _peak(samples: Samples) -> float:
    return float(np.abs(samples).max()) or 1.0


def _cut(samples: Samples, holding: int | None, rng: Rng) -> Samples:
    if len(samples) <= _SHORTEST_CUT:
        return samples
    length = int(_between(rng, max(_SHORTEST_CUT, len(samples) / 10), len(samples)))
    start = rng.integers(len(samples)) if holding is None else holding
    start = int(np.clip(start - rng.uniform(0.05, 0.8) * length, 0, len(samples) - length))
    return samples[start : start + length]


def _stretched_edges(samples: Samples, rng: Rng) -> Samples:
    """Mirrors a little more onto each end: where the fault lies is unknown, so none is cut."""
    return np.pad(samples, rng.integers(len(samples) // 30 + 1, size=2), "reflect")


def _valid_variant(samples: Samples, meaning: str, rng: Rng) -> tuple[Samples, str]:
    if rng.random() < 0.25 and len(samples) > 4 * _SHORTEST_CUT:
        samples = signal.resample_poly(samples, 1, rng.choice([2, 2, 3, 4]), padtype="line")[5:-5]
    elif rng.random() < 0.12:
        samples = signal.resample_poly(samples, rng.choice([2, 3]), 1, padtype="line")[20:-20]
    if rng.random() < 0.15:
        low = _between(rng, 0.005, 0.1)
        band = signal.butter(2, [low, min(low * _between(rng, 4, 30), 0.9)], "band", output="sos")
        samples = signal.sosfiltfilt(band, samples)
    if rng.random() < 0.2:
        samples, meaning = _cut(samples, None, rng), "noise" if meaning == "noise" else "good"
    elif rng.random() < 0.65:
        samples = _cut(samples, int(np.argmax(np.abs(np.diff(samples)))), rng)
    if rng.random() < 0.2:
        samples = samples + _microseism(len(samples), rng) * _peak(samples) * _between(rng, 0.02, 1)
    if rng.random() < 0.15:
        hiss = rng.normal(size=len(samples)) * _peak(samples) * _between(rng, 0.002, 0.1)
        samples = samples + hiss
    if rng.random() < 0.1:
        phase = np.arange(len(samples)) * _between(rng, 0.2, 3)
        samples = samples + np.sin(phase) * samples.std() * _between(rng, 0.05, 0.5)
    if rng.random() < 0.3:
        # A digitiser with few counts to spare, on which the motion is still well resolved.
        count = min(np.median(np.abs(samples - np.median(samples))) / 1.5, _peak(samples) / 25)
        samples = np.round(samples / ((count or 1.0) * _between(rng, 0.1, 1)))
    return samples, meaning


def _microseism(length: int, rng: Rng) -> Samples:
    periods = _between(rng, 100, 800) * rng.uniform(0.7, 1.4, (6, 1))
    waves = np.sin(2 * np.pi * (np.arange(length, dtype=np.float32) / periods + rng.random((6, 1))))
    return waves.sum(0) / 4


def _simulated(
    kind: str, sizes: tuple[float, float], time_scales: tuple[float, float] = (25, 25)
) -> Callable[[Samples, Rng], Samples]:
    def make(samples: Samples, rng: Rng) -> Samples:
        size, time_scale = _between(rng, *sizes), _between(rng, *time_scales)
        return add_fault(samples, kind, time_scale=time_scale, seed=rng, size=size)[0]

    return make


def _spikes(samples: Samples, rng: Rng) -> Samples:
    """One or many, anywhere up to the edges, as they come or smeared by a filter."""
    count = 1 if rng.random() < 0.5 else int(_between(rng, 2, max(len(samples) / 200, 3)))
    places = rng.integers(len(samples), size=count)
    if rng.random() < 0.15:
        places[0] = rng.choice([rng.integers(4), -1 - rng.integers(4)])
    signs = rng.choice([-1.0, 1.0], count if rng.random() < 0.5 else 1)
    train = np.zeros(len(samples))
    train[places] = signs * np.append(1, rng.uniform(0.2, 1, count - 1))
    time = np.arange(-16, 17)
    shapes = (
        time == 0,
        (time >= 0) & (time < rng.integers(2, 8)),
        np.sinc(time * rng.uniform(0.5, 0.9)) * np.hanning(33),
        np.exp(-((time / rng.uniform(0.7, 4)) ** 2)),
        np.exp(-np.abs(time) / rng.uniform(1, 4)) * np.cos(time * rng.uniform(0, 1)) * (time >= 0),
        np.exp(-((time / rng.uniform(1.5, 7)) ** 2)) * rng.normal(size=33),
    )
    shape = shapes[rng.choice(len(shapes), p=[0.3, 0.12, 0.14, 0.12, 0.16, 0.16])]
    train = np.convolve(train, shape, "same")
    return samples + train / _peak(train) * _peak(samples) * (1.2 + _between(rng, 0.1, 100))


def _boxcars(samples: Samples, rng: Rng) -> Samples:
    jumps = np.zeros(len(samples))
    for _ in range(rng.integers(1, 4)):
        start, height = (
            rng.integers(1, len(samples) - 16),
            rng.choice([-1, 1]) * rng.uniform(0.5, 1),
        )
        jumps[start : start + int(_between(rng, 16, len(samples)))] += height
    if rng.random() < 0.4:
        # Coupled through a capacitor, a step dies away.
        jumps = signal.lfilter([1, -1], [1, 1 / _between(rng, 30, 1000) - 1], jumps)
    return samples + jumps * _peak(samples) * _between(rng, 1, 50)


def _dead(samples: Samples, rng: Rng) -> Samples:
    noise = signal.lfilter([1], [1, -rng.uniform(0, 0.8)], rng.normal(size=len(samples)))
    return np.round(noise / noise.std() * rng.uniform(0.15, 1.7) + rng.random())


def _clipped(samples: Samples, rng: Rng) -> Samples:
    """Hard or soft, on one rail or both, and with or without the noise of an analogue link."""
    held = int(_between(rng, 12, max(len(samples) / 4, 13)))
    level = min(np.partition(np.abs(samples), -held)[-held], 0.6 * _peak(samples)) or 1.0
    if rng.random() < 0.15:
        rail = np.quantile(samples, rng.uniform(0.1, 0.97))
        return np.maximum(samples, rail)
    driven = samples / level + rng.uniform(-0.15, 0.15)
    if rng.random() < 0.5:
        return np.clip(driven, -1, 1)
    soft = driven / (1 + np.abs(driven) ** 6) ** (1 / 6)
    if rng.random() < 0.5:
        soft = np.convolve(soft, [0.2, 0.6, 0.2], "same")
    return soft + rng.normal(size=len(soft)) * min(0.005, 0.3 * np.median(np.abs(driven)))


def _hum(samples: Samples, rng: Rng) -> Samples:
    phase = np.arange(len(samples)) * _between(rng, 0.15, 3.1) + rng.uniform(0, 7)
    wave = np.sin(phase) + rng.uniform(0, 0.5) * np.sin(rng.integers(2, 4) * phase)
    wave *= 1 + rng.uniform(0, 0.3) * _microseism(len(samples), rng)
    if rng.random() < 0.3:
        start = rng.integers(len(samples) * 3 // 4)
        stop = start + rng.integers(len(samples) // 8, len(samples))
        wave[:start], wave[stop:] = 0, 0
        return samples + wave * _peak(samples) * _between(rng, 1.5, 20)
    hummed = samples + wave * _peak(samples) * _between(rng, 0.7, 20)
    return np.round(hummed / _peak(hummed) * _between(rng, 6, 3000))


def _constant_fill(samples: Samples, rng: Rng) -> Samples:
    length = int(_between(rng, min(50, len(samples) / 2), 0.8 * len(samples)))
    last = len(samples) - length
    start = rng.choice([0, last, int(rng.integers(last))], p=[0.15, 0.15, 0.7])
    value = rng.choice([0, samples[start], rng.normal() * _peak(samples) * _between(rng, 0.1, 30)])
    return np.concatenate([samples[:start], np.full(length, value), samples[start + length :]])


def _burst(samples: Samples, rng: Rng) -> Samples:
    """Telemetry noise, which starts and stops at once."""
    length = int(_between(rng, 20, max(len(samples) / 8, 21)))
    start = rng.integers(len(samples) - length)
    noise = np.tanh(rng.normal(rng.uniform(-1, 1), 1, length) * _between(rng, 0.4, 3))
    burst = np.pad(noise, (start, len(samples) - start - length))
    return samples + burst * _peak(samples) * _between(rng, 1.3, 30)


# How to make each fault, its kind, and how often it is drawn.
_FAULTS: tuple[tuple[Callable[[Samples, Rng], Samples], str, int], ...] = (
    (_spikes, "spike", 12),
    (_simulated("step", (0.8, 50)), "step", 2),
    (_boxcars, "step", 3),
    (_dead, "dead", 2),
    (_clipped, "clipped", 7),
    (_hum, "monochromatic", 4),
    (_constant_fill, "dropout", 4),
    (_simulated("pulse", (2, 50), (10, 200)), "transient", 2),
    (_simulated("calibration", (2, 50), (15, 200)), "transient", 2),
    (_burst, "burst", 3),
)
