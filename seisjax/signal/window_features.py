"""What a seismologist looks at in a window, as numbers that do not depend on the gain.

Names are `group/feature`. A feature of a part that was not recorded is NaN. Travel times and
group velocities are the only knowledge of the Earth: no synthetic seismogram enters.
"""

import dataclasses
import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from seisjax.signal import evidence, spectra
from seisjax.signal.arrivals import KM_PER_DEGREE
from seisjax.signal.evidence import running_mean
from seisjax.signal.wave_classes import WaveClass

# Fundamental-mode surface waves lie between these group velocities, give or take the margins.
_ORBIT_SPEEDS_KM_S = (4.9, 3.2)
_ORBIT_MARGINS_S = (-100.0, 250.0)
# The zero-phase filters spread an arrival this far ahead of itself.
_PRECURSOR_S = 120.0
_TAPER_BLOCKS = 5
# Group velocities, with margins in seconds, that divide the record after S.
_SECTIONS = ((4.9, -100.0), (3.9, 0.0), (3.2, 150.0), (2.4, 300.0))
_POOLED_BLOCKS = 4
_TINY = 1e-6

Named = dict[str, Array]


class WindowArrays(NamedTuple):
    samples: Float[Array, "n time"]
    evidence: Float[Array, "n series blocks"]
    distance_deg: Float[Array, " n"]
    depth_km: Float[Array, " n"]
    is_vertical: Bool[Array, " n"]
    p_time_s: Float[Array, " n"]
    s_time_s: Float[Array, " n"]
    start_s: Float[Array, " n"]
    end_s: Float[Array, " n"]


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Features:
    values: Float[Array, "n features"]
    names: tuple[str, ...] = dataclasses.field(metadata={"static": True})


def window_features(arrays: WindowArrays, wave_class: WaveClass) -> Features:
    """The group `level` holds absolute amplitudes, and `time` says where each fault would be."""
    # Two kernels, so that the larger one is compiled once for all classes.
    envelope, spectrum = describe_waveform(arrays.samples, wave_class)
    return describe_record(arrays._replace(samples=None), envelope, spectrum)  # type: ignore[arg-type]


@functools.partial(jax.jit, static_argnames="wave_class")
def describe_waveform(
    samples: Float[Array, "n time"], wave_class: WaveClass
) -> tuple[Float[Array, "n blocks"], Features]:
    level = {"level/window": jnp.log10(jnp.max(jnp.abs(samples), axis=1) + 1e-30)}
    return _envelope_on_blocks(samples, wave_class), stacked(_spectrum(samples, wave_class) | level)


@jax.jit
def describe_record(
    arrays: WindowArrays, envelope: Float[Array, "n blocks"], known: Features
) -> Features:
    series = dict(zip(evidence.SERIES, jnp.moveaxis(arrays.evidence, 1, 0), strict=True))
    times = jnp.asarray(evidence.TIMES_S, jnp.float32)
    recorded = series["missing"] < 0.5
    clear = running_mean(recorded * 1.0, -_TAPER_BLOCKS, _TAPER_BLOCKS) > 0.99
    inside = (times >= arrays.start_s[:, None]) & (times < arrays.end_s[:, None])
    parts = _parts(arrays, times)
    # What comes later says nothing of the window, but the length of a record gives its source away.
    clear &= (times < arrays.end_s[:, None]) | (parts["first_orbit"] | parts["body"])
    log_bands = {band: jnp.log10(series[band] + 1e-30) for band in evidence.BANDS_HZ}

    features = {
        "geometry/distance": arrays.distance_deg / 180,
        "geometry/depth": jnp.log10(jnp.maximum(arrays.depth_km, 10.0)),
        "geometry/is_vertical": arrays.is_vertical * 1.0,
        **_window_shape(arrays, envelope, inside & recorded, parts, times),
        **_band_shapes(log_bands, inside & clear, clear, parts),
        **_faults(series, log_bands, envelope, inside, recorded, times),
        **_timing(arrays, log_bands, clear, inside, parts, times),
        **{f"raw/{name}": series["distortion"][:, i] for i, name in enumerate(evidence.DISTORTION)},
    }
    strong = clear & (parts["body"] | parts["first_orbit"])
    for band in ("long", "intermediate", "short"):
        features[f"level/{band}"] = mean_of(log_bands[band], strong)
    found = stacked(features)
    return Features(jnp.hstack([known.values, found.values]), known.names + found.names)


def stacked(features: Named) -> Features:
    return Features(jnp.stack(list(features.values()), axis=1), tuple(features))


def peak_of(values: Array, mask: Array) -> Array:
    peak = jnp.max(jnp.where(mask, values, -jnp.inf), axis=-1)
    return jnp.where(jnp.isfinite(peak), peak, jnp.nan)


def mean_of(values: Array, mask: Array) -> Array:
    return jnp.sum(jnp.where(mask, values, 0.0), axis=-1) / jnp.sum(mask, axis=-1)


def at_peak(values: Array, of: Array) -> Array:
    return jnp.take_along_axis(values, jnp.argmax(of, axis=-1)[:, None], axis=-1)[:, 0]


def _parts(arrays: WindowArrays, times: Array) -> Named:
    distance = arrays.distance_deg[:, None]

    def passage(path_deg: Array) -> tuple[Array, Array]:
        pairs = zip(_ORBIT_SPEEDS_KM_S, _ORBIT_MARGINS_S, strict=True)
        first, last = (path_deg * KM_PER_DEGREE / speed + margin for speed, margin in pairs)
        return times >= first, times < last

    begun, not_over = passage(distance)
    early = times < arrays.p_time_s[:, None] - _PRECURSOR_S
    later = [jnp.logical_and(*passage(path)) for path in (360 - distance, 360 + distance)]
    later_orbits = (later[0] | later[1]) & ~not_over
    return {
        "before": early,
        "body": ~early & ~begun,
        "first_orbit": ~early & begun & not_over,
        "between": ~not_over & ~later_orbits,
        "later_orbits": later_orbits,
    }


def _envelope_on_blocks(samples: Array, wave_class: WaveClass) -> Float[Array, "n blocks"]:
    """The window's envelope over its peak, on the evidence's grid."""
    length = 2 ** (wave_class.sample_count + 32).bit_length()
    analytic = jnp.fft.ifft(jnp.fft.rfft(spectra.unit_peak(samples), length), length)
    envelope = spectra.unit_peak(jnp.abs(analytic))
    place = np.round(evidence.TIMES_S / wave_class.sample_interval_s).astype(int)
    return envelope[:, np.clip(place, 0, length - 1)] * ((place >= 0) & (place < length))


def _spectrum(samples: Array, wave_class: WaveClass) -> Named:
    shares = jnp.log10(spectra.band_powers(samples, wave_class) + _TINY)
    power = spectra.power_spectra(samples, wave_class)
    power /= power.sum(axis=1, keepdims=True) + _TINY
    around = running_mean(power, -24, 24)
    return {f"spectrum/band_{band:02d}": shares[:, band] for band in range(shares.shape[1])} | {
        "spectrum/tallest_line": jnp.log10(power.max(axis=1) + _TINY),
        "spectrum/sharpest_line": jnp.log10(jnp.max(power**2 / (around + _TINY), axis=1) + _TINY),
    }


def _window_shape(
    arrays: WindowArrays, envelope: Array, inside: Array, parts: Named, times: Array
) -> Named:
    log_envelope = jnp.log10(envelope + 1e-4)
    before_p = inside & (times < arrays.p_time_s[:, None])
    before_s = inside & ~before_p & (times < arrays.s_time_s[:, None] - 60)
    peak_s = at_peak(jnp.broadcast_to(times, envelope.shape), jnp.where(inside, envelope, 0.0))
    slowness = jnp.maximum(peak_s, 60.0) / (arrays.distance_deg * KM_PER_DEGREE / 4 + 60)
    whole = running_mean(inside * 1.0, -6, 6) > 0.99
    features = {
        "noise/up_to_p": jnp.log10(mean_of(envelope**2, before_p) + 1e-8) / 2,
        "noise/floor": -peak_of(-jnp.log10(running_mean(envelope, -6, 6) + 1e-4), whole),
        "envelope/mean": mean_of(log_envelope, inside),
        "envelope/rms": jnp.log10(mean_of(envelope**2, inside) + 1e-8) / 2,
        "envelope/p_to_s_peak": peak_of(log_envelope, before_s),
        "envelope/p_to_s_mean": mean_of(log_envelope, before_s),
        "envelope/peak_slowness": jnp.log10(slowness),
    }
    for name, part in parts.items():
        group = "noise" if name == "before" else "envelope"
        features[f"{group}/{name}_peak"] = peak_of(log_envelope, inside & part)
        features[f"{group}/{name}_mean"] = mean_of(log_envelope, inside & part)
    return features


def _band_shapes(log_bands: Named, inside: Array, clear: Array, parts: Named) -> Named:
    features, peaks = {}, {band: peak_of(values, inside) for band, values in log_bands.items()}
    for band, values in log_bands.items():
        relative = values - peaks[band][:, None]
        features[f"noise/{band}_before"] = mean_of(relative, clear & parts["before"])
        features[f"bands/{band}_mean"] = mean_of(relative, inside)
        features[f"bands/{band}_first_orbit"] = peak_of(relative, clear & parts["first_orbit"])
        if band != "intermediate":
            features[f"bands/{band}_peak"] = peaks[band] - peaks["intermediate"]
    return features


def _timing(
    arrays: WindowArrays, log_bands: Named, clear: Array, inside: Array, parts: Named, times: Array
) -> Named:
    """Another earthquake brings shorter periods, and new onsets, when this one has none to give."""

    def pooled(values: Array) -> Array:
        return values.reshape(len(values), -1, _POOLED_BLOCKS).max(axis=-1)

    times, path_km = (
        times[_POOLED_BLOCKS // 2 :: _POOLED_BLOCKS],
        arrays.distance_deg * KM_PER_DEGREE,
    )
    s_time_s = arrays.s_time_s - 60
    passes_s = [jnp.maximum(path_km / speed + margin, s_time_s) for speed, margin in _SECTIONS]
    bounds_s = (arrays.p_time_s - 60, (arrays.p_time_s + s_time_s) / 2, s_time_s, *passes_s)
    section = sum(times >= bound[:, None] for bound in bounds_s)
    section = jnp.where((section == len(bounds_s)) & pooled(parts["later_orbits"]), -1, section)
    clear, inside, features = ~pooled(~clear), pooled(inside), {}
    for band in ("intermediate", "short"):
        logs = pooled(log_bands[band])
        logs -= peak_of(logs, clear)[:, None]
        rise = jnp.minimum(logs - running_mean(logs, -5, -2), logs + 1.5)
        for number in range(-1, len(bounds_s) + 1):
            features[f"timing/{band}_peak_{number + 1}"] = peak_of(
                logs, clear & (section == number)
            )
        settled = clear & jnp.roll(clear, 5, axis=1) & inside
        for name, first, last in (
            ("body", 2, 3),
            ("orbit", 4, 5),
            ("late", 6, 9),
            ("later", -1, -1),
        ):
            mask = settled & (section >= first) & (section <= last)
            features[f"timing/{band}_rise_{name}"] = peak_of(rise, mask)
    return features


def _faults(
    series: Named, log_bands: Named, envelope: Array, inside: Array, recorded: Array, times: Array
) -> Named:
    """Each sign of a fault at its strongest, weighed by how much the window shows at that time."""
    near = running_mean(inside * 1.0, -8, 8) > 0
    width = running_mean(inside * 1.0, -3, 3)
    relevance = jnp.log10(running_mean(envelope * inside, -3, 3) / (width + _TINY) + 1e-3)
    relevance = jnp.where(width > 0, relevance, -1.0)
    features = {}
    signs = {
        "raw/spike": series["spike"] / np.log(10),
        "raw/shift": series["shift"] / np.log(10),
        "bands/very_long_over_long": log_bands["very_long"] - log_bands["long"],
        "bands/long_over_intermediate": log_bands["long"] - log_bands["intermediate"],
        "bands/intermediate_over_short": log_bands["intermediate"] - log_bands["short"],
    }
    smooth_bands = {band: running_mean(10**values, -4, 4) for band, values in log_bands.items()}
    signs["bands/long_over_short"] = jnp.log10(
        (smooth_bands["long"] + 1e-30) / (smooth_bands["short"] + 1e-30)
    )
    for name, sign in signs.items():
        features[f"{name}_weighed"] = peak_of(sign + relevance, near & recorded)
        features[f"{name}_where_strong"] = peak_of(sign, inside & recorded & (relevance > -0.6))
        features[f"{name}_at_peak"] = at_peak(running_mean(sign, -1, 1), envelope * inside)
    spike = jnp.where(near, signs["raw/spike"], 0.0)
    first, last = jnp.argmax(recorded, axis=1), jnp.argmax(recorded[:, ::-1], axis=1)
    index = jnp.arange(len(times))
    gap = series["missing"] * (index > first[:, None]) * (index < len(times) - 1 - last[:, None])
    shares = {"rail": series["rail"], "still": series["still"], "gap": gap}
    for name, share in shares.items():
        features[f"raw/{name}"] = jnp.log10(1 + evidence.BLOCK_S * jnp.sum(share * near, axis=1))
    features["raw/rail_blocks"] = jnp.log10(1 + jnp.sum((series["rail"] > 0) & near, axis=1))
    features["raw/gap_weighed"] = peak_of(running_mean(gap, -4, 4) * 10**relevance, near)
    features["raw/spike"] = spike.max(axis=1)
    features["raw/spike_relevance"] = at_peak(relevance, spike)

    places = {name: running_mean(share * near, -2, 2) for name, share in shares.items()} | {
        "spike": jnp.where(near, spike + relevance / 2, -9.0),
        "pulse": jnp.where(
            inside & recorded, signs["bands/long_over_short"] + 2 * relevance, -99.0
        ),
    }
    grid = jnp.broadcast_to(times, spike.shape)
    return features | {f"time/{name}": at_peak(grid, of) for name, of in places.items()}
