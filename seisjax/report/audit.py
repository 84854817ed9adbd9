"""The pages of `seisjax audit`: an index, and one for each sensor."""

import collections
import math
import urllib.parse
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from markupsafe import Markup
from matplotlib import dates, ticker

from seisjax.io.stores.outputs import safe_name
from seisjax.report import page
from seisjax.report.figures import BAD, GOOD, NEUTRAL
from seisjax.report.svg_plots import Panel

Row = Mapping[str, Any]

_FOLDER = "sensors"
_INK = "#1c2430"
_SIMULATED = "These records are simulated."
_COLOURS = {"synthetics": GOOD, "polarisation": "#d99a00"}
_PERIOD = ("Sensor", "From", "To", "Events")
_VALUES = ("Azimuth error (°)", "Gain Z", "Gain N", "Gain E", "Clock error (s)")


class Comparison(NamedTuple):
    """One event's three channels, and the synthetics as `stated` and with the faults `found`."""

    event: str
    distance_deg: float
    times_s: np.ndarray
    record: np.ndarray
    stated: np.ndarray
    found: np.ndarray | None


class SensorView(NamedTuple):
    """A sensor's rows of `sensors.csv`, its columns of `measurements.csv`, and its channels."""

    periods: Sequence[Row]
    measurements: Mapping[str, np.ndarray]
    codes: Sequence[str]
    comparisons: Sequence[Comparison]


class _Quantity(NamedTuple):
    """The axis shows at least `reach` either side of no error."""

    title: str
    column: str
    std_column: str | None
    reach: float
    finding: str = ""

    @property
    def is_ratio(self) -> bool:
        return self.finding == "gain"

    def scaled(self, table: Row) -> tuple[Any, Any]:
        values = table[self.column]
        std = table[self.std_column] if self.std_column else 0 * values
        return (np.log10(values), std / values / math.log(10)) if self.is_ratio else (values, std)


def write_index(folder: Path, rows: Sequence[Row], event_count: int, is_simulated: bool) -> None:
    faulty = {row["sensor"] for row in rows if row["findings"]}
    measured = [row for row in rows if row["events"]]
    counts = [len({row["sensor"] for row in each}) for each in (measured, rows)]
    parts = [page.notice(_SIMULATED)] * is_simulated
    parts.append(
        page.paragraph(
            f"Events: {event_count:,}. Sensors measured: {counts[0]:,} of {counts[1]:,}. "
            f"With findings: {len(faulty):,}. A sensor's name leads to its plots."
        )
    )
    sections = (
        ("Findings", _verdicts_table, [row for row in rows if row["sensor"] in faulty]),
        ("Values", _values_table, measured),
        (
            "Doubts",
            _verdicts_table,
            [r for r in measured if r["reason"] and r["sensor"] not in faulty],
        ),
        ("Not measured", _verdicts_table, [row for row in rows if not row["events"]]),
    )
    for title, table, members in sections:
        parts += [page.heading(title), table(members, True)] * bool(members)
    page.write_page(folder / "report.html", "Audit of sensors", parts)


def write_sensor_page(folder: Path, view: SensorView, is_simulated: bool) -> None:
    name, table = view.periods[0]["sensor"], view.measurements
    parts = [page.link("../report.html", "All sensors"), *[page.notice(_SIMULATED)] * is_simulated]
    parts.append(_verdicts_table(view.periods, False))
    if table["used"].any():
        parts += [page.heading("Measurements"), _values_table(view.periods, False)]
        parts.append(_measurements_figure(view))
    for comparison in view.comparisons:
        title = f"{comparison.event}, {comparison.distance_deg:.0f}° away"
        parts += [page.heading(title), _comparison_figure(comparison, view.codes)]
    if unused := collections.Counter(table["reason"][~table["used"]].tolist()):
        parts.append(page.heading("Events not used"))
        parts.append(page.table(["Events", "Reason"], [x[::-1] for x in unused.most_common()]))
    (folder / _FOLDER).mkdir(exist_ok=True)
    page.write_page(folder / _page_of(name), name, parts)


def _page_of(sensor: str) -> str:
    return f"{_FOLDER}/{safe_name(sensor)}.html"


def _period_cells(row: Row, has_link: bool) -> list[Any]:
    link = page.link(urllib.parse.quote(_page_of(row["sensor"])), row["sensor"])
    whole = Markup('<span style="white-space: nowrap">{}</span>').format
    return [*[link] * has_link, whole(row["start"][:10]), whole(row["end"][:10]), row["events"]]


def _verdicts_table(rows: Sequence[Row], has_links: bool) -> Markup:
    cells = (
        [
            *_period_cells(row, has_links),
            row["findings"].replace(";", ", ") or "none",
            row["reason"],
        ]
        for row in rows
    )
    return page.table([*_PERIOD[not has_links :], "Findings", "Reason"], cells)


def _values_table(rows: Sequence[Row], has_links: bool) -> Markup:
    def measured(value: float, std: float, digits: str) -> str:
        return "" if math.isnan(value) else f"{value:{digits}} ± {std:{digits}}"

    cells = (
        [
            *_period_cells(row, has_links),
            measured(row["azimuth_error_deg"], row["azimuth_std_deg"], ".1f"),
            *(measured(row[f"gain_{x}"], row[f"gain_{x}_std"], "#.2g") for x in "zne"),
            measured(row["clock_error_s"], row["clock_std_s"], ".1f"),
        ]
        for row in rows
    )
    return page.paragraph(
        "The azimuth error is true minus stated, a gain is the record over what its response says, "
        "and the clock error is stamped minus true. Each ± is one standard error."
    ) + page.table([*_PERIOD[not has_links :], *_VALUES], cells)


def _figure(panels: Sequence[Panel], caption: str) -> Markup:
    drawings = Markup("").join(panel.svg() for panel in panels)
    return Markup("<figure>{}<figcaption>{}</figcaption></figure>").format(drawings, caption)


def _days(times: Sequence[str] | np.ndarray) -> np.ndarray:
    return dates.date2num(np.array([each[:19] for each in times], "datetime64[s]"))


def _measurements_figure(view: SensorView) -> Markup:
    table = {name: column[view.measurements["used"]] for name, column in view.measurements.items()}
    days = _days(table["time"])
    margin = max(0.02 * np.ptp(days), 3)
    span = (days.min() - margin, days.max() + margin)
    locator = dates.AutoDateLocator(minticks=4, maxticks=10)
    time_ticks = [
        (day, dates.num2date(day).strftime("%Y-%m-%d"))
        for day in locator.tick_values(*dates.num2date(span))
    ]
    azimuth = _Quantity(
        "Azimuth error (°)", "azimuth_error_deg", "azimuth_std_deg", 15, "misoriented"
    )
    quantities = [
        azimuth,
        *(
            _Quantity(f"Gain of {code}", f"gain_{axis}", f"gain_{axis}_std", 0.35, "gain")
            for code, axis in zip(view.codes, "zne", strict=True)
        ),
        _Quantity("Clock error (s)", "clock_error_s", "clock_std_s", 12, "clock"),
        _Quantity("Evidence that the vertical is not reversed", "upright_evidence", None, 6),
        _Quantity("Evidence that the pair is not left-handed", "right_handed_evidence", None, 6),
    ]
    panels = [_panel(each, table, days, span, time_ticks, view.periods) for each in quantities]
    if len(days) > 1:
        ticks = [(float(degrees), f"{degrees}°") for degrees in range(0, 361, 45)]
        by_direction = azimuth._replace(title="Azimuth error (°) against back azimuth")
        panels.append(_panel(by_direction, table, table["back_azimuth_deg"], (0, 360), ticks, ()))
    return _figure(
        [panel for panel in panels if panel],
        "A point for each event: blue from synthetics, amber from polarisation. A band is a "
        "period's value within two standard errors, red where that is a finding. Evidence is "
        "a log likelihood ratio. Point at an event for its name.",
    )


def _panel(
    quantity: _Quantity,
    table: Mapping[str, np.ndarray],
    x: np.ndarray,
    span: tuple[float, float],
    x_ticks: list[tuple[float, str]],
    periods: Sequence[Row],
) -> Panel | None:
    values, std = quantity.scaled(table)
    if not len(known := np.flatnonzero(np.isfinite(values + std))):
        return None
    levels = [(row, *quantity.scaled(row)) for row in periods if quantity.std_column]
    levels = [each for each in levels if math.isfinite(each[1])]
    # A few wild events must not flatten the rest.
    shown = [0, *np.quantile(values[known], (0.04, 0.96)), *(level for _, level, _ in levels)]
    low, high = min(shown) - quantity.reach, max(shown) + quantity.reach
    panel = Panel(quantity.title, span, (low, high), 160)
    if quantity.is_ratio:
        base = 2 if high - low < 2 else 10 ** math.ceil((high - low) / 6)
        ticks = [(n * math.log10(base), f"{float(base) ** n:g}") for n in range(-12, 13)]
    else:
        marks = ticker.MaxNLocator(5, steps=(1, 2, 5, 10)).tick_values(low, high)
        ticks = [(mark, f"{mark:g}") for mark in marks]
    panel.axes(x_ticks, ticks)
    panel.line(span, (0, 0), NEUTRAL)
    for row, level, error in levels:
        ends = _days([row["start"], row["end"]]) + np.array([-0.005, 0.005]) * np.ptp(span)
        colour = BAD if quantity.finding in row["findings"] else GOOD
        panel.band(ends.tolist(), (level - 2 * error, level + 2 * error), colour)
        panel.line(ends, (level, level), colour, 1.5)
    for at in known:
        label = f"{table['event'][at]}: {table[quantity.column][at]:g}"
        panel.point(x[at], values[at], std[at], _COLOURS[table["method"][at]], label)
    return panel


def _comparison_figure(comparison: Comparison, codes: Sequence[str]) -> Markup:
    record, stated, found = comparison.record, comparison.stated, comparison.found
    first, last = np.flatnonzero(np.isfinite(record).any(axis=0))[[0, -1]]
    shown = slice(first, last + 1)
    times_s, panels = comparison.times_s[shown], []
    ticks = [(mark, f"{mark:g} s") for mark in ticker.MaxNLocator().tick_values(*times_s[[0, -1]])]
    peak = np.nanmax(abs(np.array([record, stated])[..., shown]))
    for axis, code in enumerate(codes):
        if np.isfinite(record[axis, shown]).any():
            panels.append(Panel(code, times_s[[0, -1]].tolist(), (-peak, peak), 150))
            panels[-1].axes(ticks, ())
            for curves, colour in ((stated, BAD if found is not None else GOOD), (found, GOOD)):
                if curves is not None:
                    panels[-1].line(times_s, curves[axis, shown], colour)
            panels[-1].line(times_s, record[axis, shown], _INK, 1.4)
    synthetics = "the synthetics are blue"
    if found is not None:
        synthetics = "the synthetics are red as the metadata stand, and blue with the findings"
    return _figure(
        panels,
        f"The period's clearest event, as long-period velocity, on one scale against "
        f"time after the origin. The record is black; {synthetics}.",
    )
