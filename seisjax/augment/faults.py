"""The one catalogue of instrument and telemetry faults, for real or simulated records.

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
gap                length of a run of NaN, in time scales
noise              RMS of coloured noise, over the amplitude
tilt               height of a swell that follows the shaking's power, over the amplitude
=================  =================================================================

The kinds in ``ARTIFACT_KINDS`` take no size or place: each call draws a fault that dominates the
record, which needs 64 samples or more.
"""

import dataclasses
from collections.abc import Callable

import numpy as np

from seisjax.augment import fault_shapes
from seisjax.augment.noise import Rng, Samples, log_uniform, peak


@dataclasses.dataclass(frozen=True)
class Fault:
    """The truth about one fault: it changed samples ``start`` up to, but not including, ``end``."""

    kind: str
    size: float
    start: int
    end: int


# Each kind's function and the range from which its size is drawn, evenly in the logarithm.
_KINDS: dict[
    str, tuple[Callable[[Samples, fault_shapes.Setting], fault_shapes.Faulted], float, float]
] = {
    "spike": (fault_shapes.spike, 3, 300),
    "step": (fault_shapes.step, 0.3, 10),
    "pulse": (fault_shapes.pulse, 0.3, 10),
    "calibration": (fault_shapes.calibration, 0.5, 20),
    "clipping": (fault_shapes.clipping, 0.5, 0.95),
    "nonlinearity": (fault_shapes.nonlinearity, 0.3, 0.9),
    "dropout": (fault_shapes.dropout, 2, 15),
    "monochromatic": (fault_shapes.monochromatic, 0.2, 3),
    "gain": (fault_shapes.gain, 3, 100),
    "polarity": (fault_shapes.polarity, 1, 1),
    "clock": (fault_shapes.clock, 0.3, 5),
    "other_earthquake": (fault_shapes.other_earthquake, 0.5, 5),
}
# The kinds that the simulator draws. A seed's events depend on this list, so it never grows.
FAULT_KINDS = tuple(_KINDS)
_KINDS |= {
    "gap": (fault_shapes.gap, 0.032, 6.3),
    "noise": (fault_shapes.noise, 0.0032, 1),
    "tilt": (fault_shapes.tilt, 0.032, 3.2),
}
ARTIFACT_KINDS = ("spike_train", "boxcars", "dead", "rails", "hum", "constant_fill", "burst")
ALL_KINDS = (*_KINDS, *ARTIFACT_KINDS)
# These leave a plausible seismogram: only other stations, travel times or synthetics reveal them.
SHAPE_PRESERVING_KINDS = ("gain", "polarity", "clock")


def draw_size(kind: str, rng: Rng) -> float:
    """A size that makes a fault of this kind plain on a record's own scale."""
    size = log_uniform(rng, *_KINDS[kind][1:])
    if kind == "gain":
        return size ** rng.choice([-1.0, 1.0])
    return size * rng.choice([-1.0, 1.0]) if kind == "clock" else size


def add_fault(
    samples: Samples,
    kind: str,
    *,
    time_scale: float,
    seed: int | Rng,
    size: float | None = None,
    start: int | None = None,
    amplitude: float | None = None,
    other: Samples | None = None,
) -> tuple[Samples, Fault]:
    """Returns a float64 copy of raw ``samples`` with one fault, and the truth about it.

    Args:
        samples: The raw record.
        kind: One of ``ALL_KINDS``.
        time_scale: The signal's typical period, in samples.
        seed: Fixes whatever is not stated.
        size: See the module's table; drawn by ``draw_size`` when left out.
        start: The first sample of a fault that has a place; drawn when left out.
        amplitude: What heights are multiples of; by default the largest distance from the median.
        other: The record that ``other_earthquake`` adds; by default a random wave train.

    >>> add_fault(np.sin(np.arange(600) / 8), "step", time_scale=50, seed=0, size=2, start=100)[1]
    Fault(kind='step', size=2.0, start=100, end=600)
    """
    if kind not in ALL_KINDS:
        raise ValueError(f"expected a fault kind among {', '.join(ALL_KINDS)}; got {kind!r}")
    samples = np.array(samples, dtype=np.float64)
    if samples.ndim != 1 or samples.size < 2 or not np.isfinite(samples).all():
        raise ValueError("expected a one-dimensional record of at least two finite samples")
    if not time_scale > 0:
        raise ValueError(f"expected a positive time scale; got {time_scale}")
    rng = np.random.default_rng(seed)
    if kind in ARTIFACT_KINDS:
        if len(samples) < 64 or (size, start, amplitude) != (None, None, None):
            raise ValueError(f"expected 64 samples or more, and no size or start, for {kind}")
        return getattr(fault_shapes, kind)(samples, rng), Fault(kind, np.nan, 0, len(samples))
    size = float(draw_size(kind, rng) if size is None else size)
    if kind in ("clipping", "nonlinearity") and not 0 < size < 1:
        raise ValueError(f"expected a size between 0 and 1 for {kind}; got {size}")
    if start is None:
        start = int(rng.uniform(0.05, 0.85) * len(samples))
    if not 0 <= start < len(samples):
        raise ValueError(f"expected a start within the {len(samples)} samples; got {start}")
    if amplitude is None:
        amplitude = peak(samples - np.median(samples))
    setting = fault_shapes.Setting(size, start, time_scale, size * amplitude, rng, other)
    faulted, first, end = _KINDS[kind][0](samples, setting)
    return faulted, Fault(kind, size, int(first), int(end))
