import numpy as np
import pytest

from seisjax.signal.event_onsets import find_onset

TIME = np.arange(6000) / 50


def record(*arrivals):
    """Simulated, from each arrival's time and size."""
    rng = np.random.default_rng(0)
    waves = [size * (at <= TIME) / (1 + abs(TIME - at) / 8) ** 2 for at, size in arrivals]
    return (1e-5 + np.linalg.norm(waves, axis=0)) * rng.normal(size=len(TIME))


@pytest.mark.parametrize("size", [1e-3, 1e-2])
@pytest.mark.parametrize("lead_s", [6, 11, 30])
def test_the_onset_is_the_mainshocks_and_not_its_foreshocks(size, lead_s):
    samples = record((50 - lead_s, size / 4), (53 - lead_s, size), (50, 0.25), (54, 1))
    assert find_onset(samples, np.ones(6000, bool)) / 50 == pytest.approx(50, abs=0.3)


def test_a_weak_p_wave_and_a_gap_after_it_keep_the_onset():
    valid = (TIME < 53) | (TIME > 55)
    assert find_onset(record((50, 0.1), (60, 1)) * valid, valid) / 50 == pytest.approx(50, abs=0.3)
