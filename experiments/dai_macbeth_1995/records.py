"""The records that stand in for the paper's, and how a picker does on them."""

import dataclasses
from collections.abc import Callable, Sequence

import numpy as np
from ml_collections import ConfigDict

from experiments.datasets import local_events
from seisjax.augment.local_events import simulate
from seisjax.augment.local_example import RATE_HZ, Example, rms
from seisjax.augment.noise import log_uniform, white_noise
from seisjax.errors import UsageError
from seisjax.tasks.pick.onset_training import signal_to_noise

Onsets = Callable[[np.ndarray], np.ndarray]
# The paper counts an arrival as detected within this many samples.
DETECTED = 10
# The filter is still settling at the start of a record.
_SETTLING = 50
_HIGH_QUALITY_SNR = (5.0, 2.0)


@dataclasses.dataclass(frozen=True)
class Records:
    """Pairs come from `training`. The two `groups` play the paper's stations DP and AY."""

    training: list[Example]
    groups: dict[str, list[Example]]
    noise: list[np.ndarray]
    description: str

    @property
    def complete(self) -> list[Example]:
        return [example for group in self.groups.values() for example in group]

    def high_quality(self, counts: Sequence[int]) -> list[Example]:
        """From each group, the first records of a single event with a clear P and S."""
        chosen = []
        for group, count in zip(self.groups.values(), counts, strict=True):
            single = [example for example in group if len(example.arrivals) == 1]
            chosen += [e for e in single if (ratios([e])[0] >= _HIGH_QUALITY_SNR).all()][:count]
        return chosen


def load_records(config: ConfigDict) -> Records:
    if config.data == "simulated":
        return _simulated(config.records, config.seed)
    if config.data != "shared":
        raise UsageError(f"config.data is simulated or shared, not {config.data!r}")
    ridgecrest = local_events.examples("ridgecrest")
    trained_on = sorted({example.station for example in ridgecrest})[::4]
    groups = {
        "Ridgecrest": [e for e in ridgecrest if e.station not in trained_on],
        "Sichuan": local_events.examples("sichuan_axi"),
    }
    description = (
        f"real records with analysts' picks. Pairs are from {len(trained_on)} Ridgecrest stations. "
        f"Scores are on {len(groups['Ridgecrest'])} records of the other Ridgecrest stations, "
        f"which recorded the same events, and on {len(groups['Sichuan'])} of one station in "
        "Sichuan. Unlike in the paper, no noisy record was removed. The spikes of Fig. 7 are added."
    )
    training = [e for e in ridgecrest if e.station in trained_on]
    return Records(training, groups, local_events.noise(local_events.REGIONS), description)


def _simulated(count: int, seed: int) -> Records:
    rng = np.random.default_rng(seed)

    def draw(least_snr: float) -> list[Example]:
        examples: list[Example] = []
        while len(examples) < count:
            event = simulate(rng)
            level = rms(event.motion, event.onset, event.onset + 30)
            level /= log_uniform(rng, least_snr, 50)
            motion = event.motion + level * white_noise(rng, *event.motion.shape)
            if np.ptp(event.arrivals) < 600:
                examples.append(Example(motion, event.arrivals))
        return examples

    groups = {"quiet site": draw(4), "noisy site": draw(1)}
    noise = [white_noise(rng, 3, 6000) for _ in range(5)]
    return Records(draw(3), groups, noise, f"{3 * count} SIMULATED local events in white noise.")


def ratios(examples: Sequence[Example]) -> np.ndarray:
    """The SNR of each record's P and S; NaN if not picked."""
    return np.array([[signal_to_noise(e, time) for time in e.arrivals[0]] for e in examples])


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
