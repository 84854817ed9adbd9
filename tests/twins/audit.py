"""The kernels of `audit`, in loops over windows, lags and turns."""

import numpy as np
import scipy.signal


def filtered(samples, band):
    return np.fft.irfft(np.fft.rfft(samples) * band, samples.shape[-1])


def polarisation(record, valid, band, phase, window):
    """The arrow, the horizontals' products and the vertical's power, for one window."""
    up, *level = filtered(record, band)
    analytic = scipy.signal.hilbert(up)
    away, weights = (analytic * phase).real, window * valid * abs(analytic)

    def mean(values):
        return np.average(values, weights=weights)

    products = [[mean(one * other) for other in level] for one in level]
    return [mean(each * away) for each in level], products, mean(away**2)


def correlations(record, synthetic, band, window, shift, turn_deg):
    """With a turned sensor's synthetics, `shift` samples later: each channel, then both pairs."""
    up, first, second = filtered(synthetic, band)
    cos, sin = np.cos(np.radians(turn_deg)), np.sin(np.radians(turn_deg))
    models = np.array([up, cos * first + sin * second, cos * second - sin * first])
    data = np.roll(filtered(record, band), -shift, axis=1)
    pairs = [(data[1:], models[1:] * [[1], [hand]]) for hand in (1, -1)]
    return [
        np.sum(window * x * y) / np.sqrt(np.sum(window * x * x) * np.sum(window * y * y))
        for x, y in (*zip(data, models, strict=True), *pairs)
    ]
