"""Matplotlib figures in one style, made without pyplot and its global state."""

from typing import Any

from matplotlib.figure import Figure

# Told apart with any common kind of colour blindness.
GOOD = "#1f5fa8"
BAD = "#d1491f"
NEUTRAL = "#586273"


def new_figure(
    rows: int = 1, columns: int = 1, *, size: tuple[float, float] = (8, 4.5), **subplots: Any
) -> tuple[Figure, Any]:
    """A figure and its axes, as from `pyplot.subplots`. Save it with `figure.savefig`."""
    figure = Figure(figsize=size, dpi=100, layout="constrained")
    axes = figure.subplots(rows, columns, **subplots)
    for axis in figure.axes:
        if axis.name == "rectilinear":
            axis.spines[["top", "right"]].set_visible(False)
    return figure, axes


def literal(text: str) -> str:
    """Users' text for a title or label: Matplotlib would read `$...$` as mathematics."""
    return text.replace("$", r"\$")
