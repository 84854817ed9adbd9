"""The map and the list of earthquakes in the page of `seisjax pick --associate`."""

import numpy as np
import pandas as pd
from matplotlib.dates import ConciseDateFormatter
from matplotlib.figure import Figure

from seisjax.report import page
from seisjax.report.figures import BAD, literal, new_figure
from seisjax.report.maps import draw_base_map, project

_LISTED, _NAMED_STATIONS = 30, 40
_HEADERS = {
    "time": "Time",
    "latitude": "Latitude",
    "longitude": "Longitude",
    "depth_km": "Depth (km)",
    "magnitude": "ML",
    "picks": "Picks",
    "rms_s": "RMS (s)",
    "gap_deg": "Gap (°)",
    "notes": "Notes",
}


def plot_catalogue(
    events: pd.DataFrame, stations: pd.DataFrame, centre: tuple[float, float]
) -> Figure:
    """A map, beside magnitude (or else the number of picks) against time."""
    figure, (chart, history) = new_figure(1, 2, size=(11, 6), width_ratios=(3, 2))
    sites = stations.drop_duplicates(["latitude", "longitude"])
    at_sites = project(centre, sites["latitude"].to_numpy(), sites["longitude"].to_numpy())
    at_events = project(centre, events["latitude"].to_numpy(), events["longitude"].to_numpy())
    draw_base_map(chart, centre, 1.1 * np.hypot(*np.hstack([at_sites, at_events])).max())
    has_magnitudes = events["magnitude"].notna().any()
    size = events["magnitude" if has_magnitudes else "picks"]
    areas = 10 + 110 * ((size - size.min()) / (size.max() - size.min() or 1)).fillna(0) ** 2
    areas = areas.mask(events["off_scale"], 200)
    style = {"c": events["depth_km"], "cmap": "viridis_r", "edgecolors": "k", "linewidths": 0.3}
    dots = chart.scatter(*at_events, areas, alpha=0.8, **style)
    figure.colorbar(dots, ax=chart, label="Depth (km)", shrink=0.6)
    chart.scatter(*at_sites, 40, BAD, marker="^")
    for name, *place in zip(sites["id"], *at_sites, strict=True):
        if len(sites) <= _NAMED_STATIONS:
            code = literal(name.rpartition(".")[0].partition(".")[2])
            chart.annotate(code, place, (4, 3), textcoords="offset points", size=7, color=BAD)
    times = pd.to_datetime(events["time"], format="ISO8601")
    history.scatter(times, size, areas, norm=dots.norm, **style)
    if len(clipped := times[events["off_scale"]]):
        across = history.get_xaxis_transform()
        label = "clipped: no magnitude"
        history.vlines(clipped, 0, 1, BAD, "dashed", label=label, transform=across, lw=1)
        history.legend(loc="lower right", fontsize=8)
    history.xaxis.set_major_formatter(ConciseDateFormatter(history.xaxis.get_major_locator()))
    history.set(xlabel="UTC", ylabel="Local magnitude" if has_magnitudes else "Picks")
    return figure


def catalogue_parts(
    summary: str, events: pd.DataFrame, stations: pd.DataFrame, centre: tuple[float, float]
) -> list[str]:
    """`events` are rows of events.csv, the largest first, and say whether they are `off_scale`."""
    parts: list[str] = [page.heading("Earthquakes"), page.paragraph(summary)]
    if events.empty:
        return parts
    caption = (
        f"{len(events):,} epicentres, and the stations as triangles. North is up, and the rings "
        f"are around {centre[0]:g}, {centre[1]:g}."
    )
    listed = events[:_LISTED].assign(time=events["time"].str[:22])
    rows = listed.astype({"latitude": str, "longitude": str})[list(_HEADERS)].itertuples(
        index=False
    )
    return [
        *parts,
        page.image(plot_catalogue(events, stations, centre), caption),
        page.heading("The largest"),
        page.table(list(_HEADERS.values()), rows),
    ]
