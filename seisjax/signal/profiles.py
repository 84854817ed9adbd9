"""A record around any window, reduced to a few series on one grid of blocks.

The blocks stretch with the window, and the bands with the class's own, so that one kernel of one
shape describes a 1 Hz P wave and a 100 s Rayleigh wave alike. Records come in every length and
rate, so this step runs on the host, where a new shape costs no compilation.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
import scipy.fft

from seisjax.signal.wave_classes import WaveClass, cosine_band

# Blocks of: noise before the first arrival, earlier waves, the window from its wave on, the rest.
NOISE, EARLIER, SIGNAL, LATER = slice(0, 16), slice(16, 24), slice(24, 80), slice(80, 96)
BLOCKS = LATER.stop
BANDS = ("main", "causal", "low", "high", "below", "above")
SIZES = ("spike_size", "step_size")
RAW = ("loud", "missing", "still", "rail", "spike", *SIZES)
RECTIFIED_BANDS = 5
SCALARS = (
    *(f"{kind}_{band}" for kind in ("rectified", "tilt") for band in range(RECTIFIED_BANDS + 1)),
    *("unrectified_0", "unrectified_1", "unrectified_2"),
    *(f"like_{kind}_{band}" for kind in ("spike", "step") for band in range(3)),
    *("skew", "lopsided", "kurtosis"),
    *("rail_count", "near_rail", "gap_share", "oversampling", "tallest_line", "sharpest_line"),
)
# The last two hold each block's time, and SCALARS.
SERIES = (*BANDS, *RAW, "time", "scalars")
SHAPE = (len(SERIES), BLOCKS)

# In the class's longest periods: the noise that is looked at, and the room for a taper.
_NOISE_PERIODS, _TAPER_PERIODS = 6.0, 2.0
_SPECTRAL = SCALARS.index("skew")
_FINE = 8
_ALL_TRUE = np.ones(_FINE, bool).view(np.uint64)
_LOUD_RATE = 20


class Layout(NamedTuple):
    """A buffer of `count` samples from `first_s`, filled to `last_s`. Times follow the origin."""

    first_s: float
    last_s: float
    interval_s: float
    count: int  # type: ignore[assignment]
    period_s: float
    first_arrival_s: float
    start_s: float
    end_s: float
    edges_s: np.ndarray

    @property
    def duration_s(self) -> float:
        return self.count * self.interval_s

    @property
    def times_s(self) -> np.ndarray:
        return self.first_s + np.arange(self.count) * self.interval_s

    def between(self, start_s: float, end_s: float) -> slice:
        first, stop = (math.ceil((t - self.first_s) / self.interval_s) for t in (start_s, end_s))
        return slice(max(first, 0), max(stop, first, 0))


class Raw(NamedTuple):
    """A stretch of a record at its own rate, with gaps bridged. `level` has lost its trend."""

    samples: np.ndarray
    level: np.ndarray
    valid: np.ndarray
    start_s: float
    rate_hz: float
    silent_until_s: float


def layout_of(
    wave_class: WaveClass, first_arrival_s: float, onset_s: float, start_s: float, end_s: float
) -> Layout:
    """`onset_s` is when the class's own wave is expected."""
    period_s, interval_s = wave_class.longest_period_s, wave_class.sample_interval_s
    # Tables and origin times are only so good.
    doubt_s = 2.5 + 0.006 * first_arrival_s
    signal_s = max(start_s, onset_s - doubt_s)
    quiet_s = min(first_arrival_s - doubt_s, signal_s)
    noise_s = min(quiet_s - max(_NOISE_PERIODS * period_s, 20.0), start_s)
    near_s = max(signal_s - 4 * period_s, (quiet_s + signal_s) / 2)
    later_s = end_s + max(4 * period_s, 0.4 * (end_s - signal_s))
    edges_s = np.interp(
        np.arange(BLOCKS + 1),
        (0, EARLIER.start, EARLIER.start + 4, SIGNAL.start, LATER.start, BLOCKS),
        (noise_s, quiet_s, near_s, signal_s, end_s, later_s),
    )
    first_s = math.floor((noise_s - _TAPER_PERIODS * period_s) / interval_s) * interval_s
    last_s = later_s + _TAPER_PERIODS * period_s
    # Empty time at the end keeps the filters' ringing from wrapping round onto the noise.
    needed = (last_s - first_s + 6 * period_s) / interval_s
    count = min(base * 2 ** max(math.ceil(math.log2(needed / base)), 2) for base in (20, 25, 30))
    return Layout(
        first_s, last_s, interval_s, count, period_s, first_arrival_s, start_s, end_s, edges_s
    )


@functools.lru_cache(maxsize=128)
def filters_of(wave_class: WaveClass, count: int) -> np.ndarray:
    """For each of BANDS, what turns a spectrum of displacement into the analytic signal.

    Two are causal, so that an arrival leaves the noise before it alone.
    """
    frequencies_hz = np.arange(count) / (count * wave_class.sample_interval_s)
    _, low, high, _ = corners = wave_class.corner_frequencies_hz
    middle = math.sqrt(low * high)
    response = wave_class.response.evaluate(np.maximum(frequencies_hz, frequencies_hz[1]))
    velocity = abs(wave_class.response.evaluate(np.array(middle))) * frequencies_hz / middle

    def band(*corners_hz: float) -> np.ndarray:
        return cosine_band(frequencies_hz, corners_hz)

    halves = np.interp(frequencies_hz, (middle / 1.3, middle * 1.3), (0, 1))
    main = band(*corners) * response
    bands = (
        main,
        _minimum_phase(abs(main)),
        main * (1 - halves),
        main * halves,
        band(low / 6, low / 3.5, low / 1.8, low / 1.2) * velocity,
        _minimum_phase(band(1.1 * high, 1.8 * high, 3 * high, 4.5 * high) * velocity),
    )
    return 2 * np.array(bands, np.complex64)


def _minimum_phase(size: np.ndarray) -> np.ndarray:
    floor = 3e-4 * size.max()
    cepstrum = scipy.fft.irfft(np.log(np.maximum(np.append(size, 0), floor)))
    cepstrum[1 : len(size)] *= 2
    cepstrum[len(size) + 1 :] = 0
    return size * np.exp(1j * scipy.fft.rfft(cepstrum)[:-1].imag)


def band_profiles(power: np.ndarray, layout: Layout, clear_s: tuple[float, float]) -> np.ndarray:
    """Each band's RMS envelope in each block. NaN where a taper or the record's end reaches."""
    place = np.ceil((layout.edges_s - layout.first_s) / layout.interval_s).astype(int)
    sums = np.add.reduceat(power[:, : place[-1] + 1], place, axis=1)[:, :-1]
    profiles = np.sqrt(sums / np.maximum(np.diff(place), 1))
    centre_s, width_s = block_times_s(layout), np.diff(layout.edges_s)
    profiles[:, (centre_s < clear_s[0]) | (centre_s > clear_s[1]) | (width_s <= 0)] = np.nan
    return profiles


def block_times_s(layout: Layout) -> np.ndarray:
    return (layout.edges_s[:-1] + layout.edges_s[1:]) / 2


def spectral_lines(spectrum: np.ndarray) -> tuple[float, float]:
    """The tallest line's share of the band's power, and how far it stands above its neighbours."""
    power = spectrum.real**2 + spectrum.imag**2
    top = int(power.argmax())
    near, around = power[max(top - 2, 0) : top + 3].sum(), power[max(top - 14, 0) : top + 15].sum()
    total = power.sum() + 1e-30
    return math.log10(near / total + 1e-6), math.log10(
        (near + 1e-30) / (around - near + 1e-4 * total)
    )


def raw_profiles(raw: Raw, layout: Layout, wave_class: WaveClass) -> np.ndarray:
    """RAW. The sizes are in the record's own units."""
    count = len(raw.samples) // _FINE
    profiles = np.zeros((len(RAW), BLOCKS), np.float32)
    if count < 2:
        return profiles

    samples = raw.samples
    # A column for each block, with two samples of each neighbour: reductions along a short last
    # axis are slow.
    wide = np.zeros((_FINE + 4, count), np.float32)
    blocks = wide[2:-2]
    blocks[:] = samples[: count * _FINE].reshape(count, _FINE).T
    wide[:2, 1:], wide[-2:, :-1] = blocks[-2:, :-1], blocks[:2, 1:]
    beyond = samples[count * _FINE :][:2]
    wide[_FINE + 2 :][: len(beyond), -1] = beyond
    change = wide[1:] - wide[:-1]
    bend = change[2:-1] - change[1:-2]
    bend *= -3
    bend += change[3:]
    bend -= change[:-3]
    np.abs(bend, out=bend)
    bend[:2, 0] = bend[_FINE - 2 + len(beyond) :, -1] = 0
    whole = np.ascontiguousarray(raw.valid[: count * _FINE]).view(np.uint64) == _ALL_TRUE
    top, bottom = samples.max(), samples.min()
    reach = 0.01 * (top - bottom)
    rail = _count((blocks >= top - reach) | (blocks <= bottom + reach)) * np.float32(1 / _FINE)
    still = (_count(change[2:-2] == 0) >= _FINE - 2) & whole
    # A synthetic's silence is no dropout, and a bridged gap is not smoothness.
    still[: max(math.floor((raw.silent_until_s - raw.start_s) * raw.rate_hz / _FINE) + 1, 0)] = 0

    # An onset stands out from what came before it; a spike or a step from both sides.
    rough, tallest = bend.mean(0), bend.max(0)
    usual = rough.mean()
    padded = np.concatenate([rough[3::-1][-4:], rough, rough[:-5:-1]])
    sums = padded[:-2] + padded[1:-1] + padded[2:]
    around = np.maximum(sums[:count], sums[-count:]) / 3 if count > 4 else usual
    prominence = tallest / (around + 1e-3 * usual + 1e-9)
    tallest *= np.clip(prominence / 5 - 1, 0, 1)
    level, shift = blocks.mean(0), np.zeros(count, np.float32)
    shift[1:-1] = abs(level[2:] - level[:-2])
    found = (
        ~whole,
        still,
        rail,
        prominence,
        tallest,
        np.minimum(shift, tallest / 3),
    )

    place = (layout.edges_s - raw.start_s) * (raw.rate_hz / _FINE)
    index = np.clip(place.astype(int), 0, count - 1)
    stacked = np.array(found, np.float32)
    # A block also takes the faults of the fine block that its end falls in.
    profiles[1:] = np.maximum(np.maximum.reduceat(stacked, index, 1)[:, :-1], stacked[:, index[1:]])
    profiles[-3], profiles[-2] = np.log10(1 + profiles[-3]), profiles[-2] / 6
    profiles[0] = _loudness(raw, layout, wave_class)
    profiles[:, (place[1:] <= 0) | (place[:-1] >= len(samples) / _FINE)] = 0
    return profiles


def _count(flags: np.ndarray) -> np.ndarray:
    return flags.view(np.uint8).sum(axis=0, dtype=np.uint8)


def _means(values: np.ndarray, step: int) -> np.ndarray:
    """Of each whole run of `step` values."""
    if step == 1:
        return values
    return np.einsum("ij->i", values[: len(values) // step * step].reshape(-1, step)) / step


def _loudness(raw: Raw, layout: Layout, wave_class: WaveClass) -> np.ndarray:
    """The RMS of the record's differences, up to a rate that is tied to the band."""
    step = max(int(raw.rate_hz / (_LOUD_RATE * wave_class.corner_frequencies_hz[2])), 1)
    samples = raw.samples
    if 1 < step < len(samples) / 2:
        samples = _means(samples, step)
    energy = np.cumsum(np.diff(samples) ** 2, dtype=float)
    place = np.clip((layout.edges_s - raw.start_s) * (raw.rate_hz / step), 0, len(energy))
    sums = np.diff(np.interp(place, np.arange(1, len(energy) + 1), energy))
    return np.sqrt(np.maximum(sums, 0) / np.maximum(np.diff(place), 1e-3))


def raw_scalars(raw: Raw, layout: Layout, wave_class: WaveClass) -> np.ndarray:
    """All SCALARS but the last two. Larger is more suspect in each."""
    margin_s = layout.period_s / 2
    first, stop = (
        max(int((t - raw.start_s) * raw.rate_hz), 0)
        for t in (layout.edges_s[SIGNAL.start] - margin_s, layout.end_s + margin_s)
    )
    scalars = np.zeros(len(SCALARS) - 2, np.float32)
    samples, level = raw.samples[first:stop], raw.level[first:stop]
    if len(samples) < 8:
        return scalars
    top, bottom, square = raw.samples.max(), raw.samples.min(), level * level
    nearness = np.minimum(top - samples, samples - bottom) / (top - bottom + 1e-30)
    power, high, low = float(square.mean()) + 1e-15, level.max(), level.min()
    scalars[:_SPECTRAL] = _rectification(raw, layout, wave_class)
    scalars[_SPECTRAL:] = (
        abs(square @ level) / len(level) / power**1.5,
        abs(high + low) / (high - low + 1e-30),
        math.log10(square @ square / len(level) / power**2 + 1e-3),
        math.log10(max(int(np.count_nonzero(nearness < 1e-6)), 2)),
        math.log10(np.count_nonzero(nearness < 0.02) / len(level) + 1e-3),
        1 - np.count_nonzero(raw.valid[first:stop]) / len(level),
        math.log10(min(raw.rate_hz / wave_class.corner_frequencies_hz[3], 60.0)),
    )
    return scalars


def _rectification(raw: Raw, layout: Layout, wave_class: WaveClass) -> np.ndarray:
    """A sensor that saturates or tilts makes long periods in step with its own shaking.

    In each band: how well the record's phase follows that of its size, and of its power.
    """
    step = max(int(raw.rate_hz * layout.interval_s), 1)
    if (count := len(raw.level) // step) < 16:
        return np.zeros(_SPECTRAL)
    level, change = raw.level, np.zeros_like(raw.level)
    np.subtract(level[1:], level[:-1], out=change[1:])
    change *= change
    series = np.array([_means(each, step) for each in (level, abs(level), change)])
    series -= series.mean(axis=1, keepdims=True)
    ramp = np.linspace(0, 1, count // 16, dtype=np.float32)
    series[:, : len(ramp)] *= ramp
    series[:, -len(ramp) :] *= ramp[::-1]
    length = scipy.fft.next_fast_len(count, real=True)
    spectra = scipy.fft.rfft(series, length)
    _, low, high, _ = wave_class.corner_frequencies_hz
    edges_hz = np.array([0, low / 3, low, math.sqrt(low * high), high, 3 * high])
    edges = np.clip((edges_hz * length * step / raw.rate_hz).astype(int), 1, spectra.shape[1] - 1)
    spectra = spectra[:, : edges[-1] + 1]
    sizes = abs(spectra) + 1e-20
    agreement = (spectra[0] * spectra[1:].conj()).real / (sizes[0] * sizes[1:] + 1e-30)
    sums = np.add.reduceat(np.concatenate([agreement, sizes[:2]]), edges, axis=1)[:, :-1]
    bins = np.maximum(np.diff(edges), 1)
    # Chance agreement falls with the root of the number of bins.
    by_band = abs(sums[:2]) / (bins + 2)
    pooled = abs(sums[:2, :3].sum(axis=1, keepdims=True)) / (bins[:3].sum() + 2)
    unrectified = np.log10(sums[2, :3] / sums[3, :3])
    turn_s = length * step / raw.rate_hz
    span_s = layout.edges_s[SIGNAL.start] - layout.period_s / 2, layout.end_s + layout.period_s / 2
    span = np.clip((np.array(span_s) - raw.start_s) / turn_s, 0, 1)
    impulses = _impulses(spectra[0] / sizes[0], edges[[2, 4, 5]], span)
    return np.concatenate([np.hstack([by_band, pooled]).ravel(), unrectified, impulses])


def _impulses(phases: np.ndarray, stops: np.ndarray, span: np.ndarray) -> np.ndarray:
    """A glitch lines up the phases of all periods at one moment, and scattered waves do not.

    Up to each bin of `stops`: how well they line up as a spike's do, and as a step's, within
    `span`, which is in shares of the transform's length.
    """
    bins = np.arange(len(phases))
    kept = ((bins > 0) & (bins < stops[:, None])) * phases.astype(np.complex64)
    length = scipy.fft.next_fast_len(3 * len(phases))
    first, stop = (span * length).astype(int)
    sums = scipy.fft.ifft(kept, length, norm="forward")[:, first : stop + 1]
    peaks = [abs(part).max(axis=1, initial=0) for part in (sums.real, sums.imag)]
    return (peaks / (stops + 4)).ravel()
