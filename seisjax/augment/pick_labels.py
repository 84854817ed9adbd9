"""What the default picker is to learn from a window's arrivals."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float

from seisjax.signal.scan_features import BELL_WIDTH, FRAME

# How far, in samples, a P and an S pick are taken to stray from the onset.
_PICK_SPREADS = (0.8, 2.0)
# A phase that nobody picked lies within this many samples of the one that was.
_UNPICKED_WITHIN = 3500


class Labels(NamedTuple):
    """For P and S: a bell at each arrival and how much each frame counts, for the scanner; the
    share of an arrival at each sample and how far to `trust` that time, for the refiner."""

    bells: Float[np.ndarray, "frames 2"]
    weight: Float[np.ndarray, "frames 2"]
    density: Float[np.ndarray, "samples 2"]
    trust: Float[np.ndarray, "frames 2"]


def labels_of(
    events: Float[np.ndarray, "events 3"], doubtful: Sequence[float], valid: Bool[np.ndarray, " n"]
) -> Labels:
    """`events` holds P, S and their trust. Picks at `doubtful` times are neither right nor wrong.

    `valid` marks the frames with data.
    """
    centres = (np.arange(len(valid)) + 0.5) * FRAME - 0.5
    bells, trust = np.zeros((2, len(valid), 2), np.float32)
    weight, density = np.ones_like(bells), np.zeros((len(valid) * FRAME, 2), np.float32)
    for p, s, _ in events:
        if np.isnan(s):
            weight[(centres > p + 20) & (centres < p + _UNPICKED_WITHIN), 1] = 0
        if np.isnan(p):
            weight[(centres < s - 20) & (centres > s - _UNPICKED_WITHIN), 0] = 0
    for (event, phase), time in np.ndenumerate(events[:, :2]):
        if not 0 <= time < len(density):
            continue
        distance = np.minimum(np.abs(centres - time), 100)
        bells[:, phase] = np.maximum(bells[:, phase], np.exp(-0.5 * (distance / BELL_WIDTH) ** 2))
        weight[distance < 25], trust[distance < 100, phase] = 1, events[event, 2]
        weight[distance < 60, phase] = 1
        samples = np.arange(max(int(time) - 8, 0), min(int(time) + 9, len(density)))
        shares = np.exp(-0.5 * ((samples - time) / _PICK_SPREADS[phase]) ** 2)
        density[samples, phase] += shares / shares.sum()
    for time in doubtful:
        weight[np.abs(centres - time) < 50] = 0
    return Labels(bells, weight * valid[:, None], density, trust)
