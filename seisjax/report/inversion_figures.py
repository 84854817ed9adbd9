"""The figures of an inversion's page."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from seisjax.earth import source as sources
from seisjax.earth.inversion import Fit
from seisjax.earth.regional import RegionalFit
from seisjax.report import maps
from seisjax.report.beachball import draw_beachball, mark_beachball
from seisjax.report.figures import BAD, GOOD, NEUTRAL, literal, new_figure
from seisjax.signal.arrivals import KM_PER_DEGREE

_FAINT = "#a9b1bd"
_MOST_NAMES = 45
_COLUMN_OF = {"Z": 0, "R": 1, "N": 1, "1": 1}
_LANDMARKS = {
    "explosion": (1, 1, 1),
    "implosion": (-1, -1, -1),
    "double couple": (1, 0, -1),
    "opening crack": (3, 1, 1),
    "closing crack": (-1, -1, -3),
    "CLVD": (2, -1, -1),
    "CLVD ": (1, 1, -2),
}


def overview(source: sources.Source, traces: pd.DataFrame, windows: Sequence[Any]) -> Figure:
    """The beachball and the map. ``traces`` has the rows of ``windows``, class by class."""
    figure, (ball, axis) = new_figure(1, 2, size=(11, 5.4), width_ratios=(2, 3))
    draw_beachball(ball, source.tensor)
    centre = source.hypocentre.latitude, source.hypocentre.longitude
    places = np.hstack([[each.latitude, each.longitude] for each in windows])
    east, north = maps.project(centre, *places)
    names = traces.trace_id.str.split(".").str[1]
    sites = traces.assign(east=east, north=north).groupby(
        traces.trace_id.str.rsplit(".", n=2).str[0]
    )
    sites = sites.agg({"east": "first", "north": "first", "used": "any", "trace_id": "idxmin"})
    used, others = sites[sites.used], sites[~sites.used]
    radius_deg = min(1.12 * np.hypot(used.east, used.north).max(), 180)
    maps.draw_base_map(axis, centre, radius_deg)
    others = others[np.hypot(others.east, others.north) < radius_deg]
    axis.scatter(others.east, others.north, 16, BAD, marker="x", lw=0.8, label="left out")
    axis.scatter(used.east, used.north, 34, GOOD, marker="^", label="used")
    for site in used.itertuples() if len(used) <= _MOST_NAMES else ():
        label = literal(names[site.trace_id])
        axis.annotate(label, (site.east, site.north), (4, 2), textcoords="offset points", size=6.5)
    mark_beachball(axis, source.tensor, 0, 0, 0.1)
    axis.legend(loc="upper left", bbox_to_anchor=(0.95, 1.0), frameon=False)
    return figure


def depth_scan(fit: RegionalFit) -> Figure:
    figure, axis = new_figure(size=(11, 3.2))
    scan, source = fit.scan, fit.source
    axis.plot(scan.depth_km, scan.misfit, ".-", color=_FAINT)
    axis.axvline(source.hypocentre.depth_km, color=NEUTRAL, ls="--", lw=0.8)
    for depth_km, misfit, tensor in zip(*scan, strict=True):
        is_chosen = depth_km == source.centroid.depth_km
        mark_beachball(axis, tensor, depth_km, misfit, 0.13, BAD if is_chosen else GOOD)
        label = f"{sources.moment_magnitude(tensor):.2f}"
        if is_chosen or depth_km > 1:
            axis.annotate(
                label, (depth_km, misfit), (0, 12), textcoords="offset points", size=7, ha="center"
            )
    axis.margins(0.03, 0.2)
    axis.set(xlabel="Depth (km), with Mw above each mechanism", ylabel="Misfit")
    return figure


def _hammer(longitude_deg: ArrayLike, latitude_deg: ArrayLike) -> np.ndarray:
    half, latitude = np.radians(longitude_deg) / 2, np.radians(latitude_deg)
    scale = np.sqrt(1 + np.cos(latitude) * np.cos(half))
    return np.array([2 * np.cos(latitude) * np.sin(half) / scale, np.sin(latitude) / scale])


def lune(fit: Fit) -> Figure:
    figure, axis = new_figure(size=(6, 6))
    if isinstance(fit, RegionalFit) and fit.lune:
        grid = _hammer(*np.meshgrid(fit.lune.longitude_deg, fit.lune.latitude_deg))
        ratio = (fit.lune.misfit + 0.03) / (fit.lune.misfit.min() + 0.03)
        levels, blues = (
            (1, 1.03, 1.08, 1.2, 1.5, 2),
            ["#5b93cf", "#8db5df", "#b7d0eb", "#d8e6f5", "#eff4fb"],
        )
        shading = axis.contourf(*grid, ratio, levels, colors=blues)
        figure.colorbar(shading, shrink=0.5, label="Misfit over the least")
    along = np.linspace(-1, 1, 61)
    for share in np.linspace(-1, 1, 7):
        is_edge = abs(share) == 1
        axis.plot(
            *_hammer(30 * share + 0 * along, 90 * along),
            color="black" if is_edge else _FAINT,
            lw=0.4 + 0.5 * is_edge,
        )
        axis.plot(*_hammer(30 * along, 90 * share + 0 * along), color=_FAINT, lw=0.4)
    for name, values in _LANDMARKS.items():
        x, y = _hammer(*sources.lune_position(np.r_[values, 0, 0, 0]))
        axis.plot(x, y, "o", color="black", ms=3)
        side = "right" if x < -0.01 else "left"
        axis.annotate(
            name, (x, y), (-5 if x < -0.01 else 5, 2), textcoords="offset points", size=8, ha=side
        )
    draws = np.array([sources.lune_position(each) for each in fit.uncertainty.draws])
    axis.scatter(*_hammer(*draws.T), 4, "black", alpha=0.35, lw=0)
    axis.plot(
        *_hammer(*sources.lune_position(fit.source.tensor)), "*", color=BAD, ms=14, mec="white"
    )
    axis.set(aspect="equal", xlim=(-0.7, 0.7), ylim=(-1.05, 1.08))
    axis.set_axis_off()
    return figure


def _trace_label(row: Any) -> str:
    delay = f"{100 * row.stretch:+.1f} %" if np.isnan(row.shift_s) else f"{row.shift_s:+.1f} s"
    return literal(f"{row.trace_id[-1]}  {row.correlation:.2f}  {delay}")


def _sensor_label(row: Any) -> str:
    distance_km = KM_PER_DEGREE * row.distance_deg
    away = f"{distance_km:.0f} km" if distance_km < 2000 else f"{row.distance_deg:.0f}°"
    return literal(f"{row.sensor}\n{away}, azimuth {row.azimuth_deg:.0f}°")


def waveforms(
    table: pd.DataFrame, sensors: list[str], windows: Any, synthetics: np.ndarray
) -> Figure:
    """A line for each sensor. ``table`` is indexed like ``windows``."""
    height = 0.64 * len(sensors) + 0.6
    figure = Figure(figsize=(11.4, height), dpi=100)
    axis = figure.add_axes((0.14, 0.5 / height, 0.85, 1 - 0.55 / height))
    times_s, shown = windows.times_s, table[table.sensor.isin(sensors)]
    span_s = max(np.ptp(times_s[row, windows.valid[row]]) for row in shown.index)
    width_s, lines, colours = 1.06 * span_s, [], []
    for level, sensor in enumerate(sensors):
        rows = shown[shown.sensor == sensor]
        pairs = np.stack([windows.samples[rows.index], synthetics[rows.index]], 1).astype(float)
        peak = abs(pairs[rows.used.to_numpy() | ~rows.used.any()]).max()
        start_s = times_s[rows.index][windows.valid[rows.index]].min()
        for row, pair in zip(rows.itertuples(), pairs, strict=True):
            left_s, inside = width_s * _COLUMN_OF.get(row.trace_id[-1], 2), windows.valid[row.Index]
            heights = np.where(inside, np.clip(0.36 * pair / peak, -0.5, 0.5), np.nan) - level
            lines += [np.c_[left_s + times_s[row.Index] - start_s, y] for y in heights]
            colours += ["black", BAD if row.used else _FAINT]
            axis.text(left_s, 0.38 - level, _trace_label(row), color=NEUTRAL, size=7)
        label = f"{_sensor_label(rows.iloc[0])}\npeak {peak:.1e} m, from {start_s:.0f} s"
        axis.text(-0.02 * span_s, -level, label, va="center", ha="right", size=7)
    axis.add_collection(LineCollection(lines, colors=colours, linewidths=0.7))
    step_s = next(m * 10**p for p in range(6) for m in (1, 2, 5) if span_s / (m * 10**p) <= 6)
    ticks = np.arange(0, span_s, step_s)
    axis.set_xticks(
        np.add.outer(width_s * np.arange(3), ticks).ravel(), [f"{t:g}" for t in ticks] * 3, size=8
    )
    axis.set(xlim=(0, 3 * width_s), ylim=(0.4 - len(sensors), 0.6), yticks=[])
    axis.set_xlabel("Seconds from the start of the window", size=9)
    axis.spines[["left", "top", "right"]].set_visible(False)
    return figure
