"""How a picker does on the records, as the paper counts it."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from seisjax.augment.local_events import Example
from seisjax.signal.onset_features import RATE_HZ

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
        return _percent(np.abs(errors[~np.isnan(errors)]) <= samples)

    def among(self, counted: np.ndarray) -> "Outcome":
        """With only these arrivals counted in `share`."""
        return dataclasses.replace(self, errors=np.where(counted, self.errors, np.nan))


def assess(found: Sequence[np.ndarray], examples: Sequence[Example]) -> Outcome:
    """`found` are each record's onsets. As in the paper, any may stand for a P or an S."""
    errors, true, alarmed = [], [], []
    for onsets, example in zip(found, examples, strict=True):
        onsets = onsets[onsets >= _SETTLING]
        reference = example.arrivals.round()
        offsets = reference[0][:, None] - np.append(onsets, np.inf)
        errors.append(offsets[[0, 1], np.abs(offsets).argmin(axis=1)])
        near = np.abs(reference.reshape(-1, 1) - onsets) <= 50
        true += near.any(axis=0).tolist()
        alarmed.append((~near.any(axis=0) & (onsets < example.onset)).any())
    return Outcome(np.reshape(errors, (-1, 2)), _percent(true), _percent(alarmed))


def onsets_per_hour(found: Sequence[np.ndarray], noise: Sequence[np.ndarray]) -> float:
    count = sum(int((onsets >= _SETTLING).sum()) for onsets in found)
    samples = sum(motion.shape[1] - _SETTLING for motion in noise)
    return count * 3600 * RATE_HZ / samples if samples else np.nan


def growing(onsets: np.ndarray, motion: np.ndarray, factor: float = 1.5) -> np.ndarray:
    """The onsets at which the RMS of the second after is `factor` times that of the one before."""
    total = np.cumsum(np.append(0, (motion.astype(float) ** 2).sum(axis=0)))
    at = onsets.astype(int)
    first, stop = np.maximum(at - int(RATE_HZ), 0), np.minimum(at + int(RATE_HZ), len(total) - 1)
    before, after = total[at] - total[first], total[stop] - total[at]
    return onsets[after * (at - first) > factor**2 * before * (stop - at)]


def _percent(flags: Any) -> float:
    return 100 * float(np.mean(flags)) if len(flags) else np.nan


def sta_lta_onsets(motion: np.ndarray, short: int = 10, long: int = 200) -> np.ndarray:
    """The baseline: where the mean power over 0.1 s first exceeds four times that over 2 s."""
    total = np.cumsum((motion.astype(float) ** 2).sum(axis=0))
    now = total[long:]
    above = (now - total[long - short : -short]) / short > 4 * (now - total[:-long]) / long
    starts = long + 1 + np.flatnonzero(above[1:] & ~above[:-1])
    return starts[np.diff(starts, prepend=-100) > 30].astype(float)
