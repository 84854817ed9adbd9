"""The page of one inversion: the source, its stations, and data over synthetics."""

from pathlib import Path
from typing import Any, Protocol

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from seisjax.earth import source as sources
from seisjax.earth.inversion import Fit
from seisjax.report import page
from seisjax.report.beachball import draw_beachball
from seisjax.report.figures import BAD, GOOD, NEUTRAL, literal, new_figure

_SHOWN_USED, _SHOWN_DROPPED, _COLUMNS = 36, 9, 3
_TABLE_COLUMNS = {
    "trace_id": "Trace",
    "wave_class": "Class",
    "distance_deg": "Distance (°)",
    "azimuth_deg": "Azimuth (°)",
    "score": "Score",
    "window_misfit": "Own misfit",
    "misfit_share": "Share of misfit",
    "reason": "Left out because",
}


class Solution(Protocol):
    """What the page reads of a solved event."""

    @property
    def name(self) -> str: ...
    @property
    def simulated(self) -> bool: ...
    @property
    def warnings(self) -> list[str]: ...
    @property
    def source(self) -> sources.Source: ...
    @property
    def fit(self) -> Fit: ...
    @property
    def traces(self) -> pd.DataFrame: ...
    @property
    def windows(self) -> dict[str, Any]: ...
    @property
    def synthetics(self) -> dict[str, np.ndarray]: ...
    @property
    def synthetics_rejected(self) -> dict[str, float]: ...

    def used_count(self, wave_class: str) -> int: ...


def _source_rows(solution: Solution) -> list[tuple[str, str]]:
    fit, source = solution.fit, solution.source
    centroid, spread = source.centroid, fit.uncertainty
    exponent = int(np.log10(np.abs(source.tensor).max()))
    elements = zip(sources.TENSOR_NAMES, source.tensor, spread.tensor, strict=True)
    depth_note = "(held)" if fit.depth_is_fixed else f"± {spread.centroid.depth_km:.1f}"
    station_count, gap_deg = fit.coverage
    rows = {
        "Mw": f"{source.magnitude:.2f} ± {spread.magnitude:.2f}",
        "Planes (strike/dip/rake)": " and ".join(
            "/".join(f"{angle:.0f}" for angle in plane)
            for plane in sources.nodal_planes(source.tensor)
        ),
        "Mechanism": f"{100 * sources.double_couple_share(source.tensor):.0f} % double couple; "
        f"90 % of resampled solutions within {spread.kagan_deg:.0f}°",
        f"Tensor (1e{exponent} N m)": ", ".join(
            f"M{name[2:]} {value / 10.0**exponent:.2f} ± {deviation / 10.0**exponent:.2f}"
            for name, value, deviation in elements
        ),
        "Latitude, longitude": f"{centroid.latitude:.2f} ± {spread.centroid.latitude:.2f}, "
        f"{centroid.longitude:.2f} ± {spread.centroid.longitude:.2f}",
        "Depth (km)": f"{centroid.depth_km:.1f} {depth_note}",
        "Centroid time": f"{source.time_shift_s:.1f} ± {spread.centroid.time_shift_s:.1f} s after "
        f"{source.hypocentre.time.strftime('%Y-%m-%d %H:%M:%S')} UTC",
        "Half duration (s)": f"{source.half_duration_s:.1f}",
        "Misfit": f"{fit.misfit:.3f} (0 is a perfect fit, 1 is none)",
        "Stations": f"{station_count}, azimuthal gap {gap_deg:.0f}°",
        "Windows": ", ".join(
            f"{solution.used_count(name)} {name} (weight {weight:.2g})"
            for name, weight in fit.class_weights.items()
        ),
        "Synthetics that selection rejects": ", ".join(
            f"{100 * share:.0f} % of {name}" for name, share in solution.synthetics_rejected.items()
        ),
    }
    return [(name, text) for name, text in rows.items() if text]


def _overview(solution: Solution) -> Figure:
    figure = Figure(figsize=(9, 3.8), dpi=100, layout="constrained")
    draw_beachball(figure.add_subplot(1, 2, 1), solution.source.tensor)
    axis = figure.add_subplot(
        1, 2, 2, projection="polar", theta_offset=np.pi / 2, theta_direction=-1
    )
    traces = solution.traces
    angle, radius, used = np.radians(traces.azimuth_deg), traces.distance_deg, traces.used
    axis.scatter(angle[~used], radius[~used], 14, BAD, marker="x", lw=0.7, label="left out")
    axis.scatter(angle[used], radius[used], 30, GOOD, marker="^", label="used")
    axis.set(ylim=(0, 180), yticks=[60, 120], yticklabels=["60°", "120°"])
    axis.set_xticks(np.arange(4) * np.pi / 2, list("NESW"))
    axis.legend(loc="upper left", bbox_to_anchor=(1.0, 1.0), frameon=False)
    return figure


def _waveforms(solution: Solution, name: str, rows: np.ndarray) -> Figure:
    windows, table = solution.windows[name], solution.traces[solution.traces.wave_class == name]
    lines = -(-len(rows) // _COLUMNS)
    figure, axes = new_figure(
        1, _COLUMNS, size=(11.4, 0.62 * lines + 0.6), sharex=True, sharey=True
    )
    minutes = windows.wave_class.times_s / 60
    for place, row in enumerate(rows):
        axis, level = axes[place // lines], -2.6 * (place % lines)
        pair = np.where(
            windows.valid[row], [windows.samples[row], solution.synthetics[name][row]], np.nan
        )
        for samples, colour in zip(pair / np.nanmax(abs(pair)), ("black", BAD), strict=True):
            axis.plot(minutes, level + samples, color=colour, linewidth=0.6)
        facts = table.iloc[row]
        label = (
            f"{facts.trace_id}  {facts.distance_deg:.0f}° away, azimuth {facts.azimuth_deg:.0f}°, "
            f"misfit {facts.window_misfit:.2f}"
        )
        axis.text(0, level + 1.05, literal(label), size=7, color=NEUTRAL)
    for axis in axes:
        axis.set(yticks=[], xlabel="minutes after the origin", ylim=(1.3 - 2.6 * lines, 1.6))
        axis.spines["left"].set_visible(False)
    return figure


def _class_parts(solution: Solution, name: str) -> list[str]:
    table = solution.traces[solution.traces.wave_class == name].reset_index()
    used = table[table.used].sort_values("azimuth_deg").index.to_numpy()
    if not len(used):
        return []
    shown = used[np.linspace(0, len(used) - 1, min(len(used), _SHOWN_USED)).astype(int)]
    caption = (
        f"Data (black) over synthetics (red): {len(shown)} of {len(used)} windows, by azimuth."
    )
    parts: list[str] = [
        page.heading(f"{name.capitalize()} waves"),
        page.image(_waveforms(solution, name, shown), caption),
    ]
    dropped = table[table.accepted & ~table.used].index.to_numpy()
    if len(dropped):
        shown = dropped[:_SHOWN_DROPPED]
        caption = f"{len(shown)} of {len(dropped)} windows that passed selection but did not fit."
        parts.append(page.image(_waveforms(solution, name, shown), caption))
    return parts


def write_inversion_report(path: Path, solution: Solution) -> None:
    notices = ["These data are simulated."] * solution.simulated
    notices += [f"Warning: {text}." for text in solution.warnings]
    traces = solution.traces.sort_values(["misfit_share", "used"], ascending=False)
    traces = traces[traces.used | traces.score.notna() | traces.accepted].round(3)
    parts = [
        *map(page.notice, notices),
        page.image(_overview(solution), "The mechanism (compression is filled), and the stations."),
        page.table(["", "Solution"], _source_rows(solution)),
        page.paragraph(
            "± is one standard deviation over resampled stations. It leaves out errors that the "
            "stations share, such as those of the Earth model."
        ),
        *(part for name in solution.windows for part in _class_parts(solution, name)),
        page.heading("Windows, by their share of the misfit"),
        page.paragraph("traces.csv also lists the windows that could not be scored."),
        page.table(
            list(_TABLE_COLUMNS.values()), traces[list(_TABLE_COLUMNS)].itertuples(index=False)
        ),
    ]
    page.write_page(path, f"Moment tensor of {solution.name}", parts)
