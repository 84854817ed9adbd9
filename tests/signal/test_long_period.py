import functools
import json

import numpy as np
import pytest
from obspy.geodetics import locations2degrees
from obspy.taup import TauPyModel

from seisjax import UsageError
from seisjax.signal import evidence, spectra, window_features
from seisjax.signal.arrivals import distance_and_azimuth_deg, travel_time_s
from seisjax.signal.long_period import RecordBatch, class_waveforms
from seisjax.signal.rate_change import change_rate, output_length
from seisjax.signal.wave_classes import BODY, INSTRUMENTS, MANTLE, SURFACE, wave_class_from_config
from tests.kernel_checks import assert_lowers
from tests.twins import select as twin


def batch_of(samples):
    """32 copies of a record that fills the first 6000 s of the buffer, with a unit response."""
    padded = np.zeros((32, 8192), np.float32)
    padded[:, :6000] = samples
    first, last = np.zeros(32, np.int32), np.full(32, 5999, np.int32)
    batch = RecordBatch(padded, first, last, np.zeros(32, np.float32), np.ones((32, 411), "F"))
    return batch, np.tile(np.arange(8192) < 6000, (32, 1)), np.zeros_like(padded)


def test_windows_follow_the_papers_rules():
    assert BODY.window_s(90, 10) == pytest.approx((0, 90 * 111.19 / 4 - 300))
    assert MANTLE.window_s(90, 10) == pytest.approx((0, 450 * 111.19 / 4 + 1800))
    assert (SURFACE.sample_count, SURFACE.sample_interval_s) == (512, 16)


def test_the_sro_response_peaks_at_28_s():
    periods_s = np.arange(10.0, 100.0)
    assert periods_s[abs(INSTRUMENTS["sro"].evaluate(1 / periods_s)).argmax()] == 28


def test_a_class_survives_json_and_a_misspelt_key_is_named():
    config = {
        "name": "p_wave",
        "corner_frequencies_hz": [0.01, 0.02, 0.1, 0.15],
        "start": {"phase": "P", "offset_s": -60},
        "end": {"phase": "S"},
        "response": {"zeros": [0], "poles": [[-0.1, 0.1], [-0.1, -0.1]]},
    }
    for each in (wave_class_from_config(config), MANTLE):
        assert wave_class_from_config(json.loads(json.dumps(each.to_config()))) == each
    with pytest.raises(UsageError, match="'offset' .* Did you mean offset_s"):
        wave_class_from_config(config | {"end": {"offset": 5}})
    with pytest.raises(UsageError, match="four rising corners"):
        wave_class_from_config(config | {"corner_frequencies_hz": [1, 2, 6.7, 7.4]})


def test_arrivals_and_distances_agree_with_obspy():
    model = TauPyModel("iasp91")
    for depth_km, distance_deg in ((15, 33), (200, 74), (550, 97), (33, 135)):
        for phase in "PS":
            arrival = model.get_travel_times(depth_km, distance_deg, [phase, f"{phase}diff"])[0]
            assert abs(travel_time_s(phase, distance_deg, depth_km) - arrival.time) < 10
    distance, _ = distance_and_azimuth_deg(-31, -72, 35, 139)
    assert distance == pytest.approx(locations2degrees(-31, -72, 35, 139))
    assert distance_and_azimuth_deg(0, 10, 0, 0) == pytest.approx((10, 270))


@pytest.mark.parametrize("rate_hz", [0.1, 40.0, 75.19])
def test_a_change_of_rate_keeps_amplitude_and_time_and_lets_nothing_alias(rate_hz):
    def wavelet(times_s, period_s):
        middle = times_s - 8192 / rate_hz
        return np.exp(-((middle * rate_hz / 2500) ** 2)) * np.sin(2 * np.pi * middle / period_s)

    times_s, period_s = np.arange(2**14) / rate_hz, max(4.0, 4 / rate_hz)
    samples = wavelet(times_s, period_s) + (rate_hz > 1) * wavelet(times_s, 1.1)
    length = output_length(2**14, 1 / rate_hz)
    [changed] = change_rate(np.float32([samples]), np.float32([1 / rate_hz]), length)
    count = int(times_s[-1])
    np.testing.assert_allclose(changed[:count], wavelet(np.arange(count), period_s), atol=3e-3)


def test_committee_inputs_match_the_twin_at_any_amplitude():
    windows = np.random.default_rng(0).normal(size=(3, BODY.sample_count)).astype(np.float32)
    expected = [twin.band_powers(row, 8, BODY.corner_frequencies_hz) for row in windows]
    windows *= np.float32([[1e-25], [1], [1e20]])
    inputs = spectra.committee_inputs(windows, np.full(3, 90.0), np.full(3, 165.0), BODY)
    np.testing.assert_allclose(inputs[:, :15], expected, rtol=1e-4)
    np.testing.assert_allclose(inputs[:, 15:], [[0.5, 0.25]] * 3)


def test_evidence_finds_each_fault_at_its_place():
    times_s = np.arange(6000.0)
    clean = np.sin(times_s / 16) + np.random.default_rng(0).normal(0, 0.02, 6000)
    here = (times_s >= 3200) & (times_s < 3264)
    faulty = {
        "spike": clean + 30 * (times_s == 3230),
        "shift": clean + 30 * (times_s >= 3230),
        "rail": np.where(here, 3 + 0.001 * clean, clean),
        "still": np.where(here, 0.3, clean),
    }
    for name, samples in faulty.items():
        found = evidence.series(*batch_of(samples))[0, evidence.SERIES.index(name)]
        assert abs(evidence.BLOCK_S * found.argmax() - 3230) < 100
    envelope = evidence.series(*batch_of(clean))[0, evidence.SERIES.index("intermediate")]
    np.testing.assert_allclose(envelope[100:280], 1 / 16**2, rtol=0.02)


def test_kernels_lower_for_accelerators():
    batch, *masks = batch_of(0.0)
    assert_lowers(functools.partial(class_waveforms, wave_classes=(BODY,), rate_hz=1.0), batch)
    assert_lowers(evidence.series, batch, *masks)
    assert_lowers(functools.partial(change_rate, length=256), batch.samples, batch.delay_s)
    samples, numbers = np.zeros((2, 512), np.float32), np.zeros(2, np.float32)
    inputs = functools.partial(spectra.committee_inputs, wave_class=SURFACE)
    assert_lowers(inputs, samples, numbers, numbers)
    found = np.zeros((2, *evidence.SHAPE), np.float32)
    arrays = window_features.WindowArrays(samples, found, *[numbers] * 7)
    assert_lowers(
        lambda *a: window_features.window_features(arrays._make(a), SURFACE).values, *arrays
    )
