"""Azimuth, polarity, gains and clock from one event's records beside its normal-mode synthetics.

The errors given to each window are the scatter measured at CH.GIMEL in 2008 and 2009 and at the
global stations for the Illapel earthquake of 2015.
"""

import numpy as np
import scipy.ndimage
import scipy.special
from jaxtyping import Float

from seisjax.earth.cache import load_modes
from seisjax.earth.seismograms import great_circles, velocity_spectra
from seisjax.earth.source import Source, moment_magnitude
from seisjax.engine.parallel import Columns
from seisjax.signal.arrivals import KM_PER_DEGREE, travel_time_s
from seisjax.signal.sensor_fit import INTERVAL_S, LAGS_S, Fit, evidence_of, fit_sensors
from seisjax.signal.wave_classes import WaveClass, cosine_band
from seisjax.tasks.audit import arrows
from seisjax.tasks.audit.sensors import Motion, Sensor, places_of, whole_record

# Nearer than this the crust shapes the waves, and near the antipode they come from all sides.
DISTANCE_RANGE_DEG = (10.0, 165.0)
_ORDINARY = whole_record("audit_long", (0.002, 0.003, 0.0195, 0.0208), 8192.0)
# A great earthquake is a point source only at periods longer than its rupture.
_GREAT = whole_record("audit_great", (0.0006, 0.001, 0.0195, 0.0208), 8192.0)
_GREAT_MAGNITUDE = 8.55
SAMPLE_COUNT = _ORDINARY.sample_count

# The windows: P, S, and the surface waves at long and at shorter periods.
_BANDS_HZ = {
    _ORDINARY: (
        *[(0.005, 0.009, 0.0165, 0.0185)] * 2,
        (0.003, 0.005, 0.008, 0.011),
        (0.008, 0.011, 0.0165, 0.0185),
    ),
    _GREAT: (
        *[(0.001, 0.002, 0.004, 0.006)] * 2,
        (0.001, 0.0017, 0.003, 0.004),
        (0.002, 0.003, 0.005, 0.0065),
    ),
}
_FREQUENCIES_HZ = np.fft.rfftfreq(SAMPLE_COUNT, INTERVAL_S)
_BANDS = {
    record: np.array([cosine_band(_FREQUENCIES_HZ, each) for each in bands], np.float32)
    for record, bands in _BANDS_HZ.items()
}
_USUAL_LAG_S = 20.0
_SPREAD_S, _SPREAD_S_A_DEGREE = np.array([[3, 4, 3, 4], [0, 0, 0.08, 0.15]])
_AZIMUTH_DEG, _AZIMUTH_SLOPE_DEG = np.array([[4, 3, 2, 4], [15, 15, 11, 18]])
_CLOCK_S, _CLOCK_S_A_DEGREE = np.array([[2, 2, 4, np.nan], [0, 0, 0.1, 0]])
_LOG_GAIN = np.array([0.3, 0.22, 0.13, np.nan])[:, None]
# A point source fails for a rupture that lasts about as long as this.
_LONG_RUPTURE_S = np.array([60, 60, 300, 60])[:, None]
_LEAST_CORRELATION = 0.7
# A channel with less of a window's power than this lies on a node.
_LEAST_SHARE = np.array([0.015, 0.06, 0.06])
# A horizontal this much weaker than the other, and with no fit, may be dead.
_DEAD_SHARE = 0.01
_TRIAL_TURNS_DEG = np.arange(-40, 41, 5.0)
_SYNTHETIC_S = 7000.0
# The ends of a record and of its gaps are tapered or bridged.
_EDGE_SAMPLES = 10


def record_for(source: Source) -> WaveClass:
    is_great = moment_magnitude(source.tensor) > _GREAT_MAGNITUDE
    return _GREAT if is_great else _ORDINARY


def expected_motion(sensors: list[Sensor], source: Source) -> Float[np.ndarray, "sensor 3 time"]:
    """PREM's velocity along each sensor's stated axes, at the record's times."""
    spectra = velocity_spectra(load_modes(), source, *places_of(sensors), _SYNTHETIC_S)
    motion = spectra.sample(0, SAMPLE_COUNT * INTERVAL_S, INTERVAL_S)
    return np.array([each.axes for each in sensors], np.float32) @ motion


def compare(sensors: list[Sensor], motion: Motion, expected: np.ndarray, source: Source) -> Columns:
    """`fits` marks the sensors whose other columns can be used."""
    distance_deg = np.degrees(great_circles(source.centroid, *places_of(sensors)).distance)
    samples = motion.samples * motion.calibrated[..., None]
    peaks = np.maximum(abs(samples).max(axis=2), 1e-30)
    expected_peak = np.maximum(abs(expected).max(axis=(1, 2)), 1e-30)
    valid = scipy.ndimage.minimum_filter1d(motion.valid, 2 * _EDGE_SAMPLES + 1, mode="constant")
    valid[:, -round(LAGS_S[-1] / INTERVAL_S) :] = False  # An early record would wrap round.
    bands, usual_lag_s = _BANDS[record_for(source)], _USUAL_LAG_S + source.half_duration_s / 2
    is_paired = motion.calibrated[:, 1:].all(axis=1, keepdims=True)
    fit = arrows.for_each_sensor(
        lambda *rows: fit_sensors(*rows[:3], bands, *rows[3:], np.float32(usual_lag_s)),
        samples / peaks[..., None],
        valid,
        expected / expected_peak[:, None, None],
        windows := _windows(distance_deg, source),
        np.hypot(
            _SPREAD_S + _SPREAD_S_A_DEGREE * distance_deg[:, None], source.half_duration_s / 6
        ),
        peaks[:, 1:] / peaks[:, 1:].max(axis=1)[:, None] * is_paired,
    )
    columns = _read(fit, peaks / expected_peak[:, None], distance_deg, source.half_duration_s)
    # Noise finds some fit among so many trials, and more with more channels.
    channel_count = motion.calibrated.sum(axis=1)
    columns["fits"] &= fit.evidence[:, 0] >= 3.5 + 1.5 * channel_count
    columns["support"] = fit.evidence[:, 0] / (7 + 4.5 * channel_count)
    pair = np.stack([samples, expected], 1) / expected_peak[:, None, None, None]
    shown = np.fft.irfft(np.fft.rfft(pair) * bands[0]).clip(-6e4, 6e4)
    shown[:, 0][~((valid & windows.any(axis=1))[:, None] & motion.calibrated[..., None])] = np.nan
    return columns | {"waveforms": shown}


def _windows(distance_deg: np.ndarray, source: Source) -> np.ndarray:
    p, s = (travel_time_s(phase, distance_deg, source.centroid.depth_km) - 60 for phase in "PS")
    surface = np.maximum(distance_deg * KM_PER_DEGREE / 4.9 - 100, p)
    end = distance_deg * KM_PER_DEGREE / 3.4 + 200 + source.time_shift_s + source.half_duration_s
    starts, ends = [p, s, surface, surface], [np.minimum(s, surface), surface, end, end]
    return arrows.tapered_windows(_ORDINARY.times_s, np.array(starts), np.array(ends), 60.0)


def _read(fit: Fit, scale: np.ndarray, distance_deg: np.ndarray, half_duration_s: float) -> Columns:
    scale = scale.astype(float)[:, None]
    cross, record = fit.moments.cross * scale[..., None], fit.moments.record * scale**2
    model = fit.moments.synthetic.astype(float)
    vertical, hand = fit.signs.T
    turns_deg = fit.turn_deg + _TRIAL_TURNS_DEG[:, None]
    cos, sin = np.cos(np.radians(turns_deg)), np.sin(np.radians(turns_deg))
    zero = np.zeros_like(cos)
    axes = np.array(
        [[zero + vertical, zero, zero], [zero, cos, sin], [zero, -hand * sin, hand * cos]]
    )
    along = np.einsum("cjts,swcj->tswc", axes, cross)
    powers = np.einsum("cits,cjts,swij->tswc", axes, axes, model, optimize=True)
    matches = np.nan_to_num(along / np.sqrt(record * powers), posinf=0, neginf=0)
    matches *= powers > _LEAST_SHARE * powers.sum(axis=-1, keepdims=True)
    correlation, power = matches[len(matches) // 2], powers[len(matches) // 2]
    channel_fits = (correlation >= _LEAST_CORRELATION).any(axis=1)
    log_gain, gain_std = _log_gains(along / powers, matches, half_duration_s)

    least = np.hypot(_CLOCK_S + _CLOCK_S_A_DEGREE * distance_deg[:, None], half_duration_s / 6)
    lag_std = arrows.misfit_std(correlation.max(axis=2), least, 4.0, _LEAST_CORRELATION)
    clock_s, clock_std = _mean(np.asarray(fit.lag_s), lag_std)

    # The quality of the horizontals' fit must not suffer from a wrong gain in one of them.
    sizes = np.sqrt(record.sum(axis=1) / power.sum(axis=1))
    both_fit = (correlation[..., 1:].max(axis=1) > 0.6).all(axis=1)
    ratio = np.where(both_fit & ~fit.has_equal_gains, sizes[:, 2] / sizes[:, 1], 1)[:, None]
    level = record[..., 1:].sum(axis=1)
    both_live = both_fit | (level.min(axis=1) > _DEAD_SHARE * level.max(axis=1))
    pairs = arrows.arrows_of(np.asarray(cross[..., 1:, 1:]))
    both = (record[..., 1] + record[..., 2] / ratio**2) * power[..., 1:].sum(axis=2)
    quality = abs(arrows.resultant(pairs, hand[:, None], ratio)) / np.sqrt(both)
    quality *= both_live[:, None] * (both > 0)
    turn_std = arrows.misfit_std(quality, _AZIMUTH_DEG, _AZIMUTH_SLOPE_DEG, _LEAST_CORRELATION)
    path_deg = np.hypot(3.0, arrows.source_width_deg(half_duration_s, distance_deg))
    pair, azimuth_std = arrows.joined(pairs, hand[:, None], ratio, turn_std, path_deg)

    # With no vertical to tie them to, the horizontals' sign rests on the waveform alone.
    margin = fit.evidence[:, 0] - fit.evidence[:, 1]
    has_vertical = channel_fits[:, 0]
    upright = np.where(has_vertical, vertical, 0.0)
    is_sure = has_vertical | (margin > 3)
    twin_s = clock_s + fit.twin_delay_s
    return {
        "fits": channel_fits.any(axis=1) & is_sure,
        "correlation": correlation.max(axis=(1, 2)),
        "arrows": pair * np.where(upright < 0, -1, 1)[:, None],
        "azimuth_std_deg": azimuth_std,
        "upright_evidence": np.where(has_vertical, upright * margin, np.nan),
        "right_handed_evidence": hand * (fit.evidence[:, 0] - fit.evidence[:, 2]),
        "log_gain": log_gain,
        "log_gain_std": np.hypot(gain_std, np.hypot(0.12, half_duration_s / 400)),
        "clock_s": np.stack(
            [np.where(upright < 0, twin_s, clock_s), np.where(upright > 0, twin_s, clock_s)], 1
        ),
        "clock_std_s": np.hypot(clock_std, np.hypot(2.0, half_duration_s / 6)),
    }


def _log_gains(
    gains: Float[np.ndarray, "turn sensor window 3"],
    matches: Float[np.ndarray, "turn sensor window 3"],
    half_duration_s: float,
) -> tuple[np.ndarray, np.ndarray]:
    """Over the turns that fit: motion along one line cannot tell a turn from unequal gains."""
    least = np.hypot(_LOG_GAIN, half_duration_s / _LONG_RUPTURE_S)
    std = arrows.misfit_std(matches, least, 0.3, _LEAST_CORRELATION)
    each, each_std = _mean(np.log(gains).swapaxes(2, 3), std.swapaxes(2, 3))
    evidence = evidence_of(matches, np).sum(axis=(2, 3))
    weights = scipy.special.softmax(evidence, axis=0)[..., None] * np.isfinite(each + each_std)
    weights /= np.where(weights.sum(axis=0) > 0.7, weights.sum(axis=0), np.nan)
    mean = np.sum(weights * np.nan_to_num(each), axis=0)
    return mean, np.sqrt(np.sum(weights * np.nan_to_num((each - mean) ** 2 + each_std**2), axis=0))


def _mean(values: np.ndarray, std: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    weights = np.nan_to_num(std**-2.0)
    mean = np.sum(np.where(weights > 0, values, 0) * weights, axis=-1) / weights.sum(axis=-1)
    return mean, arrows.pooled_std(np.where(weights > 0, values - mean[..., None], 0), weights)
