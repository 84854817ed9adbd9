import numpy as np
import pytest

from seisjax.engine.windows.packing import _at_rate
from seisjax.io.waveforms.reading import Record

SECONDS = 1500


def at_one_hertz(data, rate_hz, valid=None):
    valid = np.ones(len(data), bool) if valid is None else valid
    (series,) = _at_rate([Record("XX.A..BHZ", 0, rate_hz, data, valid)], 1.0)
    return series._replace(samples=series.samples * series.scale)


def waves(times, *frequencies_hz):
    return sum(1e5 * np.sin(2 * np.pi * each * times) for each in frequencies_hz)


@pytest.mark.parametrize("rate_hz", [2.0, 5.0, 20.0, 25.0, 62.5, 75.19, 100.0])
@pytest.mark.parametrize("kind, offset", [(np.int32, 4e6), (np.int32, 2e9), (np.float64, 0.0)])
def test_the_pass_band_keeps_its_size_and_time_and_nothing_folds_onto_it(rate_hz, kind, offset):
    times = np.arange(round(SECONDS * rate_hz)) / rate_hz
    unwanted = [each for each in (0.6, 0.98, 1.7, 1.99, 2.48, 4.01, 9.97) if each < rate_hz / 2]
    data = np.rint(offset + waves(times, 0.004, 0.05, 0.29, *unwanted)).astype(kind)
    found = at_one_hertz(data, rate_hz).samples
    assert len(found) == SECONDS
    expected = waves(np.arange(SECONDS), 0.004, 0.05, 0.29)
    np.testing.assert_allclose(found[60:-60], expected[60:-60], atol=200)


def test_gaps_and_rails_are_those_of_the_recorded_samples():
    data = np.clip(waves(np.arange(SECONDS * 40) / 40, 0.01), -5e4, 5e4).astype(np.int32)
    valid = np.arange(len(data)) // 40 // 10 != 70
    whole, broken = at_one_hertz(data, 40.0), at_one_hertz(data * valid, 40.0, valid)
    assert whole.valid.all() and np.flatnonzero(~broken.valid).tolist() == list(range(700, 710))
    assert whole.rail[25] == 1 and whole.rail[50] == 0
    np.testing.assert_allclose(broken.samples[:650], whole.samples[:650], atol=1)


@pytest.mark.parametrize("count", [16, 49, 51, 300])
def test_a_record_shorter_than_the_filters_keeps_its_level(count):
    found = at_one_hertz(np.minimum(np.arange(count), 1).astype(np.int32), 100.0).samples
    assert len(found) == (count - 1) // 100 + 1
    np.testing.assert_allclose(found, 1, atol=0.1)
