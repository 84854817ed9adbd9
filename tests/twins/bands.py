"""The bank of bands in plain NumPy, one frame at a time."""

import numpy as np
from scipy import fft, signal

BANDS = ((1, 6), (3, 9), (6, 16), (12, 33), (1, 20))


def band_scores(steps, rate_hz, short_s=1.5, long_s=20.0):
    """The score after each 0.4 s of unbroken steps, from 0.8 s on."""
    hop = round(0.4 * rate_hz)
    step = np.ones(hop + 1)
    response = signal.lfilter(*signal.butter(2, 1.0, "highpass", fs=rate_hz), step)
    angles = 2 * np.pi * 0.33 / rate_hz * np.arange(3 * hop)
    unwanted = np.linalg.qr(np.transpose([angles * 0 + 1, np.cos(angles), np.sin(angles)]))[0]
    taper = signal.windows.tukey(4 * hop + 1, 0.5)[1::2]
    padded, scores, background, excess = np.concatenate([np.zeros(hop), steps]), [], 0.0, 0.0
    for count, first in enumerate(range(0, len(padded) - 3 * hop + 1, hop), 1):
        frame = padded[first : first + 3 * hop]
        frame = np.convolve(frame - unwanted @ (frame @ unwanted), response, "valid")
        sizes = np.abs(fft.dct(taper * frame))
        logs = np.log([sizes[low:high].sum() for low, high in BANDS if len(sizes[low:high]) > 3])
        background += (logs - background) / min(count, long_s / 0.4)
        above = logs - background
        compressed = np.minimum(above, 1) + 0.5 * np.log(np.maximum(above, 1))
        excess += (compressed - excess) / min(count, short_s / 0.4)
        scores.append(np.exp(excess.max()))
    return np.array(scores)
