"""The paper's four kinds of figure."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from experiments.dai_macbeth_1995.scores import DETECTED, Outcome
from seisjax.augment.local_events import Example
from seisjax.report.figures import BAD, GOOD, NEUTRAL, new_figure
from seisjax.signal.onset_features import PHASES, RATE_HZ
from seisjax.signal.onset_network import ONSET_INDEX
from seisjax.tasks.pick.paper import OnsetPicker
from seisjax.tasks.pick.paper_training import onsets_of, training_pairs

_COLOURS = (GOOD, BAD, NEUTRAL, "#d9a520")


def snr_distribution(ratios: Mapping[str, np.ndarray], phase: int) -> Figure:
    """Figs 3 and 4."""
    figure, axis = new_figure(size=(8, 3.5))
    edges = np.geomspace(0.5, 200, 27)
    values = [r[~np.isnan(r[:, phase]), phase].clip(0.5, 200) for r in ratios.values()]
    axis.hist(values, edges, label=list(ratios), color=_COLOURS[: len(ratios)])
    ticks = [0.5, 1, 2, 5, 10, 20, 50, 100, 200]
    axis.set(xscale="log", xlabel=f"SNR of the {PHASES[phase]} wave", ylabel="Records")
    axis.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    axis.legend(frameon=False)
    return figure


def training_windows(pairs: Sequence[Example]) -> Figure:
    """Fig. 5."""
    figure, axes = new_figure(len(pairs), 2, size=(7, 8), sharex=True, sharey=True)
    for axis, window in zip(axes.flat, training_pairs(pairs)[0], strict=True):
        axis.plot(np.arange(1, len(window) + 1), window, "k", linewidth=1)
    for number, (axis, _) in enumerate(axes, 1):
        axis.axvline(ONSET_INDEX + 1, color=GOOD, linewidth=1)
        axis.set_ylabel(number, rotation=0, labelpad=12)
    for column, title in enumerate(("P wave", "Noise")):
        axes[0, column].set_title(title)
        axes[-1, column].set_xlabel("Sample")
    return figure


def record(picker: OnsetPicker, example: Example) -> Figure:
    """Figs 6, 7 and 14 to 16: the components, M(t) and F(t)."""
    found, curve = onsets_of(picker, example.motion)
    first = max(example.onset - 300, 0)
    shown = slice(first, int(np.nanmax(example.arrivals[0])) + 300)
    rows = [*example.motion, np.linalg.norm(example.motion, axis=0), curve]
    figure, axes = new_figure(5, size=(8, 5.5), sharex=True)
    for axis, row, name in zip(axes, rows, ("Z", "H1", "H2", "M(t)", "F(t)"), strict=True):
        time = np.arange(len(row[shown])) / RATE_HZ
        axis.plot(time, row[shown], "k", linewidth=0.6)
        for onset in found.sample:
            axis.axvline((onset - first) / RATE_HZ, color=GOOD, linewidth=0.8)
        axis.set(ylabel=name, xlim=(0, time[-1]), yticks=[0, 0.6, 1] if name == "F(t)" else [])
    for phase, sample in zip(PHASES, example.arrivals[0], strict=True):
        if np.isfinite(sample):
            place = axes[3].get_xaxis_transform()
            axes[3].plot((sample - first) / RATE_HZ, 0.95, "v", color=BAD, transform=place)
            axes[3].text(
                (sample - first) / RATE_HZ, 0.8, f"{phase}   ", ha="right", transform=place
            )
    axes[4].axhline(picker.threshold, color=NEUTRAL, linestyle=":")
    axes[4].set(xlabel="Time (s)", ylim=(0, 1.05))
    axes[0].set_title("Lines: the network's onsets. Triangles: reference picks.", fontsize=10)
    return figure


def error_histogram(outcomes: Mapping[str, Outcome], phase: int) -> Figure:
    """Figs 8 to 13."""
    figure, axis = new_figure(size=(9, 3.8))
    bins, width = np.arange(-DETECTED, DETECTED + 1), 0.85 / len(outcomes)
    places = np.append(bins, DETECTED + 2)
    for number, (name, outcome) in enumerate(outcomes.items()):
        errors = outcome.errors[~np.isnan(outcome.errors[:, phase]), phase]
        shares = [*(np.mean(errors == error) for error in bins), np.mean(np.abs(errors) > DETECTED)]
        offset = (number - (len(outcomes) - 1) / 2) * width
        axis.bar(places + offset, 100 * np.array(shares), width, label=name, color=_COLOURS[number])
    axis.set_xticks(places, [*map(str, bins), "MIS"])
    axis.set_xlabel("Error in samples (negative: later than the reference)")
    axis.set_ylabel(f"{PHASES[phase]} waves (%)")
    axis.legend(frameon=False, loc="upper left")
    return figure
