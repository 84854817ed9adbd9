"""Plots of picks over waveforms, and the page of `seisjax pick`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from seisjax.report import page
from seisjax.report.figures import BAD, GOOD, NEUTRAL, literal, new_figure

_COLOURS = {"P": GOOD, "S": BAD}
_MAX_ROWS = 500


class PickView(NamedTuple):
    """A stretch of one sensor. Gaps in `motion` are NaN; `picks` are (phase, seconds)."""

    title: str
    file: str
    rate_hz: float
    motion: Mapping[str, np.ndarray]
    curves: Mapping[str, np.ndarray]
    picks: Sequence[tuple[str, float]]
    thresholds: tuple[float, float]


def plot_picks(view: PickView) -> Figure:
    """The components on one scale with a line at each pick, over the picker's curves."""
    figure, (top, bottom) = new_figure(2, size=(9, 4), sharex=True, height_ratios=(3, 1))
    peak = max(np.abs(np.nan_to_num(row)).max() for row in view.motion.values()) or 1.0
    for level, row in enumerate(view.motion.values()):
        top.plot(np.arange(len(row)) / view.rate_hz, row / peak - 1.6 * level, "k", linewidth=0.4)
    top.set_yticks(-1.6 * np.arange(len(view.motion)), map(literal, view.motion))
    top.set_title(literal(f"{view.title}, peak {peak:.3g}"), loc="left", fontsize=10)
    for phase, seconds in view.picks:
        top.axvline(seconds, color=_COLOURS[phase], linewidth=1)
        place = top.get_xaxis_transform()
        top.text(seconds, 0.93, f" {phase}", color=_COLOURS[phase], transform=place)
    for name, curve in view.curves.items():
        times = np.arange(len(curve)) / view.rate_hz
        bottom.plot(times, curve, color=_COLOURS.get(name, NEUTRAL), linewidth=1, label=name)
    for colour, threshold in zip(_COLOURS.values(), view.thresholds, strict=True):
        bottom.axhline(threshold, color=colour, linestyle=":", linewidth=0.8)
    bottom.set(xlabel="Time (s)", ylim=(0, 1.05), xmargin=0)
    bottom.legend(loc="upper right", ncols=2, frameon=False)
    return figure


def write_pick_report(
    path: Path,
    description: str,
    counts: Mapping[str, Mapping[str, int]],
    unused: Sequence[tuple[str, str, str]],
    views: Sequence[PickView],
    earthquakes: Sequence[str] = (),
) -> None:
    """`counts` has each sensor's picks by phase; `unused` has rows of file, channel, reason."""
    rows = [(sensor, n.get("P", 0), n.get("S", 0)) for sensor, n in sorted(counts.items())]
    p_count, s_count = (sum(n.get(phase, 0) for n in counts.values()) for phase in "PS")
    parts: list[str] = [
        page.paragraph(f"{p_count} P and {s_count} S picks, with {description}."),
        *earthquakes,
    ]
    if views:
        parts.append(page.heading("The surest picks, over the waveforms high-passed at 1 Hz"))
        parts += [page.image(plot_picks(view), view.file) for view in views]
    parts += [page.heading("Picks by sensor"), page.table(["Sensor", "P", "S"], rows[:_MAX_ROWS])]
    if unused:
        parts.append(page.heading("Channels not used"))
        parts.append(page.table(["File", "Channel", "Reason"], unused[:_MAX_ROWS]))
    if max(len(rows), len(unused)) > _MAX_ROWS:
        parts.append(page.notice(f"Tables stop at {_MAX_ROWS} rows. The CSV files hold all."))
    page.write_page(path, "Picks", parts)
