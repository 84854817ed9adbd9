"""Instrument and telemetry faults of known kind, size and place, for real or simulated records.

Everything is counted in samples, so one set of functions serves any sampling rate. ``time_scale``
is the typical period of the signal, in samples: about 100 for a long-period record at 1 Hz and
about 25 for a local earthquake at 100 Hz.

=================  =================================================================
kind               ``size``
=================  =================================================================
spike              height of one to three samples, over the amplitude
step               height of a lasting offset, over the amplitude
pulse              height of a one-sided pulse 2 to 10 time scales wide, over the amplitude
calibration        height of a sensor's answer to a boxcar of current, over the amplitude
clipping           share of the record's peak that is cut off, between 0 and 1
nonlinearity       share of the record's peak lost to one-sided soft saturation, between 0 and 1
dropout            length of a run of zeros or held samples, in time scales
monochromatic      height of a sine, over the amplitude
gain               the factor on the samples
polarity           unused
clock              delay of the signal in time scales; negative is early
other_earthquake   peak of a second earthquake, over the amplitude
=================  =================================================================
"""

import dataclasses
from collections.abc import Callable, Sequence

import numpy as np
from jaxtyping import Float

Samples = Float[np.ndarray, " time"]


@dataclasses.dataclass(frozen=True)
class Fault:
    """The truth about one fault: it changed samples ``start`` up to, but not including, ``end``."""

    kind: str
    size: float
    start: int
    end: int


@dataclasses.dataclass(frozen=True)
class _Setting:
    size: float
    start: int
    time_scale: float
    height: float
    rng: np.random.Generator
    other: Samples | None

    def signed_height(self) -> float:
        return self.height * self.rng.choice([-1.0, 1.0])

    def span(self, shortest: float, longest: float) -> float:
        return self.time_scale * _log_uniform(self.rng, shortest, longest)


_Faulted = tuple[Samples, int, int]


def _log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _add(samples: Samples, shape: Samples, start: int) -> _Faulted:
    end = min(start + len(shape), len(samples))
    samples[start:end] += shape[: end - start]
    return samples, start, end


def _unit_peak(shape: Samples) -> Samples:
    return shape / (np.abs(shape).max() or 1.0)


def _spike(samples: Samples, at: _Setting) -> _Faulted:
    return _add(samples, np.full(at.rng.integers(1, 4), at.signed_height()), at.start)


def _step(samples: Samples, at: _Setting) -> _Faulted:
    return _add(samples, np.full(len(samples), at.signed_height()), at.start)


def _pulse(samples: Samples, at: _Setting) -> _Faulted:
    # A critically damped sensor's answer to a sudden tilt.
    rise = at.span(2, 10) / 4
    time = np.arange(1, int(10 * rise) + 2) / rise
    return _add(samples, at.signed_height() * _unit_peak(time * np.exp(-time)), at.start)


def _calibration(samples: Samples, at: _Setting) -> _Faulted:
    period, hold = at.span(1, 4), at.span(4, 12)
    time = np.arange(1, int(hold + 2 * period) + 2)

    def ring(delay: float) -> Samples:
        phase = np.sqrt(2) * np.pi * np.maximum(time - delay, 0) / period
        return np.exp(-phase) * np.sin(phase)

    return _add(samples, at.signed_height() * _unit_peak(ring(0) - ring(hold)), at.start)


def _clipping(samples: Samples, at: _Setting) -> _Faulted:
    centre = np.median(samples)
    level = (1 - at.size) * np.abs(samples - centre).max()
    clipped = np.clip(samples, centre - level, centre + level)
    changed = np.flatnonzero(clipped != samples)
    return (clipped, changed[0], changed[-1] + 1) if changed.size else (clipped, 0, 0)


def _nonlinearity(samples: Samples, at: _Setting) -> _Faulted:
    # Saturating on one side rectifies the strong shaking, which is what makes long periods.
    side = at.rng.choice([-1.0, 1.0])
    excursion = np.maximum(side * (samples - np.median(samples)), 0)
    squeeze = at.size / (1 - at.size) / (excursion.max() or 1.0)
    return samples - side * (excursion - excursion / (1 + squeeze * excursion)), 0, len(samples)


def _dropout(samples: Samples, at: _Setting) -> _Faulted:
    end = min(at.start + max(1, round(at.size * at.time_scale)), len(samples))
    samples[at.start : end] = at.rng.choice([0.0, samples[max(at.start - 1, 0)]])
    return samples, at.start, end


def _monochromatic(samples: Samples, at: _Setting) -> _Faulted:
    period = max(at.span(0.4, 3), 2.5)
    phase = 2 * np.pi * (np.arange(len(samples)) / period + at.rng.uniform())
    return _add(samples, at.height * np.sin(phase), 0)


def _gain(samples: Samples, at: _Setting) -> _Faulted:
    return samples * at.size, 0, len(samples)


def _polarity(samples: Samples, at: _Setting) -> _Faulted:
    return -samples, 0, len(samples)


def _clock(samples: Samples, at: _Setting) -> _Faulted:
    shift = round(at.size * at.time_scale)
    # Mirrored ends keep the record free of the flat run that would give the fault away.
    padded = np.pad(samples, abs(shift), mode="reflect")
    return padded[abs(shift) - shift :][: len(samples)], 0, len(samples)


def _other_earthquake(samples: Samples, at: _Setting) -> _Faulted:
    shape = _wave_train(at) if at.other is None else at.other - np.median(at.other)
    return _add(samples, at.height * _unit_peak(shape), at.start)


def _wave_train(at: _Setting) -> Samples:
    """Band-limited noise under the envelope of a weak first arrival and a strong second one."""
    length = int(at.span(25, 60)) + 8
    cycles = np.fft.rfftfreq(length) * at.time_scale
    band = cycles**2 / (1 + (cycles / 1.5) ** 4)
    carrier = np.fft.irfft(np.fft.rfft(at.rng.normal(size=length)) * band, length)
    time = np.linspace(0, 1, length)

    def arrival(onset: float, rise: float) -> Samples:
        age = np.maximum(time - onset, 0) / rise
        return age * np.exp(-age)

    envelope = 0.35 * arrival(0, 0.04) + arrival(at.rng.uniform(0.1, 0.35), 0.08)
    return carrier * envelope * (1 - time**4)


# Each kind's function and the range from which its size is drawn, evenly in the logarithm.
_KINDS: dict[str, tuple[Callable[[Samples, _Setting], _Faulted], float, float]] = {
    "spike": (_spike, 3, 300),
    "step": (_step, 0.3, 10),
    "pulse": (_pulse, 0.3, 10),
    "calibration": (_calibration, 0.5, 20),
    "clipping": (_clipping, 0.5, 0.95),
    "nonlinearity": (_nonlinearity, 0.3, 0.9),
    "dropout": (_dropout, 2, 15),
    "monochromatic": (_monochromatic, 0.2, 3),
    "gain": (_gain, 3, 100),
    "polarity": (_polarity, 1, 1),
    "clock": (_clock, 0.3, 5),
    "other_earthquake": (_other_earthquake, 0.5, 5),
}
FAULT_KINDS = tuple(_KINDS)
# These leave a plausible seismogram: only other stations, travel times or synthetics reveal them.
SHAPE_PRESERVING_KINDS = ("gain", "polarity", "clock")


def draw_size(kind: str, rng: np.random.Generator) -> float:
    """A size that makes a fault of this kind plain on a record's own scale."""
    size = _log_uniform(rng, *_KINDS[kind][1:])
    if kind == "gain":
        return size ** rng.choice([-1.0, 1.0])
    return size * rng.choice([-1.0, 1.0]) if kind == "clock" else size


def add_fault(
    samples: Samples,
    kind: str,
    *,
    time_scale: float,
    seed: int | np.random.Generator,
    size: float | None = None,
    start: int | None = None,
    amplitude: float | None = None,
    other: Samples | None = None,
) -> tuple[Samples, Fault]:
    """Returns a float64 copy of raw ``samples`` with one fault, and the truth about it.

    Args:
        samples: The raw record.
        kind: One of ``FAULT_KINDS``.
        time_scale: The signal's typical period, in samples.
        seed: Fixes whatever is not stated.
        size: See the module's table; drawn by ``draw_size`` when left out.
        start: The first sample of a fault that has a place; drawn when left out.
        amplitude: What heights are multiples of; by default the largest distance from the median.
        other: The record that ``other_earthquake`` adds; by default a random wave train.

    >>> add_fault(np.sin(np.arange(600) / 8), "step", time_scale=50, seed=0, size=2, start=100)[1]
    Fault(kind='step', size=2.0, start=100, end=600)
    """
    if kind not in _KINDS:
        raise ValueError(f"expected a fault kind among {', '.join(FAULT_KINDS)}; got {kind!r}")
    samples = np.array(samples, dtype=np.float64)
    if samples.ndim != 1 or samples.size < 2 or not np.isfinite(samples).all():
        raise ValueError("expected a one-dimensional record of at least two finite samples")
    if not time_scale > 0:
        raise ValueError(f"expected a positive time scale; got {time_scale}")
    rng = np.random.default_rng(seed)
    size = float(draw_size(kind, rng) if size is None else size)
    if kind in ("clipping", "nonlinearity") and not 0 < size < 1:
        raise ValueError(f"expected a size between 0 and 1 for {kind}; got {size}")
    if start is None:
        start = int(rng.uniform(0.05, 0.85) * len(samples))
    if not 0 <= start < len(samples):
        raise ValueError(f"expected a start within the {len(samples)} samples; got {start}")
    if amplitude is None:
        amplitude = float(np.abs(samples - np.median(samples)).max()) or 1.0
    setting = _Setting(size, start, time_scale, size * amplitude, rng, other)
    faulted, first, end = _KINDS[kind][0](samples, setting)
    return faulted, Fault(kind, size, int(first), int(end))


def add_random_fault(
    samples: Samples,
    *,
    time_scale: float,
    seed: int | np.random.Generator,
    kinds: Sequence[str] = FAULT_KINDS,
    start: int | None = None,
    amplitude: float | None = None,
) -> tuple[Samples, Fault]:
    """As ``add_fault``, with the kind drawn from ``kinds``."""
    rng = np.random.default_rng(seed)
    kind = kinds[int(rng.integers(len(kinds)))]
    return add_fault(
        samples, kind, time_scale=time_scale, seed=rng, start=start, amplitude=amplitude
    )
