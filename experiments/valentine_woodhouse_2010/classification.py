"""Figs 1-7, 9 and 10, and the ablation of the Shannon weighting."""

from collections.abc import Mapping

import jax
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from experiments.datasets.labelled_windows import Labelled
from experiments.valentine_woodhouse_2010 import committees
from experiments.valentine_woodhouse_2010.committees import Scored
from seisjax.learn import metrics
from seisjax.report.figures import BAD, GOOD, NEUTRAL, literal, new_figure
from seisjax.signal import spectra
from seisjax.signal.wave_classes import INSTRUMENTS
from seisjax.tasks.select.paper_training import PAPER_THRESHOLD

_EXAMPLES_SHOWN = 4


def sro_response() -> Figure:
    figure, axis = new_figure(size=(6, 3.6))
    frequency_hz = np.geomspace(1e-3, 0.3, 400)
    amplitude = abs(INSTRUMENTS["sro"].evaluate(frequency_hz))
    axis.loglog(1e3 * frequency_hz, amplitude / amplitude.max(), color=GOOD)
    axis.set(xlabel="Frequency (mHz)", ylabel="Response to displacement", ylim=(1e-5, 2))
    return figure


def sigmoid() -> Figure:
    figure, axis = new_figure(size=(5, 3))
    activation = np.linspace(-8, 8, 200)
    axis.plot(activation, jax.nn.sigmoid(activation), color=GOOD)
    axis.set(xlabel="Activation, a", ylabel="f(a)")
    return figure


def _power(data: Labelled) -> tuple[np.ndarray, np.ndarray]:
    wave_class = data.windows.wave_class
    frequency_mhz = 1e3 * spectra.spectrum_frequencies_hz(wave_class)
    shown = frequency_mhz < 1.1e3 * wave_class.corner_frequencies_hz[3]
    power = np.asarray(spectra.power_spectra(jax.numpy.asarray(data.windows.samples), wave_class))
    return frequency_mhz[shown], power[:, shown]


def examples(data: Labelled, *, as_spectra: bool) -> Figure:
    """Good and bad windows at random, from as many events as there are."""
    figure, axes = new_figure(_EXAMPLES_SHOWN, 2, size=(10, 6), sharex=True, sharey=True)
    order = np.random.default_rng(0).permutation(len(data.examples))
    for column, is_good, colour in zip(axes.T, (True, False), (GOOD, BAD), strict=True):
        rows = order[data.examples.is_good[order] == is_good]
        groups = pd.Series(data.examples.event[rows]).map(committees.group_of)
        turn = groups.groupby(groups).cumcount().to_numpy()
        shown = data.take(rows[np.argsort(turn, kind="stable")][:_EXAMPLES_SHOWN])
        windows = shown.windows
        x, y = windows.wave_class.times_s / 60, np.where(windows.valid, windows.samples, np.nan)
        if as_spectra:
            x, y = _power(shown)
        for axis, values, event, trace_id in zip(
            column, y, shown.examples.event, windows.trace_id, strict=False
        ):
            axis.plot(x, values / np.nanmax(abs(values)), color=colour, linewidth=0.7)
            axis.set_title(literal(f"{trace_id}, {event}"), size=8, loc="left", color=NEUTRAL)
        column[-1].set_xlabel("Frequency (mHz)" if as_spectra else "Minutes after the origin")
    return figure


def average_spectra(data: Mapping[str, Labelled]) -> Figure:
    figure, axes = new_figure(len(data), size=(7, 6))
    for axis, (name, each) in zip(axes, data.items(), strict=True):
        frequency_mhz, power = _power(each)
        power = power / (power.sum(axis=1, keepdims=True) * frequency_mhz[1])
        good = each.examples.is_good
        for rows, style, colour, word in ((good, "-", GOOD, "good"), (~good, "--", BAD, "bad")):
            label = f"{rows.sum()} {word}"
            axis.plot(frequency_mhz, power[rows].mean(axis=0), style, color=colour, label=label)
        axis.set(title=f"{name} waves", xlabel="Frequency (mHz)", ylabel="Share of power per mHz")
        axis.legend(frameon=False)
    return figure


def output_vectors(results: Mapping[str, Scored]) -> Figure:
    figure, axes = new_figure(
        2, len(results), size=(3 * len(results) + 0.5, 6), sharex=True, sharey=True
    )
    for column, (name, (unseen, outputs)) in zip(axes.T, results.items(), strict=True):
        for axis, is_good, colour in zip(column, (True, False), (GOOD, BAD), strict=True):
            points = outputs[unseen.is_good == is_good]
            axis.scatter(*points.T, s=5, color=colour, alpha=0.4, linewidths=0)
            axis.scatter([1, 0], [0, 1], marker="+", color="black")
            axis.set_title(f"{name}: {len(points)} {'good' if is_good else 'bad'}", size=10)
            axis.set(xlabel="x", ylabel="y", aspect="equal")
    return figure


def removal_by_threshold(results: Mapping[str, Scored]) -> Figure:
    figure, axes = new_figure(1, len(results), size=(9, 3.4))
    for axis, (name, scored) in zip(axes.flat, results.items(), strict=True):
        curve = metrics.trade_off(scored.quality, scored.examples.is_good)
        axis.step(curve.threshold, 100 * curve.bad_removed, color=BAD, label="bad")
        axis.step(curve.threshold, 100 * curve.good_lost, "--", color=GOOD, label="good")
        axis.set(title=name, xlabel="Threshold on Q", ylabel="Removed (%)", xlim=(0, 1.8))
        axis.legend(frameon=False, loc="upper left")
    return figure


def ablation_figure(table: pd.DataFrame) -> Figure:
    count = table.wave_class.nunique()
    figure, [axes] = new_figure(1, count, size=(6 * count, 3.6), sharey=True, squeeze=False)
    for axis, (name, rows) in zip(axes, table.groupby("wave_class"), strict=True):
        axis.scatter(rows.rule, rows.mean_q_of_good, color=GOOD, alpha=0.6, label="good windows")
        axis.scatter(rows.rule, rows.mean_q_of_bad, color=BAD, marker="x", label="bad windows")
        axis.axhline(PAPER_THRESHOLD, color=NEUTRAL, linestyle=":", label="the paper's threshold")
        axis.set(title=f"{name} waves", ylabel="Mean Q", ylim=(0, 1.5), xlim=(-0.5, 4.5))
    figure.legend(
        *axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False
    )
    return figure
