import numpy as np
import pytest

from seisjax.earth import alignment, weighting
from seisjax.errors import InputError


def test_stretches_are_recovered():
    def wave(time):
        return np.sin(time * 1.6) * np.exp(-(((time - 100) / 30) ** 2))

    truth, time = np.array([-0.006, 0.0, 0.005]), np.arange(200)
    data, synthetics = wave(time[:160] / (1 + truth[:, None])), np.tile(wave(time), (3, 1))
    found = alignment.best_stretch(synthetics, data, np.ones(data.shape, bool))
    np.testing.assert_allclose(found, truth, atol=1.1e-3)
    np.testing.assert_allclose(
        alignment.stretched(synthetics[..., None], truth, 160)[..., 0], data, atol=0.02
    )


def test_a_strong_window_is_dropped_only_if_it_fits_badly():
    residual, power = np.array([1, 1, 1, 1, 20, 20.0]), np.array([4, 4, 4, 1, 200, 10.0])
    assert list(np.flatnonzero(weighting.is_disproportionate(residual, power))) == [5]


def test_poor_coverage_is_a_caution_and_then_a_refusal():
    assert not weighting.Coverage(30, 60).cautions()
    assert len(weighting.Coverage(6, 200).cautions()) == 2
    with pytest.raises(InputError, match="one side"):
        weighting.Coverage(30, 340).require()
