import jax
import numpy as np
import pytest

from seisjax.signal import sensor_fit
from seisjax.signal.polarisation import P_WAVE, RAYLEIGH_WAVE, polarisations
from seisjax.signal.wave_classes import cosine_band
from tests.kernel_checks import assert_lowers
from tests.twins import audit as twin

COUNT = 1024
TIMES_S = np.arange(COUNT) * sensor_fit.INTERVAL_S
BAND = cosine_band(np.fft.rfftfreq(COUNT, sensor_fit.INTERVAL_S), (0.004, 0.006, 0.016, 0.019))
BANDS = np.tile(BAND, (4, 1)).astype(np.float32)
WINDOWS = np.float32([abs(TIMES_S - centre) < 500 for centre in (1500, 2500, 3500, 4500)])
VALID = np.ones(COUNT, np.float32)


def waves(seed):
    motion = twin.filtered(np.random.default_rng(seed).normal(size=(3, COUNT)), BAND)
    return np.float32(motion / abs(motion).max())


def fit_arguments(record, synthetic):
    spreads_s, scales = np.full((1, 4), 4, np.float32), np.ones((1, 2), np.float32)
    rows = WINDOWS[None], spreads_s, scales
    return record[None], VALID[None], synthetic[None], BANDS, *rows, np.float32(20)


@jax.jit
def both(*arguments):
    moments = sensor_fit.lagged_moments(*arguments)
    return sensor_fit.correlations(moments), sensor_fit.pair_correlations(moments, np.ones(2))


def test_correlations_equal_the_twins():
    record, synthetic = waves(0), waves(1)
    alone, paired = jax.device_get(both(record, VALID, synthetic, BANDS, WINDOWS))
    for window, turn, lag in ((0, 0, 75), (1, 7, 81), (3, 22, 1)):
        shift = round(sensor_fit.LAGS_S[lag] / sensor_fit.INTERVAL_S)
        turn_deg = sensor_fit.TURNS_DEG[turn]
        expected = twin.correlations(record, synthetic, BAND, WINDOWS[window], shift, turn_deg)
        found = [*alone[window, :, turn, lag], *paired[:, window, turn, lag]]
        np.testing.assert_allclose(found, expected, atol=1e-4)


@pytest.mark.parametrize("signal", [0, 1])
def test_the_search_equals_the_twin(signal):
    record = waves(1) + signal * np.roll(waves(0)[[0, 2, 1]], 5, axis=1)
    matches = jax.device_get(both(record, VALID, waves(0), BANDS, WINDOWS))
    evidence, *signs, turn, lag = twin.best_fit(*matches, sensor_fit.LAGS_S, [4] * 4, 20)
    fit = sensor_fit.fit_sensors(*fit_arguments(record, waves(0)))
    assert fit.evidence[0, 0] == pytest.approx(evidence, abs=1e-3)
    assert fit.signs.tolist() == [signs] and fit.turn_deg[0] == sensor_fit.TURNS_DEG[turn]
    assert np.median(fit.lag_s) == pytest.approx(sensor_fit.LAGS_S[lag], abs=6)


@pytest.mark.parametrize(
    ("vertical", "hand", "turn_deg", "shift"),
    [(1, 1, 0, 0), (-1, 1, 40, 0), (1, -1, 90, 3), (-1, -1, 250, -25)],
)
def test_the_fit_finds_each_fault_whatever_the_gains(vertical, hand, turn_deg, shift):
    cos, sin = np.cos(np.radians(turn_deg)), np.sin(np.radians(turn_deg))
    axes = np.array([[vertical, 0, 0], [0, cos, sin], [0, -hand * sin, hand * cos]])
    record = np.roll(axes @ waves(0) + 0.2 * waves(1), shift, axis=1) * [[1], [0.1], [3]]
    fit = sensor_fit.fit_sensors(*fit_arguments(np.float32(record), waves(0)))
    assert fit.signs.tolist() == [[vertical, hand]] and fit.turn_deg[0] == turn_deg
    np.testing.assert_allclose(fit.lag_s, shift * sensor_fit.INTERVAL_S, atol=1.5)
    assert not fit.has_equal_gains[0] and fit.evidence[0, 0] > fit.evidence[0, 1:].max() + 10


def test_polarisation_equals_the_twin_and_points_away_from_the_source():
    up, away = waves(0)[0], np.radians(130)
    # Retrograde motion: away from the source a quarter of a period before up.
    rayleigh = np.fft.irfft(np.fft.rfft(up) * 1j)
    radial = np.where(TIMES_S < 3000, up, rayleigh)
    record = np.float32([up, np.cos(away) * radial, np.sin(away) * radial] + 0.05 * waves(1))
    phases = np.complex64([P_WAVE, P_WAVE, RAYLEIGH_WAVE, RAYLEIGH_WAVE])
    valid = np.float32(abs(TIMES_S - 1400) > 100)
    arguments = record[None], valid[None], BANDS, phases, WINDOWS[None]
    found = polarisations(*arguments)
    for window, phase in enumerate(phases):
        expected = twin.polarisation(record, valid, BAND, phase, WINDOWS[window])
        for ours, theirs in zip(found, expected, strict=False):
            np.testing.assert_allclose(ours[0, window], theirs, rtol=1e-3)
    north, east = np.asarray(found.arrow[0]).T
    np.testing.assert_allclose(np.degrees(np.arctan2(east, north)), 130, atol=3)
    assert_lowers(polarisations, *arguments)


def test_the_fit_lowers():
    assert_lowers(sensor_fit.fit_sensors, *fit_arguments(waves(0), waves(1)))
