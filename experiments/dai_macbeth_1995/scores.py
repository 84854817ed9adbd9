"""How a picker does on the records, as the paper counts it."""

import dataclasses
from collections.abc import Callable, Sequence

import numpy as np

from seisjax.augment.local_events import Example
from seisjax.signal.onset_features import RATE_HZ

Onsets = Callable[[np.ndarray], np.ndarray]
# The paper counts an arrival as detected within this many samples.
DETECTED = 10
# The filter is still settling at the start of a record.
_SETTLING = 50


@dataclasses.dataclass(frozen=True)
class Outcome:
    """`errors` holds reference minus pick for P and S, in samples: inf if none, NaN if unpicked."""

    errors: np.ndarray
    precision: float
    false_alarm_share: float

    def share(self, phase: int, samples: float) -> float:
        """The percentage of reference picks with an onset within `samples`."""
        errors = self.errors[:, phase]
        return 100 * float(np.mean(np.abs(errors[~np.isnan(errors)]) <= samples))


def assess(onsets_of: Onsets, examples: Sequence[Example]) -> Outcome:
    """As in the paper, any onset may stand for a P or an S."""
    errors, true, alarmed = [], [], []
    for example in examples:
        onsets = onsets_of(example.motion)
        onsets = onsets[onsets >= _SETTLING]
        reference = example.arrivals.round()
        offsets = reference[0][:, None] - np.append(onsets, np.inf)
        errors.append(offsets[[0, 1], np.abs(offsets).argmin(axis=1)])
        near = np.abs(reference.reshape(-1, 1) - onsets) <= 50
        true += near.any(axis=0).tolist()
        alarmed.append((~near.any(axis=0) & (onsets < example.onset)).any())
    return Outcome(np.array(errors), 100 * float(np.mean(true)), 100 * float(np.mean(alarmed)))


def onsets_per_hour(onsets_of: Onsets, noise: Sequence[np.ndarray]) -> float:
    count = sum(int((onsets_of(motion) >= _SETTLING).sum()) for motion in noise)
    return count * 3600 * RATE_HZ / sum(motion.shape[1] - _SETTLING for motion in noise)


def sta_lta_onsets(motion: np.ndarray, short: int = 10, long: int = 200) -> np.ndarray:
    """The baseline: where the mean power over 0.1 s first exceeds four times that over 2 s."""
    total = np.cumsum((motion.astype(float) ** 2).sum(axis=0))
    now = total[long:]
    above = (now - total[long - short : -short]) / short > 4 * (now - total[:-long]) / long
    starts = long + 1 + np.flatnonzero(above[1:] & ~above[:-1])
    return starts[np.diff(starts, prepend=-100) > 30].astype(float)
