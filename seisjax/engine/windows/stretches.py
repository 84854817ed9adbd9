"""The stretch of one record around a window, as the spectrum of ground displacement."""

import functools
import math
from typing import NamedTuple

import numpy as np
import scipy.fft

from seisjax.engine.windows import decimation
from seisjax.engine.windows.channels import Channel, recorded_range
from seisjax.io.stations.responses import BrokenResponse, Response
from seisjax.io.waveforms.resampling import resample
from seisjax.signal.profiles import Layout, Raw

# The longest taper, in the class's longest periods, and as a share of the record.
_TAPER_PERIODS, _TAPER_SHARE = 2.0, 0.05
_RESPONSE_HZ = 2.0 ** np.arange(-16, 5, 1 / 24)
# Digitisers' filters leave nothing above this share of the rate.
_HIGHEST_SHARE = 0.42


class Stretch(NamedTuple):
    """`spectrum` has a bin for each of the layout's samples, and is per `scale` metres.

    `recorded` marks those samples, and `clear_s` is the time that no taper touched. `inverse`
    turns the spectrum of `raw`'s samples into it.
    """

    spectrum: np.ndarray
    scale: float
    recorded: np.ndarray
    clear_s: tuple[float, float]
    raw: Raw
    inverse: np.ndarray


def correct(channel: Channel, origin_ns: int, layout: Layout) -> Stretch | None:
    """None if the record holds nothing there."""
    record = channel.record
    assert record is not None
    rate_hz, start_s = record.sampling_rate_hz, (record.start_ns - origin_ns) / 1e9
    first = max(math.ceil((layout.first_s - start_s) * rate_hz), 0)
    stop = min(math.floor((layout.last_s - start_s) * rate_hz), len(record.data))
    valid = record.valid[first : max(stop, first)]
    if np.count_nonzero(valid) < 4:
        return None
    first, stop = recorded_range(valid, first)
    valid, start_s = record.valid[first:stop], start_s + first / rate_hz
    samples, size = _normalised(record.data[first:stop], valid)

    lead_s, period_s = layout.first_arrival_s - start_s, layout.period_s
    longest_s = min(_TAPER_PERIODS * period_s, _TAPER_SHARE * len(record.data) / rate_hz)
    rise_s = longest_s
    if lead_s > 0:
        rise_s = min(max(0.3 * lead_s, period_s / 2), _TAPER_PERIODS * period_s, lead_s)
    level = _levelled(samples, int(lead_s * rate_hz))
    silent_s = ((channel.silent_until_ns or record.start_ns) - origin_ns) / 1e9
    raw = Raw(samples, level, valid, start_s, rate_hz, silent_s)
    tapered = level.copy()
    rise, fall = (min(int(each * rate_hz), len(level)) for each in (rise_s, longest_s))
    tapered[:rise] *= _ramp(rise)
    tapered[len(level) - fall :] *= _ramp(fall)[::-1]

    place = (layout.times_s - start_s) * rate_hz
    recorded = (place > -0.5) & (place < len(valid) - 0.5)
    if not valid.all():
        recorded &= valid.take((place + 0.5).astype(int), mode="clip")
    inverse, gain = _inverse(channel.response, rate_hz, layout.duration_s, layout.count)
    spectrum = _spectrum(tapered, rate_hz, start_s, layout, len(inverse)) * inverse
    clear_s = (start_s + rise / rate_hz, start_s + (len(level) - fall) / rate_hz)
    whole = np.zeros(layout.count, np.complex64)
    whole[: len(spectrum)] = spectrum
    return Stretch(whole, size * gain, recorded, clear_s, raw, inverse)


def _normalised(data: np.ndarray, valid: np.ndarray) -> tuple[np.ndarray, float]:
    """Less its first sample, with gaps bridged and a peak of one; and the peak that it had."""
    if data.dtype.kind == "i" and valid.all():
        bottom, top, offset = int(data.min()), int(data.max()), int(data[0])
        # Counts of 24 bits are exact in float32.
        if max(top, -bottom) <= 2**23:
            samples, size = data.astype(np.float32), max(top - offset, offset - bottom) or 1
            samples -= np.float32(offset)
            samples /= np.float32(size)
            return samples, size
    samples = np.subtract(data, data[0], dtype=np.float64)
    if not valid.all():
        known, missing = np.flatnonzero(valid), np.flatnonzero(~valid)
        samples[missing] = np.interp(missing, known, samples[known])
    peak = max(samples.max(), -samples.min()) or 1.0
    return (samples / peak).astype(np.float32), peak


def _levelled(samples: np.ndarray, lead: int) -> np.ndarray:
    """Without the linear trend. Where the quiet before the arrival shows that the waves have
    pulled the line off, it is moved to pass through that quiet."""
    count = len(samples)
    along = np.arange(count, dtype=np.float32)
    along -= np.float32((count - 1) / 2)
    mean = float(samples.sum()) / count
    slope = float(np.einsum("i,i", samples, along)) * 12 / (count**3 - count)
    if 3 <= lead < count:
        quiet = samples[:lead] - (quiet_mean := float(samples[:lead].sum()) / lead)
        offset = quiet_mean - mean - slope * (lead - count) / 2
        variance = float(np.einsum("i,i", quiet, quiet)) / lead
        trust = offset**2 / (offset**2 + 4 * variance + 1e-30)
        # The line turns about the last sample.
        turn = offset * trust / (count - 1 - lead // 2)
        mean, slope = mean + turn * (count - 1) / 2, slope - turn
    along *= np.float32(slope)
    along += np.float32(mean)
    return np.subtract(samples, along, out=along)


@functools.lru_cache(maxsize=256)
def _ramp(count: int) -> np.ndarray:
    return np.sin(np.pi / 2 * (np.arange(count, dtype=np.float32) + 0.5) / max(count, 1)) ** 2


def _spectrum(
    samples: np.ndarray, rate_hz: float, start_s: float, layout: Layout, bins: int
) -> np.ndarray:
    """Scaled so that its inverse on the layout's grid has the samples' size."""
    exact = layout.duration_s * rate_hz
    length = round(exact)
    # A rate that fits no whole number of samples into the buffer would stretch the time axis.
    if abs(exact - length) / rate_hz > 0.003 * layout.interval_s * 6:
        length = scipy.fft.next_fast_len(math.ceil(1.1 * exact), real=True)
        samples = resample(samples, exact / length).astype(np.float32)
    factor = next((n for n in range(length // (4 * bins), 1, -1) if length % n == 0), 1)
    if factor > 1:
        samples, length = decimation.coarsely(samples, factor), length // factor
    turns = np.arange(bins) * ((layout.first_s - start_s) / layout.duration_s)
    angle = (2 * np.pi * (turns - np.rint(turns))).astype(np.float32)
    delay = (np.cos(angle) + 1j * np.sin(angle)) * np.float32(layout.count / length)
    return scipy.fft.rfft(samples, length)[:bins] * delay


@functools.lru_cache(maxsize=512)
def _inverse(
    response: Response, rate_hz: float, duration_s: float, count: int
) -> tuple[np.ndarray, float]:
    """One over the response at the buffer's bins, as values of at most one and their scale."""
    bins = min(count, max(int(_HIGHEST_SHARE * rate_hz * duration_s), 2))
    grid, log_size, phase = _tabulated(response, rate_hz)
    at = np.log(np.maximum(np.arange(bins), 1) / duration_s)
    log_size, phase = np.interp(at, grid, log_size), np.interp(at, grid, phase).astype(np.float32)
    least = log_size.min()
    values = np.exp((least - log_size).astype(np.float32)) * (np.cos(phase) - 1j * np.sin(phase))
    return values, float(np.exp(-least))


@functools.lru_cache(maxsize=2048)
def _tabulated(response: Response, rate_hz: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A response is smooth in the logarithm, so one table serves every class."""
    frequencies_hz = _RESPONSE_HZ[: max(np.searchsorted(_RESPONSE_HZ, 0.44 * rate_hz), 2)]
    try:
        values = response.evaluate(frequencies_hz)
    except BrokenResponse:
        values = np.full(len(frequencies_hz), np.nan, complex)
    return np.log(frequencies_hz), np.log(abs(values)), np.unwrap(np.angle(values))
