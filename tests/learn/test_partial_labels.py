import functools

import jax
import numpy as np

from seisjax.learn import partial_labels
from tests.kernel_checks import assert_lowers


def test_sets_of_classes_teach_each_class_and_zero_weights_teach_nothing():
    rng = np.random.default_rng(0)
    classes = rng.integers(3, size=400)
    inputs = (4 * np.eye(3)[classes] + rng.normal(0, 0.3, (400, 3))).astype(np.float32)
    # Each label names the true class and one wrong one. The second half name wrong ones alone.
    allowed = (
        np.eye(3, dtype=bool)[classes]
        | np.eye(3, dtype=bool)[(classes + rng.integers(1, 3, 400)) % 3]
    )
    allowed[150:] = np.eye(3, dtype=bool)[(classes[150:] + 1) % 3]
    weights = (np.arange(400) < 150).astype(np.float32)
    network, key = partial_labels.Classifier((8,), 3), jax.random.key(0)
    train = functools.partial(partial_labels.train, network, steps=300)
    arguments = (partial_labels.init(network, key, 3, 2), key, inputs, allowed, allowed, weights)
    chances = partial_labels.probabilities(network, train(*arguments), inputs)
    assert (chances.argmax(1) == classes).all()
    assert_lowers(train, *arguments)
