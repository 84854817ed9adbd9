"""The page of one inversion: the source, its stations, and data over synthetics."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, Protocol
from urllib.parse import quote

import numpy as np
import pandas as pd

from seisjax.earth import source as sources
from seisjax.earth.inversion import Fit, Settings
from seisjax.earth.regional import RegionalFit
from seisjax.earth.source_type import EARTHQUAKE
from seisjax.report import inversion_figures as figures
from seisjax.report import page

_SHOWN_USED, _SHOWN_DROPPED = 30, 8
_GRADES = {"A": "well constrained", "B": "usable", "C": "doubtful", "D": "do not use"}
_TABLE_COLUMNS = {
    "trace_id": "Trace",
    "wave_class": "Class",
    "distance_deg": "Distance (°)",
    "azimuth_deg": "Azimuth (°)",
    "score": "Score",
    "shift_s": "Shift (s)",
    "correlation": "Correlation",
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
    @property
    def settings(self) -> Settings: ...
    @property
    def grade(self) -> str: ...
    @property
    def source_type(self) -> str: ...
    @property
    def isotropic_range(self) -> tuple[float, float]: ...
    @property
    def earth_model(self) -> str: ...
    @property
    def band_hz(self) -> tuple[float, float]: ...

    def used_count(self, wave_class: str) -> int: ...


def _source_rows(solution: Solution) -> list[tuple[str, str]]:
    fit, source = solution.fit, solution.source
    centroid, spread = source.centroid, fit.uncertainty
    exponent = int(np.log10(np.abs(source.tensor).max()))
    elements = zip(sources.TENSOR_NAMES, source.tensor, spread.tensor, strict=True)
    depth_note = "(held)" if fit.depth_is_fixed else f"± {spread.centroid.depth_km:.1f}"
    station_count, gap_deg = fit.coverage
    place = f"{centroid.latitude:.2f} ± {spread.centroid.latitude:.2f}, "
    place += f"{centroid.longitude:.2f} ± {spread.centroid.longitude:.2f}"
    kind, rivals = solution.source_type, ""
    if isinstance(fit, RegionalFit):
        place = f"{centroid.latitude:.3f}, {centroid.longitude:.3f} (held at the epicentre)"
        rivals = "double couple {couple:.2f}, full tensor {full:.2f}, surface force {force:.2f}"
        rivals = rivals.format(**fit.rivals)
    if solution.settings.full_tensor:
        shares = sources.isotropic_share(source.tensor), *solution.isotropic_range
        kind += "; isotropic share {:+.2f} (from {:+.2f} to {:+.2f})".format(*shares)
    purity = f"{100 * sources.double_couple_share(source.tensor):.0f} % double couple"
    rows = {
        "Grade": f"{solution.grade} ({_GRADES[solution.grade]})",
        "Mw": f"{source.magnitude:.2f} ± {spread.magnitude:.2f}",
        "Planes (strike/dip/rake)": " and ".join(
            "/".join(f"{angle:.0f}" for angle in plane)
            for plane in sources.nodal_planes(source.tensor)
        ),
        "Deviatoric part" if solution.settings.full_tensor else "Mechanism": f"{purity}; "
        f"90 % of resampled solutions within {spread.kagan_deg:.0f}°",
        "Source type": kind,
        f"Tensor (1e{exponent} N m)": ", ".join(
            f"M{name[2:]} {value / 10.0**exponent:.2f} ± {deviation / 10.0**exponent:.2f}"
            for name, value, deviation in elements
        ),
        "Latitude, longitude": place,
        "Depth (km)": f"{centroid.depth_km:.1f} {depth_note}",
        "Centroid time": f"{source.time_shift_s:.1f} ± {spread.centroid.time_shift_s:.1f} s after "
        f"{source.hypocentre.time.strftime('%Y-%m-%d %H:%M:%S')} UTC",
        "Half duration (s)": f"{source.half_duration_s:.1f}",
        "Misfit": f"{fit.misfit:.3f} (0 is a perfect fit, 1 is none)",
        "Misfits before poor fits are dropped": rivals,
        "Earth model": solution.earth_model,
        "Periods (s)": "{1:.3g} to {0:.3g}".format(*np.reciprocal(solution.band_hz)),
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


def _class_parts(solution: Solution, name: str) -> list[str]:
    windows, synthetics = solution.windows[name], solution.synthetics[name]
    table = solution.traces[solution.traces.wave_class == name].reset_index(drop=True)
    table = table.assign(sensor=table.trace_id.str[:-1])[table.window_misfit.notna()]
    order = "distance_deg" if name == "regional" else "azimuth_deg"
    is_used = table.sort_values(order).groupby("sensor", sort=False).used.any()
    parts: list[str] = [page.heading(f"{name.capitalize()} waves")] if len(table) else []
    for sensors, most, caption in (
        (
            is_used.index[is_used],
            _SHOWN_USED,
            "Data (black) over synthetics (red; grey if dropped)",
        ),
        (is_used.index[~is_used], _SHOWN_DROPPED, "Passed selection but did not fit"),
    ):
        shown = sensors[np.linspace(0, len(sensors) - 1, min(len(sensors), most)).astype(int)]
        if len(shown):
            figure = figures.waveforms(table, list(shown), windows, synthetics)
            caption += (
                f": {len(shown)} of {len(sensors)} sensors, each to one scale. Above a trace are "
                "its component, its correlation and the delay given to its synthetic."
            )
            parts.append(page.image(figure, caption))
    return parts


def _source_parts(solution: Solution) -> list[str]:
    fit, parts = solution.fit, list[str]()
    if isinstance(fit, RegionalFit) and not fit.depth_is_fixed:
        caption = (
            "The mechanism at each depth, and a misfit in which no window has much pull. Among "
            "depths that fit alike, one near the hypocentre's (dashed) with a purer double "
            "couple is preferred."
        )
        parts += [page.heading("Depth"), page.image(figures.depth_scan(fit), caption)]
    if solution.settings.full_tensor:
        caption = "The source type (star) and that of each resampling of the stations (dots)."
        if isinstance(fit, RegionalFit):
            caption += " Shading is the least misfit of any orientation, over the least of all."
            if solution.source_type == EARTHQUAKE:
                caption += " A double couple fits as well as any, so the isotropic part is damped."
        parts += [page.heading("Source type"), page.image(figures.lune(fit), caption)]
    return parts


def write_inversion_report(path: Path, solution: Solution) -> None:
    notices = ["These data are simulated."] * solution.simulated
    notices += [f"Warning: {text}." for text in solution.warnings]
    traces = solution.traces.sort_values(["misfit_share", "used"], ascending=False)
    traces = traces[traces.used | traces.score.notna() | traces.accepted].round(3)
    columns = {name: title for name, title in _TABLE_COLUMNS.items() if traces[name].notna().any()}
    overview = figures.overview(solution.source, solution.traces, list(solution.windows.values()))
    parts = [
        *map(page.notice, notices),
        page.image(overview, "The mechanism (compression is filled), and the stations."),
        page.table(["", "Solution"], _source_rows(solution)),
        page.paragraph(
            "± is one standard deviation over resampled stations. It leaves out errors that the "
            "stations share, such as those of the Earth model."
        ),
        *_source_parts(solution),
        *(part for name in solution.windows for part in _class_parts(solution, name)),
        page.heading("Windows, by their share of the misfit"),
        page.paragraph("traces.csv also lists the windows that could not be scored."),
        page.table(list(columns.values()), traces[list(columns)].itertuples(index=False)),
    ]
    page.write_page(path, f"Moment tensor of {solution.name}", parts)


def write_archive_report(
    path: Path, table: pd.DataFrame, folders: Sequence[str], refusals: Sequence[str]
) -> None:
    """``table`` is `solution.csv`, and ``folders`` hold its events' own pages."""
    header = ["Event", "Grade", "Mw", "Strike/dip/rake", "Depth (km)", "Type", "Misfit", "Stations"]
    rows = (
        (
            page.link(f"{quote(folder)}/report.html", row.event + " (simulated)" * row.simulated),
            *(row.grade, f"{row.mw:.2f}", f"{row.strike:.0f}/{row.dip:.0f}/{row.rake:.0f}"),
            *(
                f"{row.depth_km:.3g}",
                row.source_type,
                f"{row.misfit:.2f}",
                row.stations,
                row.warnings,
            ),
        )
        for folder, row in zip(folders, table.itertuples(), strict=True)
    )
    parts: list[str] = [page.table([*header, "Warnings"], rows)]
    if refusals:
        parts += [page.heading("Not solved"), *map(page.paragraph, refusals)]
    page.write_page(path, f"Moment tensors of {len(table)} events", parts)
