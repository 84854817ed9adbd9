"""The shape of each kind in `faults`. They may change the samples that they are given."""

import dataclasses

import numpy as np
import scipy

from seisjax.augment.noise import Rng, Samples, log_uniform, microseism, peak, shaped


@dataclasses.dataclass(frozen=True)
class Setting:
    size: float
    start: int
    time_scale: float
    height: float
    rng: Rng
    other: Samples | None

    def signed_height(self) -> float:
        return self.height * self.rng.choice([-1.0, 1.0])

    def span(self, shortest: float, longest: float) -> float:
        return self.time_scale * log_uniform(self.rng, shortest, longest)


Faulted = tuple[Samples, int, int]


def _add(samples: Samples, shape: Samples, start: int) -> Faulted:
    end = min(start + len(shape), len(samples))
    samples[start:end] += shape[: end - start]
    return samples, start, end


def _unit(shape: Samples) -> Samples:
    return shape / peak(shape)


def spike(samples: Samples, at: Setting) -> Faulted:
    return _add(samples, np.full(at.rng.integers(1, 4), at.signed_height()), at.start)


def step(samples: Samples, at: Setting) -> Faulted:
    return _add(samples, np.full(len(samples), at.signed_height()), at.start)


def pulse(samples: Samples, at: Setting) -> Faulted:
    # A critically damped sensor's answer to a sudden tilt.
    rise = at.span(2, 10) / 4
    time = np.arange(1, int(10 * rise) + 2) / rise
    return _add(samples, at.signed_height() * _unit(time * np.exp(-time)), at.start)


def calibration(samples: Samples, at: Setting) -> Faulted:
    period, hold = at.span(1, 4), at.span(4, 12)
    time = np.arange(1, int(hold + 2 * period) + 2)

    def ring(delay: float) -> Samples:
        phase = np.sqrt(2) * np.pi * np.maximum(time - delay, 0) / period
        return np.exp(-phase) * np.sin(phase)

    return _add(samples, at.signed_height() * _unit(ring(0) - ring(hold)), at.start)


def clipping(samples: Samples, at: Setting) -> Faulted:
    centre = np.median(samples)
    level = (1 - at.size) * np.abs(samples - centre).max()
    clipped = np.clip(samples, centre - level, centre + level)
    changed = np.flatnonzero(clipped != samples)
    return (clipped, changed[0], changed[-1] + 1) if changed.size else (clipped, 0, 0)


def nonlinearity(samples: Samples, at: Setting) -> Faulted:
    # Saturating on one side rectifies the strong shaking, which is what makes long periods.
    side = at.rng.choice([-1.0, 1.0])
    excursion = np.maximum(side * (samples - np.median(samples)), 0)
    squeeze = at.size / (1 - at.size) / (excursion.max() or 1.0)
    return samples - side * (excursion - excursion / (1 + squeeze * excursion)), 0, len(samples)


def dropout(samples: Samples, at: Setting) -> Faulted:
    end = min(at.start + max(1, round(at.size * at.time_scale)), len(samples))
    samples[at.start : end] = at.rng.choice([0.0, samples[max(at.start - 1, 0)]])
    return samples, at.start, end


def monochromatic(samples: Samples, at: Setting) -> Faulted:
    period = max(at.span(0.4, 3), 2.5)
    phase = 2 * np.pi * (np.arange(len(samples)) / period + at.rng.uniform())
    return _add(samples, at.height * np.sin(phase), 0)


def gain(samples: Samples, at: Setting) -> Faulted:
    return samples * at.size, 0, len(samples)


def polarity(samples: Samples, at: Setting) -> Faulted:
    return -samples, 0, len(samples)


def clock(samples: Samples, at: Setting) -> Faulted:
    shift = round(at.size * at.time_scale)
    # Mirrored ends keep the record free of the flat run that would give the fault away.
    padded = np.pad(samples, abs(shift), mode="reflect")
    return padded[abs(shift) - shift :][: len(samples)], 0, len(samples)


def other_earthquake(samples: Samples, at: Setting) -> Faulted:
    shape = _wave_train(at) if at.other is None else at.other - np.median(at.other)
    return _add(samples, at.height * _unit(shape), at.start)


def _wave_train(at: Setting) -> Samples:
    """Band-limited noise under the envelope of a weak first arrival and a strong second one."""
    length = int(at.span(25, 60)) + 8
    cycles = np.fft.rfftfreq(length) * at.time_scale
    band = cycles**2 / (1 + (cycles / 1.5) ** 4)
    carrier = shaped(at.rng.normal(size=length), band)
    time = np.linspace(0, 1, length)

    def arrival(onset: float, rise: float) -> Samples:
        age = np.maximum(time - onset, 0) / rise
        return age * np.exp(-age)

    envelope = 0.35 * arrival(0, 0.04) + arrival(at.rng.uniform(0.1, 0.35), 0.08)
    return carrier * envelope * (1 - time**4)


def gap(samples: Samples, at: Setting) -> Faulted:
    return _add(samples, np.full(int(at.size * at.time_scale), np.nan), at.start)


def noise(samples: Samples, at: Setting) -> Faulted:
    """With any slope, and perhaps the hump that ocean waves give the sea floor."""
    cycles = np.maximum(np.fft.rfftfreq(len(samples)) * at.time_scale, 0.1)
    spectrum = cycles ** at.rng.uniform(-1.5, 0)
    if at.rng.uniform() < 0.4:
        hump = np.log(cycles / at.rng.uniform(0.5, 1.5))
        spectrum *= np.exp(-(hump**2) / at.rng.uniform(0.3, 1.5))
    added = shaped(at.rng.normal(size=len(samples)), spectrum)
    return _add(samples, at.height * added / added.std(), 0)


def tilt(samples: Samples, at: Setting) -> Faulted:
    """Long periods that a sensor makes out of the power of its shaking."""
    power = np.abs(np.diff(samples, prepend=samples[0])) ** at.rng.uniform(1.5, 3)
    smooth = scipy.ndimage.gaussian_filter1d(power, at.rng.uniform(0.03, 0.25) * at.time_scale)
    return _add(samples, at.signed_height() * _unit(smooth), 0)


# The rest imitate artifacts of short-period records, and draw their own size and place.


def spike_train(samples: Samples, rng: Rng) -> Samples:
    """One or many, anywhere up to the edges, as they come or smeared by a filter."""
    count = 1 if rng.random() < 0.5 else int(log_uniform(rng, 2, max(len(samples) / 200, 3)))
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
    return samples + train / peak(train) * peak(samples) * (1.2 + log_uniform(rng, 0.1, 100))


def boxcars(samples: Samples, rng: Rng) -> Samples:
    jumps = np.zeros(len(samples))
    for _ in range(rng.integers(1, 4)):
        start, height = (
            rng.integers(1, len(samples) - 16),
            rng.choice([-1, 1]) * rng.uniform(0.5, 1),
        )
        jumps[start : start + int(log_uniform(rng, 16, len(samples)))] += height
    if rng.random() < 0.4:
        # Coupled through a capacitor, a step dies away.
        jumps = scipy.signal.lfilter([1, -1], [1, 1 / log_uniform(rng, 30, 1000) - 1], jumps)
    return samples + jumps * peak(samples) * log_uniform(rng, 1, 50)


def dead(samples: Samples, rng: Rng) -> Samples:
    noise = scipy.signal.lfilter([1], [1, -rng.uniform(0, 0.8)], rng.normal(size=len(samples)))
    return np.round(noise / noise.std() * rng.uniform(0.15, 1.7) + rng.random())


def rails(samples: Samples, rng: Rng) -> Samples:
    """Hard or soft, on one rail or both, and with or without the noise of an analogue link."""
    held = int(log_uniform(rng, 12, max(len(samples) / 4, 13)))
    level = min(np.partition(np.abs(samples), -held)[-held], 0.6 * peak(samples)) or 1.0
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


def hum(samples: Samples, rng: Rng) -> Samples:
    phase = np.arange(len(samples)) * log_uniform(rng, 0.15, 3.1) + rng.uniform(0, 7)
    wave = np.sin(phase) + rng.uniform(0, 0.5) * np.sin(rng.integers(2, 4) * phase)
    wave *= 1 + rng.uniform(0, 0.3) * microseism(len(samples), rng)
    if rng.random() < 0.3:
        start = rng.integers(len(samples) * 3 // 4)
        stop = start + rng.integers(len(samples) // 8, len(samples))
        wave[:start], wave[stop:] = 0, 0
        return samples + wave * peak(samples) * log_uniform(rng, 1.5, 20)
    hummed = samples + wave * peak(samples) * log_uniform(rng, 0.7, 20)
    return np.round(hummed / peak(hummed) * log_uniform(rng, 6, 3000))


def constant_fill(samples: Samples, rng: Rng) -> Samples:
    length = int(log_uniform(rng, min(50, len(samples) / 2), 0.8 * len(samples)))
    last = len(samples) - length
    start = rng.choice([0, last, int(rng.integers(last))], p=[0.15, 0.15, 0.7])
    value = rng.choice(
        [0, samples[start], rng.normal() * peak(samples) * log_uniform(rng, 0.1, 30)]
    )
    return np.concatenate([samples[:start], np.full(length, value), samples[start + length :]])


def burst(samples: Samples, rng: Rng) -> Samples:
    """Telemetry noise, which starts and stops at once."""
    length = int(log_uniform(rng, 20, max(len(samples) / 8, 21)))
    start = rng.integers(len(samples) - length)
    noise = np.tanh(rng.normal(rng.uniform(-1, 1), 1, length) * log_uniform(rng, 0.4, 3))
    burst = np.pad(noise, (start, len(samples) - start - length))
    return samples + burst * peak(samples) * log_uniform(rng, 1.3, 30)
