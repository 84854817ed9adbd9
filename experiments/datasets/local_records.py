"""The local records that stand in for those of Dai & MacBeth: real, simulated or a user's."""

import dataclasses
import functools
import itertools
from collections.abc import Sequence

import numpy as np
from ml_collections import ConfigDict

from experiments import harness
from experiments.datasets import local_events
from seisjax.augment.local_events import Example, recolour, simulate
from seisjax.augment.noise import Rng, log_uniform, rms, white_noise
from seisjax.errors import InputError
from seisjax.io.tables.picks import read_pick_labels
from seisjax.learn.holdout import group_folds
from seisjax.tasks.pick.cutting import Cut, cut_examples
from seisjax.tasks.pick.paper_training import signal_to_noise
from seisjax.tasks.pick.sources import Selection

_HIGH_QUALITY_SNR = (5.0, 2.0)
_OTHER_NETWORKS = ("stead_mix", "micro_kj", "guangdong", "antilles_voila")
_MOST_OWN_RECORDS = 3000
# One part in this many gives the training pairs.
_PARTS = 4


@dataclasses.dataclass(frozen=True)
class Records:
    """Pairs come from `training`. The `groups` play the paper's stations DP and AY."""

    training: list[Example]
    groups: dict[str, list[Example]]
    noise: list[np.ndarray]
    description: str

    @property
    def complete(self) -> list[Example]:
        return [example for group in self.groups.values() for example in group]

    def high_quality(self, counts: Sequence[int]) -> list[Example]:
        """From each group, the first records of a single event with a clear P, and S if picked."""
        chosen = []
        for group, count in zip(self.groups.values(), counts, strict=False):
            snr, single = ratios(group), np.array([len(e.arrivals) == 1 for e in group])
            phases = 2 if np.isfinite(snr[:, 1]).any() else 1
            clear = single & (snr >= _HIGH_QUALITY_SNR)[:, :phases].all(axis=1)
            chosen += list(itertools.compress(group, clear))[:count]
        if not chosen:
            raise InputError(f"no scored record has P and S at {_HIGH_QUALITY_SNR} times its noise")
        return chosen


def load_records(config: ConfigDict, seed: int | None = None) -> Records:
    """The seed, `config.seed` by default, decides which records give the pairs."""
    data, seed = harness.data_of(config), config.seed if seed is None else seed
    if data.simulated:
        rng, count = np.random.default_rng(seed), config.records
        groups = {"quiet site": _draw(rng, count, 4), "noisy site": _draw(rng, count, 1)}
        noise = [white_noise(rng, 3, 6000) for _ in range(max(5, count // 5))]
        description = (
            f"{3 * count} local events in white noise, a third of them to choose the pairs from. "
            '"Other networks" are further events in coloured noise.'
        )
        return Records(_draw(rng, count, 3), groups, noise, description)
    return _shared(seed) if data.kind == harness.SHARED else _own(data, seed)


def other_networks(config: ConfigDict, seed: int) -> tuple[list[Example], list[np.ndarray]] | None:
    """Records unlike those of `load_records`, and the noise before their events."""
    data = harness.data_of(config)
    if data.kind == harness.OWN:
        return None
    if data.simulated:
        examples = _draw(np.random.default_rng([seed, 1]), config.records, 1, coloured=True)
    else:
        examples = [e for name in _OTHER_NETWORKS for e in local_events.examples(name)]
    return examples, _noise_before(examples)


def ratios(examples: Sequence[Example]) -> np.ndarray:
    """The SNR of each record's P and S; NaN if not picked."""
    return np.array([[signal_to_noise(e, time) for time in e.arrivals[0]] for e in examples])


def _shared(seed: int) -> Records:
    ridgecrest = local_events.examples("ridgecrest")
    trained_on = sorted({example.station for example in ridgecrest})[seed % _PARTS :: _PARTS]
    groups = {
        "Ridgecrest": [e for e in ridgecrest if e.station not in trained_on],
        "Sichuan": local_events.examples("sichuan_axi"),
    }
    description = (
        "real records with analysts' picks. Pairs are from a quarter of the Ridgecrest stations. "
        f"Scores are on about {round(len(groups['Ridgecrest']), -2)} records of the others, which "
        f"recorded the same events, and on {len(groups['Sichuan'])} of one station in Sichuan. "
        '"Other networks" are a sample of STEAD (chosen for clear signals; some picks may be '
        "automatic), Guangdong, the Lesser Antilles and one set of micro-earthquakes; their noise "
        "is what precedes the events."
    )
    training = [e for e in ridgecrest if e.station in trained_on]
    return Records(training, groups, _shared_noise(), description)


@functools.cache
def _shared_noise() -> list[np.ndarray]:
    return local_events.noise(local_events.REGIONS)


def _own(data: harness.Data, seed: int) -> Records:
    cuts = _own_cuts(data)
    if len({cut.event for cut in cuts}) < _PARTS:
        raise InputError(f"{data.path}: this experiment needs picks of {_PARTS} events or more")
    folds = group_folds([cut.event for cut in cuts], _PARTS, seed)
    training, scored = (
        [cut.example for cut in itertools.compress(cuts, (folds == seed % _PARTS) == trains)]
        for trains in (True, False)
    )
    description = (
        f"{len(cuts)} picked records of {data.path}. A quarter of the events give the pairs, and "
        "the others are scored. The noise is what precedes them."
    )
    return Records(training, {"all stations": scored}, _noise_before(scored), description)


@functools.cache
def _own_cuts(data: harness.Data) -> list[Cut]:
    assert data.path
    picks = read_pick_labels(data.labels or data.path)
    selection = Selection(independent_files=bool((picks["file"] != "").all()))
    return list(itertools.islice(cut_examples(data.path, picks, selection), _MOST_OWN_RECORDS))


def _noise_before(examples: Sequence[Example]) -> list[np.ndarray]:
    """Up to half a second before the first pick, where that leaves three seconds or more."""
    stops = [int(np.nanmin(example.arrivals)) - 50 for example in examples]
    return [e.motion[:, :stop] for e, stop in zip(examples, stops, strict=True) if stop >= 300]


def _draw(rng: Rng, count: int, least_snr: float, *, coloured: bool = False) -> list[Example]:
    examples: list[Example] = []
    while len(examples) < count:
        event = simulate(rng)
        level = rms(event.motion, event.onset, event.onset + 30) / log_uniform(rng, least_snr, 50)
        noise = white_noise(rng, *event.motion.shape)
        if coloured:
            noise = recolour(rng, noise)
            noise = noise / noise.std()
        if np.ptp(event.arrivals) < 600:
            examples.append(Example(event.motion + level * noise, event.arrivals))
    return examples
