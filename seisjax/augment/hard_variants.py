"""Copies of a record near the line between signal and artifact, for `screen` to learn from.

On one side are slow, late and lone earthquakes; on the other, faults no larger than the signal.
"""

import numpy as np
from scipy import ndimage, signal

from seisjax.augment.faults import add_fault
from seisjax.augment.noise import Rng, Samples, coloured_noise, log_uniform, peak
from seisjax.augment.variants import real_variant
from seisjax.io.waveforms.resampling import resample

_SHORTEST, _LONGEST = 600, 16_000


def hard_valid_variant(samples: Samples, meaning: str, rng: Rng) -> tuple[Samples, str]:
    """The same ground motion, recorded so that it looks more like a fault."""
    samples, draw = samples - np.median(samples), rng.random()
    if draw < 0.45:
        return slowed(samples, meaning, rng)
    samples, meaning = real_variant(samples, meaning, rng)
    samples = samples - np.median(samples)
    if draw < 0.65 or meaning == "noise" or len(samples) < _SHORTEST:
        return _with_swell(samples, rng), meaning
    if draw < 0.8:
        return _with_foreshock(samples, rng), meaning
    if draw < 0.9:
        return _ending_on_the_rise(samples, _strongest(samples), rng), meaning
    return _in_long_quiet(samples, rng), meaning


def slowed(samples: Samples, meaning: str, rng: Rng) -> tuple[Samples, str]:
    """With far longer periods, as a great earthquake has on a broadband sensor."""
    factor, strongest = int(rng.choice([2, 3, 4, 6, 8, 12, 20])), _strongest(samples)
    count = min(max(round(log_uniform(rng, 1500, _LONGEST) / factor), 200), len(samples))
    if meaning != "noise" and rng.random() < 0.3:
        samples = _ending_on_the_rise(samples, strongest, rng)[-count:]
    else:
        first = int(np.clip(strongest - rng.uniform(-0.2, 1) * count, 0, len(samples) - count))
        meaning = meaning if meaning == "noise" or 0 <= strongest - first < count else "good"
        samples = samples[first : first + count]
    slow = resample(samples, 1 / factor)
    # Shorter periods come with the shaking, and the site's own noise stays.
    shaking = ndimage.uniform_filter1d(np.abs(np.gradient(slow)), 12 * factor) * factor
    spectrum = (np.linspace(0, 1, 65) + 0.5 / factor) ** -rng.uniform(1, 3)
    spectrum[0] = 0
    slow = slow + coloured_noise(spectrum, len(slow), rng) * shaking * log_uniform(rng, 0.01, 1)
    hiss = np.quantile(shaking, 0.05) * log_uniform(rng, 0.005, 0.5)
    return slow + rng.normal(size=len(slow)) * hiss, meaning


def weakly_faulted(samples: Samples, rng: Rng) -> tuple[Samples, str]:
    """A valid record with a fault that is plain to see but does not dwarf it, and its kind."""
    shares = {
        _weak_spikes: 0.27,
        _weak_step: 0.12,
        _light_clipping: 0.23,
        _short_fill: 0.1,
        _filtered_burst: 0.08,
        _overdriven: 0.08,
        _slow_transient: 0.12,
    }
    fault = list(shares)[rng.choice(len(shares), p=list(shares.values()))]
    return fault(samples - np.median(samples), rng)


def _strongest(samples: Samples) -> int:
    return int(np.argmax(ndimage.uniform_filter1d(np.diff(samples) ** 2, 8)))


def _ending_on_the_rise(samples: Samples, strongest: int, rng: Rng) -> Samples:
    size = np.abs(np.diff(samples[: strongest + 2]))
    onset = int(np.argmax(size >= size.max() * log_uniform(rng, 0.02, 0.5)))
    return samples[: max(onset + round(log_uniform(rng, 25, 300)), 200)]


def _with_swell(samples: Samples, rng: Rng) -> Samples:
    """On microseisms or sea-floor tilt, which wander and never settle."""
    cycles = np.fft.rfftfreq(2 * len(samples)) * len(samples)
    centre = log_uniform(rng, 3, 40)
    spectrum = np.exp(-((np.log((cycles + 0.1) / centre) / rng.uniform(0.3, 1.2)) ** 2))
    swell = coloured_noise(spectrum, 2 * len(samples), rng)[: len(samples)]
    return samples + swell * peak(samples) * log_uniform(rng, 0.1, 3)


def _with_foreshock(samples: Samples, rng: Rng) -> Samples:
    lead = int(rng.uniform(0.1, 0.7) * len(samples))
    mainshock = np.pad(samples * _faded(len(samples)), (lead, 0))
    return mainshock + np.pad(samples, (0, lead), "reflect") * log_uniform(rng, 1e-3, 0.5)


def _in_long_quiet(samples: Samples, rng: Rng) -> Samples:
    """A brief event is a thin line in a long segment."""
    spare = max(min(round(len(samples) * log_uniform(rng, 1, 6)), _LONGEST - len(samples)), 1)
    before = int(rng.integers(spare))
    longer = np.pad(samples * _faded(len(samples)), (before, spare - before))
    level = np.quantile(ndimage.uniform_filter1d(np.abs(samples), 100), 0.1)
    spectrum = (np.linspace(0, 1, 65) + 0.02) ** -rng.uniform(0, 1)
    return longer + coloured_noise(spectrum, len(longer), rng) * max(level, 1e-4 * peak(samples))


def _faded(count: int) -> Samples:
    return signal.windows.tukey(count, 0.2)


def _local_swing(samples: Samples, reach: int) -> Samples:
    highest = ndimage.maximum_filter1d(samples, reach)
    return (highest - ndimage.minimum_filter1d(samples, reach)) / 2


def _quiet_places(swing: Samples, count: int, rng: Rng) -> np.ndarray:
    return rng.choice(np.flatnonzero(swing <= np.quantile(swing, 0.7)), count)


def _weak_spikes(samples: Samples, rng: Rng) -> tuple[Samples, str]:
    swing, height = _local_swing(samples, 150), peak(samples) * log_uniform(rng, 0.35, 1.5)
    count = 1 if rng.random() < 0.5 else round(log_uniform(rng, 2, 12))
    places = _quiet_places(swing, count, rng)
    if rng.random() < 0.1:
        places[0] = rng.choice([0, len(samples) - 1])
    for place in places:
        size = max(height * rng.uniform(0.7, 1), swing[place] * rng.uniform(2.5, 4))
        samples, _ = add_fault(
            samples, "spike", time_scale=25, seed=rng, size=1, start=int(place), amplitude=size
        )
    return samples, "spike"


def _weak_step(samples: Samples, rng: Rng) -> tuple[Samples, str]:
    swing = _local_swing(samples, 300)
    start = int(np.clip(_quiet_places(swing, 1, rng)[0], 16, len(samples) - 16))
    height = max(peak(samples) * log_uniform(rng, 0.3, 1.5), swing[start] * rng.uniform(2, 4))
    step = np.zeros(len(samples))
    step[start : start + int(log_uniform(rng, 30, 3 * len(samples)))] = height * rng.choice([-1, 1])
    return samples + ndimage.uniform_filter1d(step, int(log_uniform(rng, 1, 16))), "step"


def _light_clipping(samples: Samples, rng: Rng) -> tuple[Samples, str]:
    """A few peaks are cut, by the digitiser or, before its filter, by the sensor."""
    held = min(round(log_uniform(rng, 5, 40)), len(samples) // 8)
    level = np.partition(np.abs(samples), -held)[-held]
    level = min(level, peak(samples) * rng.uniform(0.4, 0.85)) or 1.0
    clipped = np.clip(samples, -level * rng.uniform(0.95, 1.05), level)
    if rng.random() < 0.4 and (np.abs(samples) > level).sum() > 20:
        filtered = ndimage.convolve1d(clipped, [-0.06, 0.25, 0.62, 0.25, -0.06])
        ripple = (np.abs(samples) > level) * rng.normal(size=len(samples)) * level
        clipped = filtered + ripple * log_uniform(rng, 1e-4, 1e-2)
    return clipped, "clipped"


def _short_fill(samples: Samples, rng: Rng) -> tuple[Samples, str]:
    samples = samples.copy()
    for _ in range(1 if rng.random() < 0.7 else rng.integers(2, 6)):
        count = int(log_uniform(rng, min(60, len(samples) / 8), max(len(samples) / 8, 61)))
        count = min(count, len(samples) // 2)
        last = len(samples) - count
        start = rng.choice([0, last, int(rng.integers(last))], p=[0.25, 0.25, 0.5])
        samples[start : start + count] = rng.choice([0, samples[start]])
    return samples, "dropout"


def _filtered_burst(samples: Samples, rng: Rng) -> tuple[Samples, str]:
    """An analogue link that loses its carrier, seen through the recorder's filter."""
    burst = add_fault(np.zeros(len(samples)), "burst", time_scale=25, seed=rng)[0]
    burst = ndimage.gaussian_filter1d(burst, log_uniform(rng, 0.4, 2))
    railed = np.tanh(burst / peak(burst) * log_uniform(rng, 1, 5))
    return samples + railed * peak(samples) * log_uniform(rng, 1, 8), "burst"


def _overdriven(samples: Samples, rng: Rng) -> tuple[Samples, str]:
    """Strong shaking knocks a broadband sensor's mass aside, and it creeps back."""
    size, start = log_uniform(rng, 1, 10), _strongest(samples)
    scale = len(samples) * log_uniform(rng, 0.02, 0.15)
    knocked, _ = add_fault(samples, "pulse", time_scale=scale, seed=rng, size=size, start=start)
    return knocked, "transient"


def _slow_transient(samples: Samples, rng: Rng) -> tuple[Samples, str]:
    kind, scale = rng.choice(["pulse", "calibration"]), len(samples) * log_uniform(rng, 0.01, 0.3)
    size = log_uniform(rng, 3, 1000)
    return add_fault(samples, str(kind), time_scale=scale, seed=rng, size=size)[0], "transient"
