"""The plot of a search: each neighbour over the waveform that was asked for."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from seisjax.report.figures import GOOD, NEUTRAL, literal, new_figure

MOST_DRAWN = 30
_SPACING = 2.2


def neighbours_figure(
    name: str,
    query: np.ndarray,
    neighbours: np.ndarray,
    table: Mapping[str, Any],
    sample_interval_s: float | None = None,
) -> Figure:
    """Without a sample interval the rows are codes, not waveforms."""
    drawn = neighbours[:MOST_DRAWN]
    figure, axis = new_figure(size=(11, 1.8 + 0.55 * len(drawn)))
    along = np.arange(len(query)) * (sample_interval_s or 1)
    unit = max(float(abs(query).max()), 1e-30)
    axis.plot(along, query / unit, color="black", linewidth=0.9)
    labels = ["asked for"]
    for row, neighbour in enumerate(drawn):
        level = -_SPACING * (row + 1)
        axis.plot(along, level + query / unit, color=NEUTRAL, linewidth=0.6, alpha=0.6)
        axis.plot(along, level + neighbour / unit, color=GOOD, linewidth=0.9)
        event, trace_id = table["event"][row][-50:], table["trace_id"][row][-50:]
        labels.append(literal(f"{event}\n{trace_id}, difference {table['difference'][row]:.3g}"))
    axis.set_yticks(-_SPACING * np.arange(len(labels)), labels, fontsize=8)
    axis.set_xlabel("Time after the origin (s)" if sample_interval_s else "Element of the code")
    axis.margins(x=0, y=0.02)
    share = (
        f" (the first {MOST_DRAWN} of {len(neighbours)})" if len(neighbours) > MOST_DRAWN else ""
    )
    axis.set_title(
        literal(f"Nearest{share} to {name[-70:]}, shown in grey behind each"), fontsize=10
    )
    return figure
