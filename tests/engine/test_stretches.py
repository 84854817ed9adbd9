import numpy as np
import pytest

from seisjax.engine.windows import stretches
from seisjax.signal import profiles
from seisjax.signal.phase_classes import RAYLEIGH

LAYOUT = profiles.layout_of(RAYLEIGH, 400.0, 900.0, 900.0, 1500.0)


@pytest.mark.parametrize("rate_hz", [1.0, 20.0, 100.0])
def test_a_fast_record_has_the_spectrum_of_a_transform_at_its_own_rate(rate_hz):
    count, bins = round(2000 * rate_hz), min(LAYOUT.count, int(0.42 * LAYOUT.duration_s))
    samples = (np.random.default_rng(0).normal(size=count) * np.hanning(count)).astype(np.float32)
    length = round(LAYOUT.duration_s * rate_hz)
    expected = np.fft.rfft(samples, length)[:bins] * LAYOUT.count / length
    found = stretches._spectrum(samples, rate_hz, LAYOUT.first_s, LAYOUT, bins)
    np.testing.assert_allclose(found, expected, atol=1e-3 * abs(expected).max())


def test_the_trend_is_that_of_least_squares_unless_the_quiet_lead_shows_it_wrong():
    along = np.arange(100_000)
    line = 0.3 + 2e-6 * along + np.random.default_rng(0).normal(0, 1e-3, len(along))
    fitted = np.polyval(np.polyfit(along, line, 1), along)
    level = stretches._levelled(line.astype(np.float32), 0)
    np.testing.assert_allclose(level, line - fitted, atol=1e-5)
    pulled = (line + 0.5 * (abs(along - 70_000) < 20_000)).astype(np.float32)
    assert abs(stretches._levelled(pulled, 1000)[:1000].mean()) < 1e-3


@pytest.mark.parametrize("offset", [4_000_000, 2_000_000_000])
def test_an_offset_costs_no_count(offset):
    counts = np.array([0, 1, -3, 4], np.int32)
    samples, size = stretches._normalised(counts + offset, np.ones(4, bool))
    assert (samples * size).tolist() == counts.tolist()


@pytest.mark.parametrize("place", range(8))
def test_a_spike_has_its_size_wherever_it_falls_in_a_block(place):
    samples = np.random.default_rng(0).normal(0, 1e-4, 20_003).astype(np.float32)
    samples[10_000 + place] = 1
    raw = profiles.Raw(samples, samples, np.ones(len(samples), bool), 0.0, 10.0, 0.0)
    found = dict(zip(profiles.RAW, profiles.raw_profiles(raw, LAYOUT, RAYLEIGH), strict=True))
    assert found["spike_size"].max() == pytest.approx(1, abs=0.01)
    assert abs(profiles.block_times_s(LAYOUT)[found["spike_size"].argmax()] - 1000) < 12
    assert not found["missing"].any() and not found["still"].any()
