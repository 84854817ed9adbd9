"""A sweep's headline score against each setting that varies."""

import math
import textwrap
from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from seisjax.report.figures import BAD, GOOD, NEUTRAL, new_figure

_COLUMNS = 3
_MOST_LEVELS = 12


def sweep_figure(
    settings: Mapping[str, np.ndarray], scores: np.ndarray, name: str, best: int | None, title: str
) -> Figure:
    settings = settings or {"point": np.arange(len(scores))}
    columns = min(len(settings), _COLUMNS)
    rows = math.ceil(len(settings) / columns)
    size = (max(4 * columns, 6), 3.2 * rows + 0.8)
    figure, axes = new_figure(rows, columns, size=size, sharey=True, squeeze=False)
    finite = np.isfinite(scores)
    for axis, (setting, values) in zip(axes.flat, settings.items(), strict=False):
        axis.scatter(values, scores, s=14, color=GOOD, alpha=0.6, linewidths=0, label="point")
        levels = np.unique(values[finite])
        if len(levels) <= _MOST_LEVELS:
            medians = [np.median(scores[finite & (values == level)]) for level in levels]
            axis.plot(levels, medians, color=NEUTRAL, label="median")
        if best is not None:
            axis.scatter(values[best], scores[best], marker="*", s=130, color=BAD, label="best")
        if values.min() > 0 and values.max() >= 20 * values.min() and setting != "seed":
            axis.set_xscale("log")
            axis.xaxis.set_minor_formatter(NullFormatter())
        axis.set_xlabel(setting)
    for axis in axes.flat[len(settings) :]:
        axis.set_visible(False)
    for axis in axes[:, 0]:
        axis.set_ylabel(name)
    axes[0, 0].legend(fontsize=8)
    diverged = f"; {np.sum(~finite)} diverged" if not finite.all() else ""
    figure.suptitle(textwrap.fill(title + diverged, int(11 * size[0])), fontsize=10)
    return figure
