"""The plain signal-to-noise rule: the baseline, and a scorer for classes that have no model."""

import numpy as np

from seisjax.engine.windows import Windows
from seisjax.tasks.select.scorer import Scorer, Verdict

SNR_THRESHOLD = 10.0


class SnrScorer(Scorer):
    complaint = "low signal-to-noise ratio"

    def inputs(self, windows: Windows) -> np.ndarray:
        return signal_to_noise(windows)[:, None]

    def judge(self, features: np.ndarray) -> Verdict:
        return Verdict(features[:, 0])


def signal_to_noise(windows: Windows) -> np.ndarray:
    """The peak after the first arrival over the RMS before it. NaN if nothing comes before."""
    with np.errstate(invalid="ignore", divide="ignore"):
        ratio = windows.signal_peak / windows.noise_rms
    return np.where(np.isfinite(ratio) & windows.usable, ratio, np.nan)
