"""Addair's waveform features for one segment, literally, in NumPy and SciPy."""

import numpy as np
from scipy import signal, stats


def band_pass(samples, rate, low, high):
    index = np.arange(len(samples))
    edge = np.clip(np.minimum(index, index[::-1]) / (0.02 * len(samples)), 0, 1)
    # The zeros give the filters room to ring down.
    samples = np.pad(samples * edge**2 * (3 - 2 * edge), (0, 300))
    for corner, kind in ((low, "highpass"), (high, "lowpass")):
        if 0 < corner < rate / 2:
            sections = signal.butter(4, corner, kind, fs=rate, output="sos")
            samples = signal.sosfiltfilt(sections, samples, padtype=None)
    return samples[: len(index)]


def sharpest_rise(samples, rate, block=32):
    count = len(samples) // block
    energy = (samples[: count * block] ** 2).reshape(count, block).sum(1)
    total = np.concatenate([[0], np.cumsum(energy)])
    edges = np.arange(max(count // 10, 1), count)
    starts = np.maximum(edges - int(np.ceil(15 * rate / block)), 0)
    ends = np.minimum(edges + int(np.ceil(10 * rate / block)), count)
    before = (total[edges] - total[starts]) / (edges - starts)
    after = (total[ends] - total[edges]) / (ends - edges)
    return edges[np.argmax(after / (before + 1e-5 * total[-1] / count))] * block


def addair_features(raw, rate, pick=-1, low=0.0, high=0.0):
    extreme = abs(np.median(raw) - raw.mean()) / np.ptp(raw)
    samples = raw - raw.mean()
    if low or high:
        samples = band_pass(samples, rate, low, high)
    window = samples[max(pick, 0) :]
    window = window - window.mean()

    times = np.arange(len(window)) / rate
    centre = np.average(times, weights=abs(window))
    time_variance = np.average((times - centre) ** 2, weights=abs(window))

    hop = len(window) // 9
    size = max(256, 2 ** int(np.ceil(np.log2(len(raw)))) // 4)
    frequencies, power = signal.welch(
        window[: 9 * hop], rate, "hamming", 2 * hop, hop, size, detrend=False
    )
    mean_frequency = np.average(frequencies, weights=power)
    frequency_variance = np.average((frequencies - mean_frequency) ** 2, weights=power)

    onset = pick if pick >= 0 else sharpest_rise(samples, rate)
    noises = [samples[max(onset - round(s * rate), 0) : onset].var() for s in (15, 49)]
    short, long = (
        min(max(samples[onset : onset + round(s * rate)].var() / n for n in noises), 1e6)
        for s in (10, 50)
    )
    kurtosis = stats.kurtosis(window)
    return np.array(
        [
            frequency_variance,
            time_variance,
            centre,
            len(window) / rate,
            low,
            high,
            window.std(),
            short,
            long,
            np.sqrt(time_variance * frequency_variance),
            max(kurtosis, 0),
            max(-kurtosis, 0),
            extreme,
        ]
    )
