"""Compares the triggers at equal false-alarm rates."""

import dataclasses
from collections.abc import Sequence

import numpy as np
import pandas as pd

from experiments.datasets.trigger_trials import Trial
from seisjax.signal.event_features import RATE_HZ
from seisjax.tasks.detect.model import MODELS, Trigger

TRIGGERS = {name: Trigger.named(name) for name in MODELS} | {
    "default, not learning": Trigger.named("default", learning_rate=0)
}
FALSE_ALARMS_PER_HOUR = (5, 10, 20)
_THRESHOLDS = np.geomspace(1.15, 30, 80)


def trade_offs(trials: Sequence[Trial]) -> pd.DataFrame:
    """The share of events found and the false alarms an hour, by trigger and threshold."""
    hours = sum(trial.judged[1] - trial.judged[0] for trial in trials) / 3600
    event_count = sum(len(trial.events) for trial in trials)
    rows = []
    for name, trigger in TRIGGERS.items():
        curves = trigger.curves([trial[:2] for trial in trials])
        for on in _THRESHOLDS:
            varied = dataclasses.replace(trigger, on=on, off=min(trigger.off, on))
            found = false = 0
            for trial, curve in zip(trials, curves, strict=True):
                if curve.score.max() <= on:
                    continue
                times = np.array([i.first for i in varied.intervals(curve)]) / RATE_HZ
                low, high = np.reshape(trial.events, (-1, 2)).T
                inside = (low <= times[:, None]) & (times[:, None] <= high)
                judged = (trial.judged[0] <= times) & (times < trial.judged[1])
                found += inside.any(axis=0).sum()
                false += (judged & ~inside.any(axis=1)).sum()
            rows.append((name, on, found / event_count, false / hours))
    return pd.DataFrame(rows, columns=["trigger", "on", "found", "false_per_hour"])


def found_at(trade_off: pd.DataFrame, trigger: str, false_per_hour: float) -> float:
    """At the lowest threshold from which on the false alarms stay within the rate."""
    rows = trade_off[trade_off["trigger"] == trigger]
    within = rows["false_per_hour"][::-1].cummax()[::-1] <= false_per_hour
    return float(rows["found"][within].iloc[0]) if within.any() else 0.0
