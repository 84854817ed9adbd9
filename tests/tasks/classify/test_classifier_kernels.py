import functools

import jax
import numpy as np
import pytest

from seisjax.learn import perceptron
from seisjax.signal import event_features
from seisjax.signal.event_onsets import Record, as_sensor, window_of
from seisjax.tasks.classify.model import Layout, input_kernel, load_classifier, output_kernel
from tests.kernel_checks import assert_lowers
from tests.twins import romeo

RNG = np.random.default_rng(0)
INPUTS, LABELS = RNG.random((12, 5)).astype(np.float32), np.arange(12) % 3
RECORD = Record(RNG.normal(size=3000) * np.hanning(3000), np.ones(3000, bool), 700)


def test_the_papers_inputs_equal_their_twin():
    samples, _ = window_of(RECORD, 10, 10)
    expected = np.concatenate(romeo.spectrum_and_envelope(samples))
    np.testing.assert_allclose(Layout("paper", True).inputs([RECORD])[0], expected, rtol=1e-4)
    assert Layout("paper").inputs([RECORD]).shape == (1, event_features.SPECTRUM_BANDS)


def test_the_perceptron_equals_its_twin_and_ignores_examples_of_no_weight():
    weights = (np.arange(12) < 9).astype(np.float32)
    start, trained = (
        perceptron.fit(jax.random.key(0), INPUTS, LABELS, weights, n, classes=3, hidden=4)
        for n in (0, 20)
    )
    expected = romeo.train_perceptron(start, INPUTS[:9], np.eye(3)[LABELS[:9]], 20, 2.0)
    for found, wanted in zip(romeo.weights_of(trained), expected, strict=True):
        np.testing.assert_allclose(found, wanted, atol=1e-4)


def test_the_rule_for_hidden_units():
    assert perceptron.hidden_units(2599, 30, 2) == 8
    assert perceptron.hidden_units(31, 20, 5) == 6


def test_default_inputs_are_finite_and_ignore_polarity():
    spike = np.where(np.arange(3000) == 700, 1.0, 0.0)
    records = [RECORD._replace(samples=s) for s in (RECORD.samples, -RECORD.samples, spike)]
    records += [Record(np.zeros(200), np.ones(200, bool), 0), RECORD._replace(onset=2999)]
    inputs = Layout().inputs(records)
    assert np.isfinite(inputs).all()
    np.testing.assert_allclose(inputs[0], inputs[1], atol=1e-5)


@pytest.mark.parametrize("name", ["default", "gate", "paper_gate"])
def test_kernels_lower(name):
    model = load_classifier(name)
    record = as_sensor(RECORD) if model.layout.whole_sensor else RECORD
    window = [part[None] for part in window_of(record, 10, 72)]
    assert_lowers(functools.partial(input_kernel, model.layout), *window)
    inputs = model.layout.inputs([RECORD])
    assert_lowers(functools.partial(output_kernel, model.layout.recipe), model.parameters, inputs)
    fit = functools.partial(perceptron.fit, classes=3, hidden=4)
    assert_lowers(fit, jax.random.key(0), INPUTS, LABELS, np.ones(12, np.float32), 5)
