import subprocess
import sys

import numpy as np
import obspy
import pytest

from seisjax.signal import band_trigger
from seisjax.tasks.detect.api import detect, trigger_curves
from seisjax.tasks.detect.model import Trigger
from tests.twins import bands

T0 = obspy.UTCDateTime(2020, 1, 1)


def trace_of(samples, rate=100.0, start=0.0):
    header = {"station": "A", "channel": "HHZ", "sampling_rate": rate, "starttime": T0 + start}
    return obspy.Trace(samples, header)


def noise(seconds, rate=100.0, burst_at=None):
    times = np.arange(round(seconds * rate)) / rate
    size = 1 if burst_at is None else 1 + 9 * ((times >= burst_at) & (times < burst_at + 5))
    return size * np.random.default_rng(2).normal(size=len(times))


def seconds_of(table):
    return [time.timestamp() - T0.timestamp for time in table["time"]]


@pytest.mark.parametrize("rate", [10, 50, 100])
def test_the_bank_equals_its_twin(rate):
    steps = np.diff(noise(500, rate, burst_at=300)).astype(np.float32)
    found = band_trigger.band_scores(steps, round(0.4 * rate), 1 / rate, 1.5 * rate, 20 * rate)
    np.testing.assert_allclose(found, bands.band_scores(steps, rate), rtol=1e-3)


@pytest.mark.parametrize("rate", [10.0, 20.0, 75.19, 99.999992, 200.0, 1000.0, 2500.0])
def test_any_rate_dates_an_onset_and_gives_curves_at_the_triggers_own(rate):
    trace = trace_of(noise(60, rate, burst_at=40.13), rate)
    table, (curve,) = detect(trace), trigger_curves(trace)
    assert seconds_of(table) == pytest.approx([40.13], abs=max(0.06, 2 / rate))
    assert (curve.stats.starttime, curve.stats.sampling_rate) == (T0, 50.0)
    assert curve.data.max() == pytest.approx(table["score"][0], abs=1e-3)
    assert 40.1 < np.argmax(curve.data > 2) / 50 < 41.5 and not curve.data[:250].any()


def test_a_channel_that_changes_rate_is_watched_throughout():
    parts = trace_of(noise(60, burst_at=30)), trace_of(noise(60, 40.0, burst_at=30), 40.0, 60)
    assert seconds_of(detect(obspy.Stream(parts))) == pytest.approx([30, 90], abs=0.15)


def test_a_strong_microseism_gives_no_trigger_and_hides_no_event():
    samples = noise(1800, burst_at=1000)
    octaves = np.log2(np.fft.rfftfreq(len(samples), 0.01).clip(1e-6) / 0.2)
    swell = np.fft.irfft(np.fft.rfft(noise(1800)) * np.exp(-2.7 * octaves**2))
    assert seconds_of(detect(trace_of(samples + 200 * swell / swell.std()))) == pytest.approx(
        [1000], abs=0.1
    )


def test_no_onset_is_dated_back_into_the_warm_up():
    (time,) = seconds_of(detect(trace_of(noise(60, burst_at=19)), warm_up_s=20))
    assert 20 <= time < 20.5


@pytest.mark.parametrize("length", [0, 1, 39, 40, 61, 80, 101, 130])
def test_the_shortest_records_are_scored_or_silent(length):
    record = noise(10, 50.0)[:length], np.ones(length, bool)
    (curves,) = Trigger.named(warm_up_s=0.1).curves([record])
    assert len(curves.score) == length and np.count_nonzero(curves.score) == max(length - 40, 0)


def test_a_learning_rate_brings_the_network_back():
    trace = trace_of(noise(60, burst_at=40))
    plain, learning = detect(trace), detect(trace, learning_rate=0.1)
    assert seconds_of(learning) == pytest.approx(seconds_of(plain), abs=0.2)
    assert detect(trace, learning_rate=0.1, seed=1)["score"][0] != learning["score"][0]
    assert detect(trace, seed=1)["score"][0] == plain["score"][0]


def test_the_command_imports_neither_jax_nor_scipy(tmp_path):
    trace_of(noise(60, burst_at=40)).write(str(tmp_path / "data"), "MSEED")
    script = (
        "import seisjax, sys; seisjax.detect(sys.argv[1], out=sys.argv[2]);"
        "sys.exit(' '.join({'jax', 'scipy', 'matplotlib'} & set(sys.modules)) or 0)"
    )
    subprocess.run([sys.executable, "-c", script, tmp_path / "data", tmp_path / "out"], check=True)
