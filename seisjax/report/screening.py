"""The figures of Addair's validation."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from seisjax.report.figures import BAD, GOOD, new_figure


def plot_learning_curve(curve: Sequence[Sequence[float]], title: str = "") -> Figure:
    """Rows of (training set size, training accuracy, test accuracy)."""
    sizes, training, test = np.array(curve).T
    figure, axis = new_figure()
    axis.plot(sizes, 100 * training, "s-", color=BAD, label="Training accuracy")
    axis.plot(sizes, 100 * test, "o-", color=GOOD, label="Test accuracy")
    axis.set(xlabel="Training set size", ylabel="Accuracy (%)", title=title, xlim=(0, None))
    axis.legend(frameon=False)
    return figure


def plot_feature_selection(steps_of: Mapping[str, Sequence[tuple[str, float]]]) -> Figure:
    """One panel for each title, from rows of (feature added, test accuracy)."""
    figure, axes = new_figure(
        len(steps_of), size=(8, 4 * len(steps_of)), squeeze=False, sharey=True
    )
    for axis, (title, steps) in zip(axes.flat, steps_of.items(), strict=True):
        axis.plot([100 * accuracy for _, accuracy in steps], "o-", color=GOOD)
        names = [name for name, _ in steps]
        axis.set_xticks(range(len(steps)), names, rotation=40, ha="right", fontsize=8)
        axis.set(xlabel="Feature added", ylabel="Test accuracy (%)", title=title)
    return figure
