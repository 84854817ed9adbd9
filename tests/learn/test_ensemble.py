import functools

import jax
import numpy as np
import pytest
import scipy.special

from seisjax.learn import ensemble_training, opinions
from seisjax.learn.ensemble import Design, probabilities
from seisjax.learn.ensemble_training import Recipe, partial_label_loss
from seisjax.learn.opinions import Calibration, opinion
from tests.kernel_checks import assert_lowers

FEATURES = np.random.default_rng(0).normal(5, 2, (1500, 4)).astype(np.float32)
KIND = np.select([FEATURES[:, 0] > 7, FEATURES[:, 1] > 7], [0, 1], -1)
IS_GOOD = KIND < 0
RECIPE = Recipe(Design(), opinions.loss, (16, 16), 3, input_noise=0.25, dropout=(0.08, 0.05))
NEUTRAL = Calibration.neutral(4)


@pytest.fixture(scope="module")
def ensemble():
    training = (FEATURES[:1000], (IS_GOOD[:1000], KIND[:1000]), np.ones(1000))
    return ensemble_training.fit(RECIPE, *training, outputs=3, steps=300)


def test_learns_quality_and_kind(ensemble):
    found, kind = opinion(ensemble, NEUTRAL, FEATURES[1000:]), KIND[1000:]
    assert np.mean((found.logit > 0) == IS_GOOD[1000:]) > 0.95
    assert np.mean(found.kinds.argmax(axis=1)[kind >= 0] == kind[kind >= 0]) > 0.9


def test_agrees_with_a_plain_forward_pass_and_takes_a_missing_feature_as_average(ensemble):
    features = FEATURES[1000:].copy()
    features[:, 2] = np.nan
    inputs = np.nan_to_num((features - ensemble.centre) / ensemble.scale)
    logits = []
    for member in range(3):
        values = inputs
        for name in ensemble.design.layer_names:
            layer = ensemble.members[name]
            values = values @ layer["kernel"][member] + layer["bias"][member]
            values = values if name == "Dense_2" else np.maximum(values, 0)
        logits.append(values[:, 0])
    found = opinion(ensemble, NEUTRAL, features)
    np.testing.assert_allclose(found.logit, np.mean(logits, axis=0), atol=1e-4)
    np.testing.assert_allclose(found.spread, scipy.special.expit(logits).std(axis=0), atol=1e-4)


def test_calibration_recovers_a_known_slope_and_offset():
    rng = np.random.default_rng(1)
    logits = rng.normal(0, 4, 20_000)
    is_good = rng.uniform(size=len(logits)) < scipy.special.expit(0.5 * logits + 1)
    calibrated = opinions.calibrated(NEUTRAL, logits, is_good)
    np.testing.assert_allclose([calibrated.slope, calibrated.offset], [0.5, 1], atol=0.06)


def test_a_hundred_labels_teach_a_new_taste(ensemble):
    taste = IS_GOOD & (FEATURES[:, 3] < 6)
    adapted = opinions.adapted(ensemble, NEUTRAL, FEATURES[:100], taste[:100])
    before, after = (
        np.mean((opinion(ensemble, each, FEATURES[1000:]).logit > 0) == taste[1000:])
        for each in (NEUTRAL, adapted)
    )
    assert after > before + 0.05


def test_an_example_of_no_weight_leaves_no_trace_and_a_constant_feature_is_ignored():
    features, weights = FEATURES[:1000].copy(), np.arange(1000) % 2
    features[:, 3] = 1234.567
    fit = functools.partial(ensemble_training.fit, RECIPE, outputs=3, steps=20)
    first = fit(features, (IS_GOOD[:1000], KIND[:1000]), weights)
    features[::2] = 1e6
    second = fit(features, (IS_GOOD[:1000] == weights, KIND[:1000]), weights)
    jax.tree.map(np.testing.assert_array_equal, first, second)
    assert np.isinf(first.scale).tolist() == [False, False, False, True]


def test_labels_that_name_sets_of_classes_teach_each_class():
    rng, one_hot = np.random.default_rng(0), np.eye(3, dtype=bool)
    classes = rng.integers(3, size=150)
    inputs = 4 * one_hot[classes] + rng.normal(0, 0.3, (150, 3))
    # Each label names the true class and one wrong one.
    allowed = one_hot[classes] | one_hot[(classes + rng.integers(1, 3, 150)) % 3]
    recipe = Recipe(Design("silu"), partial_label_loss, (8, 8), 2, warm_up=0.1)
    trained = ensemble_training.fit(
        recipe, inputs, (allowed, allowed), np.ones(150), outputs=3, steps=300
    )
    assert (probabilities(trained, inputs).argmax(1) == classes).all()


def test_kernels_lower_for_accelerators(ensemble):
    assert_lowers(opinion, ensemble, NEUTRAL, FEATURES)
    data = FEATURES, (IS_GOOD, KIND), np.ones(1500, np.float32)
    assert_lowers(
        functools.partial(ensemble_training.train, RECIPE), ensemble, jax.random.key(0), *data, 5
    )
