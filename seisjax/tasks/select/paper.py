"""The committee of Valentine & Woodhouse 2010 as a scorer."""

import dataclasses
import functools

import numpy as np

from seisjax.engine.windows import Windows
from seisjax.learn.committee import quality_score
from seisjax.signal.batches import map_rows
from seisjax.signal.spectra import committee_inputs
from seisjax.signal.wave_classes import TimeRule
from seisjax.tasks.select.scorer import Scorer, Verdict


class PaperScorer(Scorer):
    """`arrays` holds the fields of a `committee_training.State`, so training can go on from it."""

    complaint = "the spectrum looks like a bad trace's"

    def inputs(self, windows: Windows) -> np.ndarray:
        return paper_inputs(windows)

    def judge(self, features: np.ndarray) -> Verdict:
        return Verdict(map_rows(functools.partial(quality_score, self.arrays["members"]), features))


def paper_inputs(windows: Windows) -> np.ndarray:
    """The 15 band powers, the distance and the depth."""
    wave_class, samples = windows.wave_class, windows.samples
    if not wave_class.from_origin:
        # A power spectrum does not mind when a window starts, only how long it is.
        count = min(2 ** max(samples.shape[1] - 1, 255).bit_length(), 2**16)
        samples = np.pad(samples[:, :count], ((0, 0), (0, max(count - samples.shape[1], 0))))
        end = TimeRule(count * wave_class.sample_interval_s)
        wave_class = dataclasses.replace(wave_class, start=TimeRule(), end=end, needed=None)
    kernel = functools.partial(committee_inputs, wave_class=wave_class)
    geometry = (np.float32(windows.distance_deg), np.float32(windows.depth_km))
    return map_rows(kernel, samples, *geometry)
