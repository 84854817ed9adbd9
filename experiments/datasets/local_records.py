"""The local records that stand in for those of Dai & MacBeth: real, or simulated."""

import dataclasses
from collections.abc import Sequence

import numpy as np
from ml_collections import ConfigDict

from experiments.datasets import local_events
from seisjax.augment.local_events import Example, simulate
from seisjax.augment.noise import log_uniform, rms, white_noise
from seisjax.errors import UsageError
from seisjax.tasks.pick.paper_training import signal_to_noise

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
