"""Valentine & Trampert 2012, eqs 12-38, in vectorised NumPy with one column an example.

Arrays keep the type they come in, so float64 checks the kernels and float32 races them.
"""

import numpy as np

F0, F1 = -1.1, 1.1


def f(x):
    return F0 + (F1 - F0) / (1 + np.exp(-x))


def cd_step(machine, xv, phi, eta, noise=(0, 0, 0)):
    """Eqs 25-29 and 37. `machine` is (w, bh, ah, bv, av)."""
    w, bh, ah, bv, av = machine
    xh = f(ah[:, None] * (bh[:, None] + w @ xv + noise[0]))
    xv_hat = f(av[:, None] * (bv[:, None] + w.T @ xh + noise[1]))
    xh_hat = f(ah[:, None] * (bh[:, None] + w @ xv_hat + noise[2]))
    share = phi / phi.sum()
    return (
        w + eta * ((xh * share) @ xv.T - (xh_hat * share) @ xv_hat.T),
        bh + eta * (xh @ share - xh_hat @ share),
        ah + eta / ah**2 * (xh**2 @ share - xh_hat**2 @ share),
        bv + eta * (xv @ share - xv_hat @ share),
        av + eta / av**2 * (xv**2 @ share - xv_hat**2 @ share),
    )


def pretrain(machines, x, phi, iterations, eta=0.3):
    """Section 3.2.2 and eq. 30. Returns the layers as (W, b, a)."""
    encoder, decoder = [], []
    for machine in machines:
        for _ in range(iterations):
            machine = cd_step(machine, x, phi, eta)
        w, bh, ah, bv, av = machine
        encoder.append((w, bh, ah))
        decoder.insert(0, (w.T, bv, av))
        x = f(ah[:, None] * (bh[:, None] + w @ x))
    return encoder + decoder


def forward(layers, x0):
    """Eq. 14. Returns every layer's values, and each b + W x."""
    x, sums = [x0], []
    for w, b, a in layers:
        sums.append(b[:, None] + w @ x[-1])
        x.append(f(a[:, None] * sums[-1]))
    return x, sums


def error(layers, x0):
    """Eq. 17."""
    return np.sum((forward(layers, x0)[0][-1] - x0) ** 2) / (2 * x0.shape[1])


def gradients(layers, x0, phi):
    """The sums of eqs 34-36 by eqs 18-20, as (W, b, a) for each layer; and eq. 17."""
    x, sums = forward(layers, x0)
    q = x0.shape[1]
    delta = x[-1] - x0
    overall_error = np.sum(delta**2) / (2 * q)
    delta = delta * phi
    result = []
    for n in reversed(range(len(layers))):
        w, _, a = layers[n]
        delta_u = delta * ((x[n + 1] - F0) * (F1 - x[n + 1]) / (F1 - F0))
        delta_ua = delta_u * a[:, None]
        result.insert(
            0, (delta_ua @ x[n].T / q, delta_ua.sum(1) / q, (delta_u * sums[n]).sum(1) / q)
        )
        if n:
            delta = w.T @ delta_ua
    return result, overall_error


def fine_tune(layers, x0, phi, iterations, eta=0.1, eta0=0.01, levels=100):
    """Eqs 34-36 at the rate of eq. 38. Returns the layers and the error before each iteration."""
    i, errors = 0, []
    for _ in range(iterations):
        steps, e = gradients(layers, x0, phi)
        if errors and e < errors[-1]:
            i = min(i + 1, levels)
        elif errors and e > errors[-1]:
            i //= 2
        errors.append(e)
        rate = eta0 + i / levels * (eta - eta0)
        layers = [
            tuple(value - rate * change for value, change in zip(layer, step, strict=True))
            for layer, step in zip(layers, steps, strict=True)
        ]
    return layers, np.array(errors)
