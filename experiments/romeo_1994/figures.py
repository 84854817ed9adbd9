"""Figs 8 and 10 to 13, and the triggers' trade-offs."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import jax
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from numpy.lib.stride_tricks import sliding_window_view

from experiments.datasets.trigger_trials import Trial
from experiments.romeo_1994.trigger_tests import FASTER, TRIGGERS
from seisjax.learn.autoassociator import AutoAssociator, learn_online
from seisjax.report.figures import BAD, GOOD, NEUTRAL, new_figure
from seisjax.signal.adaptive_trigger import HIDDEN, INPUTS
from seisjax.signal.event_features import RATE_HZ

CORRUPTION_AT = 480
_STYLES = {
    "default": {"color": GOOD},
    "default, learning": {"color": GOOD, "linestyle": ":"},
    "paper": {"color": BAD},
    FASTER: {"color": BAD, "linestyle": ":"},
    "filtered_sta_lta": {"color": NEUTRAL},
    "sta_lta": {"color": NEUTRAL, "linestyle": "--"},
}


class SineRun(NamedTuple):
    """Row i is the window that ends at sample i. `error` is at most 1."""

    clean: np.ndarray
    corrupted: np.ndarray
    outputs: np.ndarray
    error: np.ndarray
    corruption_at: int

    @property
    def samples_to_learn(self) -> float:
        """Until the error stays under a tenth of its first value; NaN if it never does."""
        before = self.error[: self.corruption_at]
        count = np.flatnonzero(before > 0.1 * before[0])[-1] + 1
        return count if count < len(before) else np.nan

    @property
    def rise_at_corruption(self) -> float:
        before, after = np.split(self.error[self.corruption_at - INPUTS :][: 2 * INPUTS], 2)
        return float(after.max() / before.mean())


def learn_a_sine(learning_rate: float, seed: int, corruption_at: int = CORRUPTION_AT) -> SineRun:
    clean = 0.5 * np.sin(2 * np.pi * np.arange(1 - INPUTS, corruption_at + 220) / 20).astype(
        np.float32
    )
    corrupted = clean.copy()
    corrupted[corruption_at + INPUTS - 1 : corruption_at + INPUTS + 1] = -0.8
    windows = sliding_window_view(corrupted, INPUTS)
    start = AutoAssociator(HIDDEN).init(jax.random.key(seed), windows[0])
    _, residuals = jax.jit(learn_online)(start, windows, np.ones(len(windows), bool), learning_rate)
    error = np.abs(np.asarray(residuals)).sum(axis=1)
    outputs = windows + np.asarray(residuals)
    wanted = sliding_window_view(clean, INPUTS)
    return SineRun(wanted, windows, outputs, error / error.max(), corruption_at)


def restored_sine(run: SineRun) -> Figure:
    figure, axes = new_figure(3, size=(6, 5), sharex=True, sharey=True)
    titles = "a) Training signal", "b) Corrupted signal", "c) The network's output for b)"
    for axis, title, rows in zip(axes, titles, run[:3], strict=True):
        axis.plot(rows[run.corruption_at + INPUTS // 2], ".-", color=GOOD)
        axis.set_title(title, loc="left")
    axes[-1].set_xlabel("input or output unit")
    return figure


def output_while_learning(run: SineRun) -> Figure:
    figure, axis = new_figure(size=(6, 6))
    for sample in range(0, 301, 20):
        axis.plot(sample + 50 * run.outputs[sample], color=GOOD)
    axis.set(xlabel="output unit", ylabel="samples seen (learning goes upwards)")
    return figure


def error_while_learning(run: SineRun) -> Figure:
    figure, axis = new_figure(size=(7, 3.5))
    axis.plot(run.error, color=GOOD)
    axis.set(xlabel="sample", ylabel="normalised error", ylim=(0, 1.02))
    return figure


def errors_on_records(trials: Sequence[Trial]) -> Figure:
    """For each record: the signal, the paper's error, and the other two scores."""
    figure, axes = new_figure(3 * len(trials), size=(9, 1 + 3.2 * len(trials)))
    for number, trial in enumerate(trials):
        signal, error, others = axes[3 * number : 3 * number + 3]
        times = np.arange(len(trial.samples)) / RATE_HZ
        signal.plot(times, trial.samples, color="black", linewidth=0.4)
        signal.set(yticks=[], ylabel="signal")
        signal.set_title(trial.name, loc="left")
        for axis, name in ((error, "paper"), (others, "default"), (others, "sta_lta")):
            (curves,) = TRIGGERS[name].curves([trial[:2]])
            score = np.where(curves.score > 0, curves.score, np.nan)
            axis.plot(times, score, linewidth=0.9, label=name, **_STYLES[name])
        error.set_ylabel("error over\nbackground")
        others.set_ylabel("score")
        others.legend(loc="upper left", frameon=False, fontsize=8)
        for axis in (signal, error, others):
            axis.set_xlim(0, times[-1])
            axis.tick_params(labelbottom=axis is others)
            axis.axvspan(*trial.events[0], color=NEUTRAL, alpha=0.1, linewidth=0)
    axes[-1].set_xlabel("time (s)")
    return figure


def trade_off_curves(tables: Mapping[str, pd.DataFrame]) -> Figure:
    columns = min(len(tables), 3)
    lines = -(-len(tables) // columns)
    figure, axes = new_figure(lines, columns, size=(3.2 * columns + 1, 3.2 * lines), squeeze=False)
    for axis in axes.flat[len(tables) :]:
        axis.set_visible(False)
    for axis, (title, table) in zip(axes.flat, tables.items(), strict=False):
        for name, rows in table.groupby("trigger", sort=False):
            # Below the threshold with the most false alarms, triggers only run into each other.
            rows = rows.iloc[rows["false_per_hour"].argmax() :]
            axis.plot(rows["false_per_hour"], rows["found"], label=name, **_STYLES[str(name)])
        axis.set(xlim=(0, 40), ylim=(0, 1.02), xlabel="false alarms an hour")
        axis.set_title(title, fontsize=10)
    for axis in axes[:, 0]:
        axis.set_ylabel("share of events found")
    axes[0, 0].legend(frameon=False, fontsize=8)
    return figure
