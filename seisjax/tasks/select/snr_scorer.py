"""The plain signal-to-noise rule: the baseline, and a scorer for classes that have no model."""

import numpy as np

from seisjax.engine.windows import Windows
from seisjax.tasks.select.scorer import Scorer, Verdict

SNR_THRESHOLD = 10.0
_FEWEST_NOISE_SAMPLES = 3


class SnrScorer(Scorer):
    complaint = "low signal-to-noise ratio"

    def inputs(self, windows: Windows) -> np.ndarray:
        return signal_to_noise(windows)[:, None]

    def judge(self, features: np.ndarray) -> Verdict:
        return Verdict(features[:, 0])


def signal_to_noise(windows: Windows) -> np.ndarray:
    """The peak after the first arrival over the RMS before it. NaN if nothing comes before."""
    is_early = windows.wave_class.times_s < windows.first_arrival_s[:, None]
    count = (is_early & windows.valid).sum(axis=1)
    samples = windows.samples.astype(np.float64)
    with np.errstate(invalid="ignore", divide="ignore"):
        noise = np.sqrt((samples**2 * is_early).sum(axis=1) / count)
        ratio = (abs(samples) * ~is_early).max(axis=1) / noise
    return np.where((count >= _FEWEST_NOISE_SAMPLES) & np.isfinite(ratio), ratio, np.nan)
