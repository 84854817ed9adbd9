"""The kernels of `audit`, in loops over windows, lags and turns."""

import itertools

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


def best_fit(alone, paired, lags_s, spreads_s, usual_lag_s):
    """The evidence, the two signs, and the turn's and the lag's places, by trying each in turn."""

    def evidence(correlation):
        return -2 * np.log(1 - 0.95 * np.clip(correlation, 0, 1) ** 2)

    tried = []
    for is_equal, vertical, hand in itertools.product((True, False), (1, -1), (1, -1)):
        level = evidence(alone[:, 1]) + evidence(hand * alone[:, 2])
        level = 2 * evidence(paired[int(hand < 0)]) if is_equal else level
        each = evidence(vertical * alone[:, 0]) + level
        for lag, lag_s in enumerate(lags_s):
            total = np.full(each.shape[1], 0.0 if is_equal else -6.0)
            near = abs(lags_s - lag_s) <= 40
            for window, spread_s in zip(each, spreads_s, strict=True):
                total += (window - ((lags_s - lag_s) / spread_s) ** 2 / 2)[:, near].max(axis=1)
            doubt = 3 * np.clip(abs(lag_s) / usual_lag_s - 1, 0, 1)
            tried.append((total.max() - doubt, total.max(), vertical, hand, total.argmax(), lag))
    return max(tried)[1:]
