"""Changes to raw long-period records for `select` to learn from: harmless ones, and faults."""

import dataclasses

import numpy as np
import obspy
import scipy.fft
import scipy.ndimage
import scipy.signal

from seisjax.augment import faults
from seisjax.augment.noise import Rng, Samples, shaped
from seisjax.io.stations.epochs import ChannelEpoch
from seisjax.io.stations.responses import BrokenResponse, Response, Stage
from seisjax.signal.wave_classes import cosine_band

# The simulator's kinds that change a window's look, and three that only training needs.
INJECTED_KINDS = (
    *(kind for kind in faults.FAULT_KINDS if kind not in ("polarity", "clock")),
    "gap",
    "noise",
    "tilt",
)
# What a rejection calls the kinds that have no name of their own.
NAMED_AS = {"calibration": "pulse", "tilt": "nonlinearity"}

_UNIT_RESPONSE = Response("M", (Stage("gain"),))
# The range of log10 of each kind's size. It reaches down to faults too
# small to see, which teach that a blemish in the raw samples need not spoil the window.
_LOG_SIZES = {
    "spike": (-0.5, 2.7),
    "step": (-2.2, 0.7),
    "pulse": (-2.2, 0.7),
    "calibration": (-1.8, 1.0),
    "monochromatic": (-2.0, 0.3),
    "other_earthquake": (-0.7, 0.7),
    "gap": (-1.5, 0.8),
    "noise": (-2.5, 0),
    "tilt": (-1.5, 0.5),
}


@dataclasses.dataclass(frozen=True)
class Injected:
    """`start_s` and `end_s` count from the record's first sample."""

    kind: str
    start_s: float
    end_s: float


def vary_sensor(
    traces: list[obspy.Trace],
    epochs: list[ChannelEpoch],
    first_arrival: obspy.UTCDateTime,
    rng: Rng,
) -> tuple[list[obspy.Trace], list[ChannelEpoch]]:
    """One sensor's channels as another archive might hold them. Their quality is the same.

    Each change copies a habit of one source of the training data onto the others, so that the
    habit says nothing of the label.
    """
    traces = [trace.copy() for trace in traces]
    choice = rng.uniform()
    has_response = all(epoch.response and epoch.response.stages for epoch in epochs)
    if choice < 0.2:
        # As if the metadata were lost. Data in metres have no sensor to be mistaken.
        if not any(epoch.response and epoch.response.input_units == "M" for epoch in epochs):
            epochs = [dataclasses.replace(epoch, response=None) for epoch in epochs]
    elif choice < 0.4 and has_response:
        lowest_hz = rng.uniform(0.0005, 0.002)
        try:
            corrected = [_in_metres(t, e, lowest_hz) for t, e in zip(traces, epochs, strict=True)]
        except BrokenResponse:
            corrected = []
        for trace, samples in zip(traces, corrected, strict=False):
            trace.data = samples
        if corrected:
            epochs = [dataclasses.replace(epoch, response=_UNIT_RESPONSE) for epoch in epochs]
    start = first_arrival - rng.uniform(60, 900) if rng.uniform() < 0.4 else None
    end = first_arrival + rng.uniform(2500, 16000) if rng.uniform() < 0.3 else None
    return [trace.slice(start, end) for trace in traces], epochs


def inject(
    samples: Samples,
    rate_hz: float,
    kind: str,
    within_s: tuple[float, float],
    other: Samples,
    rng: Rng,
) -> tuple[Samples, Injected]:
    """A copy with one fault, which starts `within_s` of the first sample if it has a place."""
    start = int(np.clip(rng.uniform(*within_s) * rate_hz, 0, len(samples) - 2))
    time_scale = rate_hz * (10 ** rng.uniform(1.4, 2.2) if kind in faults.FAULT_KINDS else 100)
    samples, fault = faults.add_fault(
        samples,
        kind,
        time_scale=time_scale,
        seed=rng,
        size=_size(kind, rng),
        start=start,
        other=other,
    )
    return samples, Injected(kind, fault.start / rate_hz, fault.end / rate_hz)


def short_periods(clean: Samples, rate_hz: float, rng: Rng) -> Samples:
    """Simulated signal stops at 20 mHz. These shorter periods follow its envelope, and are
    added so that their absence does not tell simulated records from real ones."""
    frequencies_hz = scipy.fft.rfftfreq(len(clean), 1 / rate_hz)
    top = cosine_band(frequencies_hz, (0.010, 0.013, 0.02, 0.021))
    envelope = scipy.ndimage.uniform_filter1d(abs(shaped(clean, top)), 60)
    envelope = np.roll(envelope, rng.integers(0, 60))
    # Short periods die out faster than long ones.
    envelope *= np.exp(-np.arange(len(envelope)) / rng.uniform(3000, 8000))
    corner_hz = rng.uniform(0.03, 0.08)
    band = cosine_band(frequencies_hz, (0.018, 0.024, 0.3, 0.5))
    carrier = shaped(rng.normal(size=len(envelope)), band / (1 + (frequencies_hz / corner_hz) ** 3))
    return 10 ** rng.uniform(-0.1, 0.8) * envelope * carrier / carrier.std()


def _size(kind: str, rng: Rng) -> float | None:
    if kind == "gain":
        return 10 ** (rng.choice([-1, 1]) * rng.choice([rng.uniform(0.7, 1.2), rng.uniform(1, 3)]))
    if kind == "clipping":
        return 1 - 10 ** rng.uniform(-1.8, -0.15)
    return 10 ** rng.uniform(*_LOG_SIZES[kind]) if kind in _LOG_SIZES else None


def _in_metres(trace: obspy.Trace, epoch: ChannelEpoch, lowest_hz: float) -> np.ndarray:
    assert epoch.response is not None
    samples = scipy.signal.detrend(trace.data.astype(float))
    samples *= scipy.signal.windows.tukey(len(samples), min(240 / len(samples), 1))
    length = 2 ** len(samples).bit_length()
    frequencies_hz = scipy.fft.rfftfreq(length, trace.stats.delta)
    top_hz = min(frequencies_hz[-1], 0.5)
    band = cosine_band(frequencies_hz, (lowest_hz, 2.5 * lowest_hz, 0.6 * top_hz, 0.8 * top_hz))
    used, spectrum = (frequencies_hz > 0) & (frequencies_hz < 0.8 * top_hz), band.astype(complex)
    spectrum[used] /= epoch.response.evaluate(frequencies_hz[used])
    return scipy.fft.irfft(scipy.fft.rfft(samples, length) * spectrum)[: len(samples)]
