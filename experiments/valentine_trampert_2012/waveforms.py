"""The figures that show series: 1, 7, 9, 11 and 16."""

from typing import Any

import numpy as np
from matplotlib import cbook
from matplotlib.figure import Figure

from seisjax.report.figures import BAD, GOOD, new_figure
from seisjax.tasks.encode.model import Encoded

SIGNED = "RdBu_r"


def draw_trace(axis: Any, samples: np.ndarray, colour: str = "black", label: str = "") -> None:
    axis.plot(samples, color=colour, linewidth=0.7)
    axis.set(ylim=(-1.15, 1.15), xlim=(0, len(samples)))
    axis.axis("off")
    if label:
        axis.set_title(label, fontsize=8, loc="right", pad=0)


def spot_the_seismogram(seismogram: np.ndarray) -> Figure:
    with np.load(cbook.get_sample_data("goog.npz", asfileobj=False)) as stored:
        prices = stored["price_data"]["close"]
    brain = np.fromfile(cbook.get_sample_data("eeg.dat", asfileobj=False)).reshape(-1, 4)[:, 0]
    figure, axes = new_figure(4, size=(8, 5))
    noise = np.random.default_rng(0).normal(size=500)
    for axis, series in zip(axes, (prices, brain, noise, seismogram), strict=True):
        draw_trace(axis, 2 * (series[:500] - series[:500].min()) / np.ptp(series[:500]) - 1)
    return figure


def encodings(encoded: Encoded) -> Figure:
    figure, axes = new_figure(6, 4, size=(11, 6), width_ratios=(4, 1, 4, 1))
    pairs = zip(axes.reshape(-1, 2), encoded.waveform, encoded.encoding, strict=False)
    for (left, right), waveform, code in pairs:
        draw_trace(left, waveform)
        image = right.imshow(code.reshape(4, -1), cmap=SIGNED, vmin=-1.1, vmax=1.1)
        right.axis("off")
    figure.colorbar(image, ax=axes, shrink=0.6, label="Element of the encoding")
    return figure


def recovered(encoded: Encoded, rows: int = 7) -> Figure:
    order = np.argsort(encoded.error)
    middle = np.sort(np.random.default_rng(0).choice(np.arange(rows, len(order) - rows), rows))
    figure, axes = new_figure(rows, 3, size=(12, 9))
    chosen = {"Best": order[:rows], "At random": order[middle], "Worst": order[-rows:]}
    for column, (title, indices) in zip(axes.T, chosen.items(), strict=True):
        for axis, index in zip(column, indices, strict=True):
            _draw_pair(axis, encoded, index)
            difference = encoded.waveform[index] - encoded.reconstruction[index]
            axis.plot(difference - 1.6, color=GOOD, linewidth=0.7)
            axis.set_ylim(-2.6, 1.15)
        column[0].set_title(title)
    return figure


def unit_decodings(decoded: np.ndarray) -> Figure:
    figure, axes = new_figure(8, 4, size=(12, 7))
    for number, (axis, waveform) in enumerate(zip(axes.T.flat, decoded, strict=True), start=1):
        draw_trace(axis, waveform / abs(decoded).max(), label=str(number))
    return figure


def by_error(encoded: Encoded, is_good: np.ndarray) -> Figure:
    """As many good windows as bad, at random."""
    rng = np.random.default_rng(0)
    chosen = np.concatenate([rng.permutation(np.flatnonzero(c))[:15] for c in (is_good, ~is_good)])
    figure, axes = new_figure(10, 3, size=(12, 9))
    for axis in axes.flat:
        axis.axis("off")
    for axis, index in zip(axes.T.flat, chosen[np.argsort(encoded.error[chosen])], strict=False):
        _draw_pair(axis, encoded, index, "good, " if is_good[index] else "bad, ")
    return figure


def _draw_pair(axis: Any, encoded: Encoded, index: int, note: str = "") -> None:
    draw_trace(axis, encoded.waveform[index], label=f"{note}E = {encoded.error[index]:.2f}")
    axis.plot(encoded.reconstruction[index], color=BAD, linewidth=0.7)
