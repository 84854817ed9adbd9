"""What a seismologist looks at in any window, from its `profiles`.

Every feature is a ratio: amplitudes to the window's peak, and times to its periods or to the
expected arrivals. So neither the gain, the band nor the distance can be learned. A feature of a
part that was not recorded is NaN. Names are `group/feature`.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from seisjax.signal import profiles
from seisjax.signal.evidence import running_mean
from seisjax.signal.profiles import EARLIER, LATER, NOISE, SIGNAL
from seisjax.signal.window_features import Features, Named, at_peak, mean_of, peak_of, stacked

# Quieter than this share of the peak is as good as silent, in a recording or a synthetic.
_FLOOR = 2e-3
_PARTS = 7
# Group velocities that bound the fastest surface waves, the slowest, and their coda.
_SPEEDS_KM_S = (4.7, 3.6, 2.7)


class Setting(NamedTuple):
    """Times are seconds after the origin. The flags are 0 or 1."""

    longest_period_s: Float[Array, " n"]
    shortest_period_s: Float[Array, " n"]
    p_time_s: Float[Array, " n"]
    s_time_s: Float[Array, " n"]
    end_s: Float[Array, " n"]
    distance_km: Float[Array, " n"]
    is_vertical: Float[Array, " n"]
    is_transverse: Float[Array, " n"]
    follows_phase: Float[Array, " n"]
    signal_to_noise: Float[Array, " n"]


def _blocks(part: slice) -> np.ndarray:
    mask = np.zeros(profiles.BLOCKS, bool)
    mask[part] = True
    return mask


@jax.jit
def profile_features(evidence: Float[Array, "n series blocks"], setting: Setting) -> Features:
    """The group `time` says where each fault would be, and is no input to a model."""
    series = dict(zip(profiles.SERIES, jnp.moveaxis(evidence, 1, 0), strict=True))
    times = series["time"]
    bands = {name: jnp.log10(series[name] + _FLOOR) for name in profiles.BANDS}
    whole = series["missing"] == 0
    loud = jnp.where(whole & (series["loud"] > 0), series["loud"], jnp.nan)
    bands["loud"] = jnp.log10(loud / _peak(loud, _blocks(SIGNAL))[:, None] + _FLOOR)
    scalars = {f"raw/{name}": series["scalars"][:, i] for i, name in enumerate(profiles.SCALARS)}
    return stacked(
        _geometry(setting, times, bands["causal"])
        | _noise(bands, whole, setting)
        | _shape(bands, times, setting)
        | _wave_trains(bands, times, setting)
        | _faults(series, bands, times, setting)
        | scalars
    )


def _peak(values: Array, mask: Array | np.ndarray) -> Array:
    return peak_of(values, mask & jnp.isfinite(values))


def _mean(values: Array, mask: Array | np.ndarray) -> Array:
    return mean_of(values, mask & jnp.isfinite(values))


def _rms(logs: Array, mask: Array | np.ndarray) -> Array:
    return jnp.log10(_mean(100**logs, mask)) / 2


def _smooth(logs: Array, reach: int) -> Array:
    known = jnp.isfinite(logs)
    power = running_mean(jnp.where(known, 100**logs, 0.0), -reach, reach)
    return jnp.where(
        known, jnp.log10(power / running_mean(known * 1.0, -reach, reach)) / 2, jnp.nan
    )


def _geometry(setting: Setting, times: Array, causal: Array) -> Named:
    period_s = jnp.sqrt(setting.longest_period_s * setting.shortest_period_s)
    start_s, length_s = times[:, SIGNAL.start], setting.end_s - times[:, SIGNAL.start]
    heard_s = jnp.isfinite(causal[:, NOISE]).sum(axis=1) * (times[:, 1] - times[:, 0])
    return {
        "geometry/length": jnp.log10(length_s / period_s + 1),
        "geometry/bandwidth": jnp.log10(setting.longest_period_s / setting.shortest_period_s),
        "geometry/delay": jnp.log10(jnp.maximum(start_s - setting.p_time_s, 0) / period_s + 1),
        "geometry/s_place": jnp.clip((setting.s_time_s - start_s) / length_s, -0.5, 1.2),
        "geometry/surface_place": jnp.clip(
            (setting.distance_km / 3.3 - start_s) / length_s, -0.2, 1.2
        ),
        "geometry/is_vertical": setting.is_vertical,
        "geometry/is_transverse": setting.is_transverse,
        "geometry/follows_phase": setting.follows_phase,
        "geometry/noise_heard": jnp.minimum(heard_s / setting.longest_period_s, 5.0),
        "geometry/has_earlier": jnp.isfinite(causal[:, EARLIER]).any(axis=1) * 1.0,
        "geometry/later_heard": jnp.isfinite(causal[:, LATER]).mean(axis=1),
    }


def _noise(bands: Named, whole: Array, setting: Setting) -> Named:
    noise, signal, later = _blocks(NOISE), _blocks(SIGNAL), _blocks(LATER)
    just_before = _blocks(slice(EARLIER.start + 4, EARLIER.stop))
    features = {"noise/ratio": jnp.log10(jnp.minimum(setting.signal_to_noise, 1 / _FLOOR) + 0.5)}
    for name, logs in bands.items():
        top = _peak(logs, signal)[:, None]
        own = logs if name in ("main", "causal") else logs - top
        features[f"noise/{name}_before"] = _rms(own, noise)
        features[f"noise/{name}_just_before"] = _rms(own, just_before)
        features[f"noise/{name}_after"] = _rms(own, later)
        features[f"noise/{name}_floor"] = -_peak(-_smooth(own, 4), whole & ~noise)
    causal = bands["causal"]
    return features | {
        "noise/peak_before": _peak(causal, noise),
        "noise/unsteadiness": _peak(causal, noise) - _mean(causal, noise),
        "noise/last_before": _rms(causal, _blocks(slice(NOISE.stop - 3, NOISE.stop))),
        "noise/peak_earlier": _peak(causal, _blocks(EARLIER)),
        "noise/peak_after": _peak(bands["main"], later),
    }


def _shape(bands: Named, times: Array, setting: Setting) -> Named:
    signal, main = _blocks(SIGNAL), bands["main"]
    index = np.arange(profiles.BLOCKS)
    place = (index - SIGNAL.start) / (SIGNAL.stop - SIGNAL.start)
    passes_s = [setting.distance_km / speed for speed in _SPEEDS_KM_S]
    margin_s = setting.longest_period_s
    s_time_s = setting.s_time_s - margin_s / 4
    fast_s = jnp.maximum(passes_s[0], s_time_s)
    bounds_s = [
        -jnp.inf * margin_s,
        s_time_s,
        fast_s,
        passes_s[1] + margin_s / 2,
        passes_s[2] + margin_s,
    ]
    section = sum(times >= bound[:, None] for bound in bounds_s) - 1
    features = {}
    for name in ("main", "loud", "above", "below"):
        logs = bands[name] - (0 if name == "main" else _peak(bands[name], signal)[:, None])
        for part in range(_PARTS):
            features[f"shape/{name}_part_{part}"] = _rms(
                logs, np.floor(place * _PARTS + 1e-6) == part
            )
    for number, title in enumerate(("p", "s", "fast", "slow", "coda")):
        for name in ("main", "loud"):
            features[f"shape/{name}_{title}_peak"] = _peak(
                bands[name], signal & (section == number)
            )
    for name, logs in bands.items():
        if name == "causal":
            continue
        top = _peak(logs, signal)
        weights = jnp.where(signal & jnp.isfinite(logs), 100 ** (logs - top[:, None]), 0.0)
        weights /= weights.sum(axis=1, keepdims=True)
        centre = (weights * place).sum(axis=1)
        # A new arrival rises above all that came just before it.
        earlier = jnp.roll(_smooth(logs, 3), 5, axis=1)
        rise = jnp.minimum(logs - earlier, logs - top[:, None] + 1.2)
        features |= {
            f"shape/{name}_mean": _mean(logs - top[:, None], signal),
            f"shape/{name}_centre": centre,
            f"shape/{name}_spread": jnp.sqrt((weights * (place - centre[:, None]) ** 2).sum(1)),
            f"shape/{name}_early_rise": _peak(rise, signal & (place < 0.2)),
            f"shape/{name}_late_rise": _peak(rise, signal & (place >= 0.35)),
        }
        if name not in ("main", "loud"):
            features[f"bands/{name}_peak"] = top
            features[f"bands/{name}_rms"] = _rms(logs, signal) - _rms(main, signal)
    return features


def _wave_trains(bands: Named, times: Array, setting: Setting) -> Named:
    """One earthquake makes one train of waves, whose bands swell and fade together."""
    signal, after_noise = _blocks(SIGNAL), ~_blocks(NOISE)
    block_s = (times[:, SIGNAL.start + 1] - times[:, SIGNAL.start])[:, None]
    is_expected = times < setting.p_time_s[:, None] + 8 * block_s
    is_expected |= abs(times - setting.s_time_s[:, None] - 3 * block_s) < 5 * block_s
    smooth = {name: _smooth(bands[name], 2) for name in ("main", "loud", "above", "low", "high")}
    features = {}
    for name in ("main", "loud", "above"):
        logs = smooth[name] - _peak(smooth[name], signal)[:, None]
        for title, part in (("window", signal), ("record", after_noise)):
            known = jnp.where(part & jnp.isfinite(logs), logs, -9.0)
            banks = jnp.minimum(jax.lax.cummax(known, 1), jax.lax.cummax(known, 1, reverse=True))
            features[f"trains/{name}_{title}_valley"] = _peak(banks - logs, part & (banks > -1))
        rise = logs - jnp.roll(logs, 5, axis=1)
        strong = (logs > -0.7) & (np.arange(profiles.BLOCKS) >= SIGNAL.start + 5)
        features[f"trains/{name}_unexpected_rise"] = _peak(rise, strong & ~is_expected)
        features[f"trains/{name}_steepest_fall"] = _peak(-rise, signal & (logs - rise > -0.7))
        features[f"trains/{name}_roughness"] = _mean(abs(bands[name] - smooth[name]), signal)
        features[f"trains/{name}_at_main_peak"] = at_peak(
            logs, jnp.where(signal, jnp.nan_to_num(smooth["main"], nan=-9.0), -9.0)
        )
    for one, other in (("main", "loud"), ("main", "above"), ("low", "high")):
        both = signal & jnp.isfinite(smooth[one] + smooth[other])
        x, y = (smooth[name] - _mean(smooth[name], both)[:, None] for name in (one, other))
        spread = jnp.sqrt(_mean(x * x, both) * _mean(y * y, both))
        features[f"trains/{one}_with_{other}"] = _mean(x * y, both) / (spread + 1e-3)
    return features


def _faults(series: Named, bands: Named, times: Array, setting: Setting) -> Named:
    """Each sign of a fault at its strongest, weighed by how much it could change the window."""
    signal, main = _blocks(SIGNAL), bands["main"]
    outside_s = jnp.maximum(times[:, SIGNAL.start, None] - times, times - setting.end_s[:, None])
    nearness = -jnp.maximum(outside_s, 0) / setting.longest_period_s[:, None]
    near = nearness > -1
    strength = jnp.nan_to_num(_smooth(main, 2), nan=-1.0)
    features, places = {}, {}
    for name in profiles.SIZES:
        size = jnp.log10(series[name] * 10 ** (0.7 * nearness) + 0.01)
        features[f"raw/{name}"] = size.max(axis=1)
        features[f"raw/{name}_prominence"] = at_peak(series["spike"] * (size > -2), size)
        features[f"raw/{name}_of_local"] = _peak(size - strength, near & (size > -1.5))
    features["raw/spike"] = _peak(series["spike"], near)
    features["raw/spike_where_strong"] = _peak(series["spike"], signal & (strength > -0.4))
    features["raw/spike_anywhere"] = series["spike"].max(axis=1)
    places["spike"] = (
        series["spike_size"] + series["step_size"] + 1e-6 * series["spike"]
    ) * 10**nearness
    for name, place in (("rail", "rail"), ("still", "still"), ("missing", "gap")):
        share = series[name] * near
        features[f"raw/{name}_share"] = jnp.log10(share.mean(axis=1) + 1e-3)
        features[f"raw/{name}_blocks"] = jnp.log10(1 + (share > 0).sum(axis=1))
        features[f"raw/{name}_weighed"] = jnp.max((share > 0) * 10**strength, axis=1)
        features[f"raw/{name}_anywhere"] = (series[name] > 0.4).any(axis=1) * 1.0
        places[place] = running_mean(share, -1, 1) + 1e-3 * share
    # A pulse or a tilt is rich in long periods, and brings no short ones with it.
    strong = signal & (strength > -0.5)
    for long, short in (("below", "main"), ("low", "high"), ("main", "above"), ("main", "loud")):
        ratio = _smooth(bands[long], 2) - _smooth(bands[short], 2)
        usual = _mean(ratio, signal)
        name = f"bands/{long}_over_{short}"
        features[f"{name}_where_strong"] = _peak(ratio, strong) - usual * (short == "loud")
        features[f"{name}_range"] = _peak(ratio, strong) + _peak(-ratio, strong)
        features[f"{name}_at_peak"] = at_peak(ratio, jnp.where(signal, strength, -9)) - usual
        features[f"{name}_over_noise"] = _peak(ratio, strong) - _mean(ratio, _blocks(NOISE))
    places["pulse"] = jnp.nan_to_num(jnp.where(signal, bands["below"] + main, -99), nan=-99)
    return features | {f"time/{name}": at_peak(times, of) for name, of in places.items()}
