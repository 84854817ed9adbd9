"""The paper's experiments for one seed: four networks, scored on records that they never saw."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from ml_collections import ConfigDict

from experiments.dai_macbeth_1995.scores import (
    Outcome,
    assess,
    growing,
    onsets_per_hour,
    sta_lta_onsets,
)
from experiments.datasets.local_records import Records, load_records, other_networks, ratios
from seisjax.augment.local_events import Example
from seisjax.learn.delta_rule import Trained
from seisjax.tasks.pick.paper import THRESHOLD, OnsetPicker
from seisjax.tasks.pick.paper_training import (
    choose_pairs,
    initial_weights,
    onsets_of,
    train_on_pairs,
)

SEVEN, NINE, NARROW, WIDE = "7 pairs", "9 pairs", "20 inputs", "40 inputs"
SETTINGS = ((SEVEN, 0.6), (SEVEN, 0.5), (NINE, 0.6), (NINE, 0.5), (NARROW, 0.6), (WIDE, 0.6))
NETWORK, GROWTH, STA_LTA = "network", "with a growth test, 1.5 times over 1 s", "baseline: STA/LTA"
# The paper finds that its failures are at lower signal-to-noise ratios.
CLEAR_SNR = 3


class Scores(NamedTuple):
    """By method. `clear` is the network's outcome on the arrivals over `CLEAR_SNR`."""

    outcomes: dict[str, Outcome]
    per_hour: dict[str, float]
    clear: Outcome


class Trial(NamedTuple):
    """`on_clear` holds the outcomes of `SETTINGS` on the high-quality records, `clear`."""

    records: Records
    pairs: list[Example]
    networks: dict[str, Trained]
    clear: list[Example]
    on_clear: dict[tuple[str, float], Outcome]
    by_group: dict[str, Outcome]
    complete: Scores
    elsewhere: Scores | None


def run_trial(config: ConfigDict, seed: int) -> Trial:
    records, weights = load_records(config, seed), initial_weights(seed)
    search = {"trials": config.trials, "seed": seed}
    seven = choose_pairs(records.training, weights, pairs=7, **search)
    nine = choose_pairs(records.training, weights, pairs=9, keep=seven, **search)
    networks = {
        SEVEN: train_on_pairs(weights, seven),
        NINE: train_on_pairs(weights, nine),
        NARROW: train_on_pairs(initial_weights(seed, 20), nine),
        WIDE: train_on_pairs(initial_weights(seed, 40), nine),
    }
    clear = records.high_quality(config.high_quality_records)
    on_clear = {
        (name, threshold): assess(
            [_onsets(networks[name], example.motion, threshold) for example in clear], clear
        )
        for name, threshold in SETTINGS
    }
    complete = _scores(networks[NINE], records.complete, records.noise)
    group_of = np.repeat(list(records.groups), [len(group) for group in records.groups.values()])
    by_group = {
        name: complete.outcomes[NETWORK].among((group_of == name)[:, None])
        for name in records.groups
    }
    others = other_networks(config, seed)
    elsewhere = _scores(networks[NINE], *others) if others else None
    return Trial(records, nine, networks, clear, on_clear, by_group, complete, elsewhere)


def _onsets(network: Trained, motion: np.ndarray, threshold: float = THRESHOLD) -> np.ndarray:
    """The paper's statistics leave spikes in."""
    picker = OnsetPicker(network.parameters, threshold, reject_spikes=False)
    return onsets_of(picker, motion)[0].sample


def _scores(network: Trained, examples: Sequence[Example], noise: Sequence[np.ndarray]) -> Scores:
    motions, count = [*(example.motion for example in examples), *noise], len(examples)
    onsets = [_onsets(network, motion) for motion in motions]
    found = {
        NETWORK: onsets,
        GROWTH: list(map(growing, onsets, motions)),
        STA_LTA: list(map(sta_lta_onsets, motions)),
    }
    outcomes = {name: assess(each[:count], examples) for name, each in found.items()}
    per_hour = {name: onsets_per_hour(each[count:], noise) for name, each in found.items()}
    return Scores(outcomes, per_hour, outcomes[NETWORK].among(ratios(examples) > CLEAR_SNR))
