"""Dai & MacBeth (1995) in plain NumPy, one window and one pattern at a time."""

import numpy as np


def sigmoid(x):
    return 1 / (1 + np.exp(-x))


def layers(parameters):
    tree = parameters["params"]
    return [np.array(tree[n][k], float) for n in ("hidden", "output") for k in ("kernel", "bias")]


def discriminant(parameters, motion):
    """Eq. 1 for each whole window, placed at the window's tenth sample; NaN elsewhere."""
    w1, b1, w2, b2 = layers(parameters)
    modulus = np.sqrt((motion**2).sum(axis=0))
    curve = np.full(len(modulus), np.nan)
    for first in range(len(modulus) - len(w1) + 1):
        window = modulus[first : first + len(w1)]
        o1, o2 = sigmoid(sigmoid(window / window.max() @ w1 + b1) @ w2 + b2)
        curve[first + 9] = (o1**2 + (1 - o2) ** 2) / 2
    return curve


def delta_rule(parameters, patterns, targets, rate, momentum, iterations):
    weights = layers(parameters)
    changes = [np.zeros_like(w) for w in weights]
    for _ in range(iterations):
        for x, target in zip(patterns, targets, strict=True):
            w1, b1, w2, b2 = weights
            hidden = sigmoid(x @ w1 + b1)
            output = sigmoid(hidden @ w2 + b2)
            delta2 = (target - output) * output * (1 - output)
            delta1 = (w2 @ delta2) * hidden * (1 - hidden)
            steps = [np.outer(x, delta1), delta1, np.outer(hidden, delta2), delta2]
            changes = [rate * s + momentum * c for s, c in zip(steps, changes, strict=True)]
            weights = [w + c for w, c in zip(weights, changes, strict=True)]
    return weights
