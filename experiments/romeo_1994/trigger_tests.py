"""Compares the triggers at equal false-alarm rates."""

import dataclasses
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from experiments.datasets.trigger_trials import Trial
from seisjax.signal.event_features import RATE_HZ
from seisjax.tasks.detect.model import MODELS, Curves, Trigger

FASTER = "paper, rate 0.5"
TRIGGERS = {name: Trigger.named(name) for name in MODELS} | {
    FASTER: Trigger.named("paper", learning_rate=0.5),
    "default, learning": Trigger.named("default", learning_rate=0.1),
}
FALSE_ALARMS_PER_HOUR = (5, 10, 20)
_THRESHOLDS = np.geomspace(1.15, 30, 80)
_MOST_FALSE_PER_HOUR = 80


class Counts(NamedTuple):
    """For each trigger, the events found and the false alarms, by threshold and trial.

    The thresholds fall from the highest to the first that gives a flood of false alarms.
    """

    trials: Sequence[Trial]
    by_trigger: dict[str, np.ndarray]

    def trade_off(self, among: np.ndarray | slice = slice(None)) -> pd.DataFrame:
        """The share of events found and the false alarms an hour, in these trials."""
        events = np.array([len(trial.events) for trial in self.trials])[among].sum()
        hours = _hours(self.trials)[among].sum()
        rows = [
            (name, on, found[among].sum() / events, false[among].sum() / hours)
            for name, counts in self.by_trigger.items()
            for on, (found, false) in zip(_THRESHOLDS[-len(counts) :], counts[::-1], strict=True)
        ]
        return pd.DataFrame(rows, columns=["trigger", "on", "found", "false_per_hour"])


def count(trials: Sequence[Trial], names: Iterable[str] = TRIGGERS, seed: int = 0) -> Counts:
    """`seed` draws the networks' first weights."""
    return Counts(
        trials,
        {name: _count(dataclasses.replace(TRIGGERS[name], seed=seed), trials) for name in names},
    )


def found_at(trade_off: pd.DataFrame, trigger: str, false_per_hour: float) -> float:
    """At the lowest threshold from which on the false alarms stay within the rate."""
    rows = trade_off[trade_off["trigger"] == trigger]
    within = rows["false_per_hour"][::-1].cummax()[::-1] <= false_per_hour
    return float(rows["found"][within].iloc[0]) if within.any() else 0.0


def _hours(trials: Sequence[Trial]) -> np.ndarray:
    return np.array([trial.judged[1] - trial.judged[0] for trial in trials]) / 3600


def _count(trigger: Trigger, trials: Sequence[Trial]) -> np.ndarray:
    # End to end, the records are kept apart by the warm-up with which each begins.
    joined = Curves(
        *map(np.concatenate, zip(*trigger.curves([t[:2] for t in trials]), strict=True))
    )
    starts = np.cumsum([0, *(len(trial.samples) for trial in trials)])
    owners = np.repeat(np.arange(len(trials)), [len(trial.events) for trial in trials])
    low, high = np.reshape([event for trial in trials for event in trial.events], (-1, 2)).T
    judged, counts = np.array([trial.judged for trial in trials]), []
    for on in _THRESHOLDS[::-1]:
        varied = dataclasses.replace(trigger, on=on, off=min(trigger.off, on))
        firsts = np.array([interval.first for interval in varied.intervals(joined)], int)
        trial = np.searchsorted(starts, firsts, "right") - 1
        times = (firsts - starts[trial]) / RATE_HZ
        inside = (trial[:, None] == owners) & (low <= times[:, None]) & (times[:, None] <= high)
        false = (judged[trial, 0] <= times) & (times < judged[trial, 1]) & ~inside.any(axis=1)
        hits = owners[inside.any(axis=0)], trial[false]
        counts.append([np.bincount(each, minlength=len(trials)) for each in hits])
        if false.sum() > _MOST_FALSE_PER_HOUR * _hours(trials).sum():
            break
    return np.array(counts)
