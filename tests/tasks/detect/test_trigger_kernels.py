import jax
import numpy as np
import pytest
from scipy import signal

from seisjax.signal import adaptive_trigger as adaptive
from seisjax.signal import recursive, sta_lta
from seisjax.tasks.detect import lanes
from seisjax.tasks.detect.model import Curves, Trigger
from tests.kernel_checks import assert_lowers
from tests.twins import romeo

VALID = np.ones(1200, bool)
SAMPLES = np.random.default_rng(0).normal(size=1200) * np.where(np.arange(1200) < 900, 1, 8)
STEPS = np.diff(SAMPLES, prepend=SAMPLES[0]).astype(np.float32)


def test_the_adaptive_trigger_equals_its_twin_and_carries_its_state():
    state, kernel = lanes._untrained(np.uint32(0)), jax.jit(adaptive.adaptive_trigger)
    expected = romeo.adaptive_trigger(state.parameters, SAMPLES)
    halves = []
    for part in (slice(600), slice(600, None)):
        state, curves = kernel(state, STEPS[part], VALID[part], adaptive.AdaptiveSettings())
        halves.append(curves)
    for found, wanted in zip(np.hstack(halves), expected, strict=True):
        np.testing.assert_allclose(found[250:], wanted[250:], rtol=0.01)
    assert not halves[0].score[:250].any()


@pytest.mark.parametrize("model", ["filtered_sta_lta", "sta_lta"])
def test_sta_lta_equals_its_twin(model):
    if model == "sta_lta":
        filtered = signal.lfilter([1], [1, -np.exp(-2 * np.pi * 0.02 / 50)], STEPS)
    else:
        filtered = SAMPLES - SAMPLES[0]
        for corner, kind in ((1, "high"), (10, "low")):
            filtered = signal.lfilter(*signal.butter(2, corner, kind, fs=50), filtered)
    (curves,) = Trigger.named(model).curves([(SAMPLES, VALID)])
    np.testing.assert_allclose(curves.score[250:], romeo.sta_lta(filtered, 50, 1500)[250:], 1e-3)


def test_kernels_lower():
    state = lanes._untrained(np.uint32(0))
    assert_lowers(adaptive.adaptive_trigger, state, STEPS, VALID, adaptive.AdaptiveSettings())
    sections = recursive.band_pass(0.02, 0.2)
    assert_lowers(sta_lta.sta_lta, sta_lta.init(sections), STEPS, VALID, sections, 5.0, 50.0, 9.0)


def test_any_length_count_and_setting_shares_one_compilation():
    Trigger.named(learning_rate=0.1).curves([(SAMPLES, VALID)])
    before = lanes._adaptive_lanes._cache_size()
    other = Trigger.named("paper", learning_rate=1, long_s=9, rate_hz=100, seed=3)
    other.curves([(SAMPLES[:n], VALID[:n]) for n in range(100, 1200, 100)])
    assert lanes._adaptive_lanes._cache_size() == before


def test_scores_ignore_gain_offset_and_neighbours():
    trigger = Trigger.named()
    (alone,) = trigger.curves([(SAMPLES, VALID)])
    records = [(SAMPLES * 1e-9, VALID), (SAMPLES[::-1] * 1e300, VALID), (SAMPLES * 64 + 2e3, VALID)]
    tiny, _, offset = trigger.curves(records)
    np.testing.assert_allclose([tiny.score, offset.score], [alone.score] * 2, rtol=1e-4)


def test_the_network_learns_a_hum_and_so_hears_under_it():
    rng, times = np.random.default_rng(1), np.arange(9000) / 50
    samples = 12 * np.sin(2 * np.pi * 6.3 * times) + rng.normal(size=9000)
    samples[8000:8200] += 3 * rng.normal(size=200)

    def peak(model, **settings):
        (curves,) = Trigger.named(model, **settings).curves([(samples, np.ones(9000, bool))])
        return curves.score[8000:8300].max()

    assert peak("paper") > 2 > 1.3 > max(peak("paper", learning_rate=0), peak("filtered_sta_lta"))


def test_intervals_run_from_on_to_off():
    score = np.array([0, 2, 2, 1, 2, 5, 2, 6, 1, 1, 5])
    found = Trigger.named("sta_lta").intervals(Curves(score, score))
    assert found == [(5, 8, 6.0), (10, 11, 5.0)]
