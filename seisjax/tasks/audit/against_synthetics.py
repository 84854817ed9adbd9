"""Azimuth, polarity, gains and clock from one event's records beside its normal-mode synthetics.

The errors given to each window are the scatter measured at CH.GIMEL in 2008 and 2009 and at the
global stations for the Illapel earthquake of 2015.
"""

import numpy as np
import scipy.ndimage

from seisjax.earth.cache import load_modes
from seisjax.earth.seismograms import great_circles, velocity_spectra
from seisjax.earth.source import Source
from seisjax.engine.parallel import Columns
from seisjax.signal.arrivals import KM_PER_DEGREE, travel_time_s
from seisjax.signal.sensor_fit import INTERVAL_S, LAGS_S, Fit, fit_sensors
from seisjax.signal.wave_classes import cosine_band
from seisjax.tasks.audit import arrows
from seisjax.tasks.audit.sensors import Motion, Sensor, whole_record

RECORD = whole_record("audit_long", (0.002, 0.003, 0.0195, 0.0208), 8192.0)
# Nearer than this the crust shapes the waves, and near the antipode they come from all sides.
DISTANCE_RANGE_DEG = (8.0, 165.0)

# The windows: P, S, and the surface waves at long and at shorter periods.
_BODY_HZ = (0.005, 0.009, 0.0165, 0.0185)
_BANDS_HZ = (_BODY_HZ, _BODY_HZ, (0.003, 0.005, 0.008, 0.011), (0.008, 0.011, 0.0165, 0.0185))
_FREQUENCIES_HZ = np.fft.rfftfreq(RECORD.sample_count, INTERVAL_S)
_BANDS = np.array([cosine_band(_FREQUENCIES_HZ, each) for each in _BANDS_HZ], np.float32)
_SPREAD_S, _SPREAD_S_A_DEGREE = np.array([[3, 4, 3, 4], [0, 0, 0.08, 0.15]])
_AZIMUTH_DEG, _AZIMUTH_SLOPE_DEG = np.array([[4, 3, 2, 4], [15, 15, 11, 18]])
_CLOCK_S, _CLOCK_S_A_DEGREE = np.array([[2, 2, 4, np.nan], [0, 0, 0.1, 0]])
_LOG_GAIN = np.array([0.3, 0.22, 0.13, np.nan])[:, None]
# A point source fails for a rupture that lasts about as long as this.
_LONG_RUPTURE_S = np.array([60, 60, 300, 60])[:, None]
_LEAST_CORRELATION = 0.7
# A channel with less of a window's power than this lies on a node.
_LEAST_SHARE = 0.06
_SYNTHETIC_S = 7000.0
# The ends of a record and of its gaps are tapered or bridged.
_EDGE_SAMPLES = 10


def compare(sensors: list[Sensor], motion: Motion, source: Source) -> Columns:
    """`fits` marks the sensors whose other columns can be used."""
    latitudes, longitudes = np.array([(each.latitude, each.longitude) for each in sensors]).T
    distance_deg = np.degrees(great_circles(source.centroid, latitudes, longitudes).distance)
    spectra = velocity_spectra(load_modes(), source, latitudes, longitudes, _SYNTHETIC_S)
    expected = np.array([each.axes for each in sensors]) @ spectra.sample(
        0, RECORD.sample_count * INTERVAL_S, INTERVAL_S
    )
    samples = motion.samples * motion.calibrated[..., None]
    peaks = np.maximum(abs(samples).max(axis=2), 1e-30)
    expected_peak = np.maximum(abs(expected).max(axis=(1, 2)), 1e-30)
    valid = scipy.ndimage.minimum_filter1d(motion.valid, 2 * _EDGE_SAMPLES + 1, mode="constant")
    valid[:, -round(LAGS_S[-1] / INTERVAL_S) :] = False  # An early record would wrap round.
    fit = arrows.for_each_sensor(
        lambda *rows: fit_sensors(*rows[:3], _BANDS, *rows[3:]),
        samples / peaks[..., None],
        valid,
        expected / expected_peak[:, None, None],
        _windows(distance_deg, source),
        _SPREAD_S + _SPREAD_S_A_DEGREE * distance_deg[:, None],
    )
    columns = _read(fit, peaks / expected_peak[:, None], distance_deg, source.half_duration_s)
    # Noise finds some fit among so many trials, and more with more channels.
    columns["fits"] &= fit.evidence[:, 0] >= 3.5 + 1.5 * motion.calibrated.sum(axis=1)
    return columns


def _windows(distance_deg: np.ndarray, source: Source) -> np.ndarray:
    p, s = (travel_time_s(phase, distance_deg, source.centroid.depth_km) - 60 for phase in "PS")
    surface = np.maximum(distance_deg * KM_PER_DEGREE / 4.9 - 100, p)
    end = distance_deg * KM_PER_DEGREE / 3.4 + 200 + source.time_shift_s + source.half_duration_s
    starts, ends = [p, s, surface, surface], [np.minimum(s, surface), surface, end, end]
    return arrows.tapered_windows(RECORD.times_s, np.array(starts), np.array(ends), 60.0)


def _read(fit: Fit, scale: np.ndarray, distance_deg: np.ndarray, half_duration_s: float) -> Columns:
    scale = scale.astype(float)[:, None]
    cross, record = fit.moments.cross * scale[..., None], fit.moments.record * scale**2
    model = fit.moments.synthetic.astype(float)
    vertical, hand = fit.signs.T
    cos, sin = (f(np.radians(fit.turn_deg)) for f in (np.cos, np.sin))
    zero = np.zeros_like(cos)
    axes = np.array([[vertical, zero, zero], [zero, cos, sin], [zero, -hand * sin, hand * cos]])
    along = np.einsum("cjs,swcj->swc", axes, cross)
    power = np.einsum("cis,cjs,swij->swc", axes, axes, model)
    is_clear = power > _LEAST_SHARE * power.sum(axis=2, keepdims=True)
    correlation = np.nan_to_num(along / np.sqrt(record * power), posinf=0, neginf=0) * is_clear
    channel_fits = (correlation >= _LEAST_CORRELATION).any(axis=1)

    least = np.hypot(_LOG_GAIN, half_duration_s / _LONG_RUPTURE_S)
    gain_std = arrows.misfit_std(correlation, least, 0.3, _LEAST_CORRELATION)
    log_gain, gain_std = _mean(*(x.swapaxes(1, 2) for x in (np.log(along / power), gain_std)))

    least = np.hypot(_CLOCK_S + _CLOCK_S_A_DEGREE * distance_deg[:, None], half_duration_s / 4)
    lag_std = arrows.misfit_std(correlation.max(axis=2), least, 4.0, _LEAST_CORRELATION)
    clock_s, clock_std = _mean(fit.lag_s, lag_std)

    # The quality of the horizontals' fit must not suffer from a wrong gain in one of them.
    sizes = np.sqrt(record.sum(axis=1) / power.sum(axis=1))
    ratio = (sizes[:, 2] / sizes[:, 1])[:, None]
    pairs = arrows.arrows_of(cross[..., 1:, 1:])
    both = (record[..., 1] + record[..., 2] / ratio**2) * power[..., 1:].sum(axis=2)
    quality = abs(arrows.resultant(pairs, hand[:, None], ratio)) / np.sqrt(both)
    quality *= (correlation[..., 1:].max(axis=1) > 0.6).all(axis=1)[:, None] * (both > 0)
    turn_std = arrows.misfit_std(quality, _AZIMUTH_DEG, _AZIMUTH_SLOPE_DEG, _LEAST_CORRELATION)
    pair, azimuth_std = arrows.joined(pairs, hand[:, None], ratio, turn_std, 2.5)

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
        "log_gain_std": np.hypot(gain_std, 0.12),
        "clock_s": np.stack(
            [np.where(upright < 0, twin_s, clock_s), np.where(upright > 0, twin_s, clock_s)], 1
        ),
        "clock_std_s": np.hypot(clock_std, 2.0),
    }


def _mean(values: np.ndarray, std: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    weights = np.nan_to_num(std**-2.0)
    mean = np.sum(np.where(weights > 0, values, 0) * weights, axis=-1) / weights.sum(axis=-1)
    return mean, arrows.pooled_std(np.where(weights > 0, values - mean[..., None], 0), weights)
