"""Romeo (1994) in plain NumPy, one sample and one pattern at a time."""

import numpy as np
from scipy import fft, signal

BANDS = ((1, 5), (3, 9), (6, 16), (12, 34), (1, 20))


def weights_of(parameters):
    layers = parameters["params"]
    return [np.array(layers[n][p], float) for n in ("hidden", "output") for p in ("kernel", "bias")]


def train_step(weights, pattern, learning_rate):
    """Eq. 5.1, in place. Returns the output minus the input, before the step."""
    w1, b1, w2, b2 = weights
    hidden = np.tanh(pattern @ w1 + b1)
    output = np.tanh(hidden @ w2 + b2)
    residual = output - pattern
    step = learning_rate / len(pattern) ** 2 * np.abs(residual).sum()
    output_delta = np.sign(residual) * (1 - output**2)
    hidden_delta = (w2 @ output_delta) * (1 - hidden**2)
    w2 -= step * np.outer(hidden, output_delta)
    b2 -= step * output_delta
    w1 -= step * np.outer(pattern, hidden_delta)
    b1 -= step * hidden_delta
    return residual


def adaptive_trigger(parameters, samples, learning_rate=0.1, short=75, long=1000):
    """The error, its ratio to the background, and the banded score, for unbroken 50 Hz data."""
    sections = signal.butter(2, 1.0, "highpass", fs=50, output="sos")
    filtered, weights = signal.sosfilt(sections, samples - samples[0]), weights_of(parameters)
    taper = signal.windows.tukey(81, 0.5)[1::2]
    cosines = taper[:, None] * fft.dct(np.eye(40)) / 2
    bands = np.array([[low <= k < high for low, high in BANDS] for k in range(40)], float)
    errors, above, excess = np.zeros(len(samples)), *np.zeros((2, len(samples), 6))
    logs, background, mean_excess = np.zeros(6), np.zeros(6), np.zeros(6)
    for count, last in enumerate(range(39, len(samples)), 1):
        window = filtered[last - 39 : last + 1]
        size = np.abs(window).mean() / 0.2
        residual = size * train_step(weights, window / size, learning_rate)
        errors[last] = logs[0] = np.abs(residual).mean()
        logs[1:] = np.abs(residual @ cosines) @ bands
        np.log(logs, out=logs)
        background += (logs - background) / min(count, long)
        above[last] = now = logs - background
        compressed = np.minimum(now, 1) + 0.5 * np.log(np.maximum(now, 1))
        mean_excess += (compressed - mean_excess) / min(count, short)
        excess[last] = mean_excess
    return errors, np.exp(above[:, 0]), np.exp(excess[:, 1:].max(axis=1))


def sta_lta(filtered, short, long):
    ratios, short_mean, long_mean = [], 0.0, 0.0
    for count, value in enumerate(filtered, 1):
        short_mean += (value**2 - short_mean) / min(count, short)
        long_mean += (value**2 - long_mean) / min(count, long)
        ratios.append(short_mean / long_mean if long_mean else 0.0)
    return np.array(ratios)


def train_perceptron(parameters, inputs, targets, steps, learning_rate, momentum=0.9):
    """Eqs 2.1 to 2.4, with the error divided by the number of patterns."""
    weights = weights_of(parameters)
    velocities = [np.zeros_like(w) for w in weights]
    for _ in range(steps):
        w1, b1, w2, b2 = weights
        gradients = [np.zeros_like(w) for w in weights]
        for pattern, target in zip(inputs, targets, strict=True):
            hidden = 1 / (1 + np.exp(-(pattern @ w1 + b1)))
            output = 1 / (1 + np.exp(-(hidden @ w2 + b2)))
            outer = 2 * (output - target) * output * (1 - output) / len(inputs)
            inner = (w2 @ outer) * hidden * (1 - hidden)
            terms = np.outer(pattern, inner), inner, np.outer(hidden, outer), outer
            gradients = [total + term for total, term in zip(gradients, terms, strict=True)]
        velocities = [momentum * v + g for v, g in zip(velocities, gradients, strict=True)]
        weights = [w - learning_rate * v for w, v in zip(weights, velocities, strict=True)]
    return weights


def spectrum_and_envelope(samples, onset=512, rate=50):
    times = (np.arange(len(samples)) - onset) / rate
    amplitudes = np.abs(np.fft.rfft(samples * np.clip(times + 1, 0, 1)))
    frequencies, edges = np.fft.rfftfreq(len(samples), 1 / rate), np.geomspace(0.5, 20, 21)
    spectrum = [
        amplitudes[(frequencies >= edges[i]) & (frequencies < edges[i + 1])].mean()
        for i in range(20)
    ]
    envelope = np.abs(samples[onset : onset + 10 * rate]).reshape(10, rate).mean(axis=1)
    return np.array(spectrum) / max(spectrum), envelope / envelope.max()
