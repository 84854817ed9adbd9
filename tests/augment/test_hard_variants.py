import numpy as np
import pytest

from seisjax.augment.hard_variants import hard_valid_variant, slowed, weakly_faulted
from seisjax.tasks.screen.kinds import ARTIFACT_KINDS, is_valid
from tests.screening_data import quake


@pytest.mark.parametrize("samples", [np.eye(1, 64)[0], np.arange(230.0), np.zeros(700), quake()])
def test_any_piece_has_variants_that_can_be_scored(samples):
    rng = np.random.default_rng(0)
    for _ in range(40):
        valid, meaning = hard_valid_variant(samples, "signal", rng)
        faulted, kind = weakly_faulted(valid, rng)
        assert is_valid(meaning) and kind in ARTIFACT_KINDS
        assert len(faulted) == len(valid) >= 64 and np.isfinite(faulted).all()


def test_a_slowed_record_has_longer_periods():
    def period(samples):
        return samples.std() / np.diff(samples).std()

    rng, samples = np.random.default_rng(0), np.diff(quake()) * 1.0
    periods = [period(slowed(samples, "signal", rng)[0]) for _ in range(20)]
    assert np.median(periods) > 3 * period(samples)
