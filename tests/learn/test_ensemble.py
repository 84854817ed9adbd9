import functools

import jax
import numpy as np
import pytest
import scipy.special

from seisjax.learn import ensemble_training
from seisjax.learn.ensemble import opinion
from tests.kernel_checks import assert_lowers

FEATURES = np.random.default_rng(0).normal(5, 2, (1500, 4)).astype(np.float32)
KIND = np.select([FEATURES[:, 0] > 7, FEATURES[:, 1] > 7], [0, 1], -1)
IS_GOOD = KIND < 0


@pytest.fixture(scope="module")
def ensemble():
    training = (FEATURES[:1000], IS_GOOD[:1000], KIND[:1000], np.ones(1000))
    return ensemble_training.fit(
        *training, kind_count=2, steps=300, member_count=3, hidden_units=16
    )


def test_learns_quality_and_kind(ensemble):
    found, kind = opinion(ensemble, FEATURES[1000:]), KIND[1000:]
    assert np.mean((found.logit > 0) == IS_GOOD[1000:]) > 0.95
    assert np.mean(found.kinds.argmax(axis=1)[kind >= 0] == kind[kind >= 0]) > 0.9


def test_agrees_with_a_plain_forward_pass_and_takes_a_missing_feature_as_average(ensemble):
    features = FEATURES[1000:].copy()
    features[:, 2] = np.nan
    inputs = np.nan_to_num((features - ensemble.centre) / ensemble.scale)
    logits = []
    for member in range(3):
        values = inputs
        for name in ("first", "second", "output"):
            layer = ensemble.members[name]
            values = values @ layer["kernel"][member] + layer["bias"][member]
            values = values if name == "output" else np.maximum(values, 0)
        logits.append(values[:, 0])
    found = opinion(ensemble, features)
    np.testing.assert_allclose(found.logit, np.mean(logits, axis=0), atol=1e-4)
    np.testing.assert_allclose(found.spread, scipy.special.expit(logits).std(axis=0), atol=1e-4)


def test_calibration_recovers_a_known_slope_and_offset(ensemble):
    rng = np.random.default_rng(1)
    logits = rng.normal(0, 4, 20_000)
    is_good = rng.uniform(size=len(logits)) < scipy.special.expit(0.5 * logits + 1)
    calibrated = ensemble_training.calibrated(ensemble, logits, is_good)
    np.testing.assert_allclose([calibrated.slope, calibrated.offset], [0.5, 1], atol=0.06)


def test_a_hundred_labels_teach_a_new_taste(ensemble):
    taste = IS_GOOD & (FEATURES[:, 3] < 6)
    adapted = ensemble_training.adapted(ensemble, FEATURES[:100], taste[:100])
    before, after = (
        np.mean((opinion(each, FEATURES[1000:]).logit > 0) == taste[1000:])
        for each in (ensemble, adapted)
    )
    assert after > before + 0.05


def test_kernels_lower_for_accelerators(ensemble):
    assert_lowers(opinion, ensemble, FEATURES)
    train = functools.partial(ensemble_training.train_members, hidden_units=4, outputs=3)
    keys = jax.random.split(jax.random.key(0), 2)
    assert_lowers(train, keys, np.zeros((2, 3, 8), np.int32), FEATURES, IS_GOOD, KIND)
