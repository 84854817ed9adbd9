"""Valentine & Woodhouse 2010, eqs 6-26, one network and one example at a time."""

import math

import numpy as np


def networks_of(members):
    """Each member as (w, v), with the bias as the weight of a last, constant input."""
    layers = [
        np.concatenate([np.asarray(layer["kernel"]), np.asarray(layer["bias"])[:, None]], axis=1)
        for layer in (members["hidden"], members["output"])
    ]
    return [(w.T.astype(float), v.T.astype(float)) for w, v in zip(*layers, strict=True)]


def forward(w, v, inputs):
    x = np.append(inputs, 1.0)
    y = np.append(1 / (1 + np.exp(-(w @ x))), 1.0)
    return x, y, v @ y


def train(networks, inputs, is_good, shannon=True):
    """Returns the trained networks and the error of each at each step."""
    trained, errors = [], np.zeros((len(inputs), len(networks)))
    for member, (w, v) in enumerate(networks):
        seen = {True: 1, False: 1}
        for i, (example, good) in enumerate(zip(inputs, is_good, strict=True)):
            seen[bool(good)] += 1
            h = -math.log2(seen[bool(good)] / (seen[True] + seen[False])) if shannon else 1.0
            eta_hidden = max(0.5 * math.exp(-i / 2000), 0.05) * h
            eta_output = max(0.2 * math.exp(-i / 500), 0.05) * h
            x, y, z = forward(w, v, example)
            delta = z - np.array([1.0, 0.0] if good else [0.0, 1.0])
            errors[i, member] = 0.5 * delta @ delta
            w = w - eta_hidden * np.outer((y * (1 - y) * (delta @ v))[:-1], x)
            v = v - eta_output * np.outer(delta, y)
        trained.append((w, v))
    return trained, errors


def quality_score(networks, example):
    x, y = np.mean([forward(w, v, example)[2] for w, v in networks], axis=0)
    return math.sqrt(x**2 + (y - 1) ** 2)
