"""The report of `select`: data and a small script in one page, which draws only what is in view."""

import base64
import collections
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from markupsafe import Markup

from seisjax.report import maps, page
from seisjax.signal.arrivals import distance_and_azimuth_deg, travel_time_s

# Later windows are counted but not drawn, so the page and its making stay small.
MAX_WINDOWS_SHOWN = 20_000
_MAX_TABLE_ROWS = 1000
_MAX_DETAILED_MAPS = 30
# Windows have six samples in their shortest period, so every other one holds their shape.
_SKETCH_STEP = 2
_MAX_SKETCH_SAMPLES = 1024
_NOT_RECORDED = -128
_END_OF_LINE = -32768
_ASSETS = Path(__file__).parent
_TEXTS = ("trace_id", "wave_class", "reason", "notes", "accepted", "review", "sketch_lengths")
_DECIMALS = {"score": 4, "distance_deg": 2, "latitude": 3, "longitude": 3, "fault_time_s": 1}
_DECIMALS |= {"first_arrival_s": 1, "sketch_start_s": 2, "sketch_step_s": 6}

Rows = Sequence[Mapping[str, Any]]


def cause_of(reason: str) -> str:
    """A reason without the figures of one window."""
    return reason.split(" (")[0].split(":")[0]


def sensor_of(trace_id: str) -> str:
    """NET.STA.LOC and the channel's code without its direction."""
    return trace_id if trace_id.endswith(".") else trace_id[:-1]


def sketch(
    samples: np.ndarray, valid: np.ndarray, first_sample_s: np.ndarray, interval_s: float
) -> dict[str, np.ndarray]:
    """Each window's recorded part at one byte a point, scaled to its own peak, and its times."""
    peak = np.maximum(abs(samples).max(axis=1, keepdims=True), np.float32(1e-37))
    points = np.where(valid, np.round(127 * (samples / peak)), _NOT_RECORDED).astype(np.int8)
    first, stop = valid.argmax(axis=1), valid.shape[1] - valid[:, ::-1].argmax(axis=1)
    steps = np.maximum(_SKETCH_STEP, -((first - stop) // _MAX_SKETCH_SAMPLES))
    drawn = np.full(len(points), b"", object)
    for row in np.flatnonzero(valid.any(axis=1)):
        drawn[row] = _thinned(points[row, first[row] : stop[row]], steps[row]).tobytes()
    start_s = first_sample_s + first * interval_s
    return {"sketches": drawn, "sketch_start_s": start_s, "sketch_step_s": steps * interval_s}


def _thinned(points: np.ndarray, step: int) -> np.ndarray:
    if step == _SKETCH_STEP:
        return points[::step]
    # The largest of each block, so that neither a spike nor the envelope is lost.
    blocks = np.pad(points, (0, -len(points) % step)).reshape(-1, step)
    return blocks[np.arange(len(blocks)), abs(blocks).argmax(axis=1)]


class SelectionReport:
    """Takes events one at a time."""

    def __init__(self, model: str) -> None:
        self._model = model
        self._thresholds: dict[str, float] = {}
        self._events: list[dict[str, Any]] = []
        self._simulated: list[str] = []
        self._reasons: collections.Counter[tuple[str, str]] = collections.Counter()
        self._small_maps: list[tuple[float, float, float]] = []
        self._shown = self._left_out = 0

    def add(self, event: Mapping[str, Any], rows: Mapping[str, np.ndarray]) -> None:
        """`event` is the engine's record of it, and `rows` has the table's columns and sketches."""
        if event["simulated"]:
            self._simulated.append(event["event"])
        classes = rows["wave_class"].tolist()
        self._thresholds |= zip(classes, rows["threshold"].tolist(), strict=True)
        for name, reason in zip(classes, rows["reason"].tolist(), strict=True):
            if reason:
                self._reasons[cause_of(reason), name] += 1
        # An event too large to show whole is thinned evenly, so every class keeps its share.
        count, room = len(classes), MAX_WINDOWS_SHOWN - self._shown
        kept = np.unique(np.linspace(0, count - 1, min(count, room)).astype(int))
        self._shown += len(kept)
        self._left_out += count - len(kept)
        if not len(kept):
            return
        is_kept = np.repeat(np.isin(np.arange(count), kept), rows["sketch_lengths"])
        distance, bands = rows["distance_deg"][kept], rows["band_hz"].tolist()
        if (reach := np.nanmax([0.0, *distance])) and reach < maps.DETAILED_RADIUS_DEG:
            self._small_maps.append((event["latitude"], event["longitude"], 1.6 * reach + 0.5))
        self._events.append(
            {
                "about": {name: event[name] for name in ("event", "description", "event_notes")}
                | {name: event[name] for name in ("time", "latitude", "longitude")},
                "bands": dict(zip(classes, bands, strict=True)),
                **{name: rows[name][kept].tolist() for name in _TEXTS},
                **{name: _rounded(rows[name][kept], n) for name, n in _DECIMALS.items()},
                "s_arrival_s": _rounded(travel_time_s("S", distance, event["depth_km"] or 0.0), 1),
                "sketches": _base64(rows["sketches"][is_kept]),
            }
        )

    def write(self, path: Path, statistics: Rows, sensors: Rows) -> None:
        """`statistics` are the rows of events.csv, and `sensors` those of stations.csv."""
        described = {row["event"]: row["description"] for row in statistics}
        lead = [f"Event {name}: {text}." for name, text in described.items()]
        parts = [
            page.paragraph(lead[0] if len(lead) == 1 else f"{len(lead):,} events, listed below."),
            page.paragraph(f"Model: {self._model}."),
            self._totals(statistics),
        ]
        if self._simulated:
            parts.append(page.notice(f"Simulated data, not recordings: {_few(self._simulated)}."))
        if unusual := [f"{s['event']} ({s['wave_class']})" for s in statistics if s["unusual"]]:
            parts.append(page.notice(f"Unusual acceptance rate: {_few(unusual)}."))
        if self._left_out:
            parts.append(
                page.notice(f"{self._left_out:,} windows are in traces.csv but not drawn here.")
            )
        data = {"thresholds": self._thresholds, "events": self._events, **self._coasts()}
        # No "<" in the data, so that no id can close the script element.
        text = json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")
        scripts = "".join(
            _asset(f"selection_page/{name}.js") for name in ("plots", "labels", "page")
        )
        parts += [
            Markup(_asset("selection_page/body.html")),
            page.heading("Why windows were rejected"),
            self._reason_table(),
            page.heading("Sensors, worst first"),
            Markup('<div id="sensors">{}</div>').format(_sensor_table(sensors)),
            page.heading("Events"),
            _event_table(statistics),
            Markup('<script id="data" type="application/json">{}</script>').format(Markup(text)),
            Markup('<script>\n"use strict";\n{}</script>').format(Markup(scripts)),
        ]
        page.write_page(path, "seisjax select", parts)

    def _coasts(self) -> dict[str, str]:
        """The whole world coarsely, and every point around the regional events."""
        detailed = maps.coastlines()
        is_near = np.full(len(detailed), len(self._small_maps) > _MAX_DETAILED_MAPS)
        for *centre, radius_deg in self._small_maps if not is_near.any() else ():
            is_near |= distance_and_azimuth_deg(*centre, *detailed.T)[0] < radius_deg
        ends_line = np.append(False, is_near[:-1]) & ~is_near
        near = np.where(is_near[:, None], detailed, np.nan)[is_near | ends_line]
        return {
            name: _base64(np.nan_to_num(100 * points, nan=_END_OF_LINE).round().astype("<i2"))
            for name, points in (("world", maps.coastlines(False)), ("near", near))
        }

    def _totals(self, statistics: Rows) -> Markup:
        def total(name: str, field: str) -> str:
            return f"{sum(row[field] for row in statistics if row['wave_class'] == name):,}"

        return page.table(
            ["Class", "Windows", "Scored", "Accepted", "Threshold"],
            [
                [name, *(total(name, f) for f in ("traces", "scored", "accepted")), threshold]
                for name, threshold in self._thresholds.items()
            ],
        )

    def _reason_table(self) -> Markup:
        reasons = dict.fromkeys(reason for (reason, _), _ in self._reasons.most_common())
        return page.table(
            ["Reason", *self._thresholds],
            [[reason, *(self._reasons[reason, c] for c in self._thresholds)] for reason in reasons],
        )


def _sensor_table(sensors: Rows) -> Markup:
    worst = sorted(sensors, key=lambda row: row["accepted_share"])[:_MAX_TABLE_ROWS]
    return page.table(
        ["Sensor", "Events", "Windows", "Accepted", "Commonest reason"],
        [
            [
                r["sensor"],
                r["events"],
                r["windows"],
                f"{r['accepted_share']:.0%}",
                r["commonest_reason"],
            ]
            for r in worst
        ],
    )


def _event_table(statistics: Rows) -> Markup:
    by_event = collections.defaultdict(list)
    for row in sorted(statistics, key=lambda row: not row["unusual"]):
        by_event[row["event"]].append(row)
    table = []
    for name, rows in list(by_event.items())[:_MAX_TABLE_ROWS]:
        shares = [f"{r['wave_class']} {r['accepted']}/{r['scored']}" for r in rows if r["scored"]]
        notes = [f"{r['wave_class']}: {r['notes']}" for r in rows if r["notes"]]
        remarks = "; ".join(filter(None, [rows[0]["event_notes"], *notes]))
        table.append([name, rows[0]["description"], ", ".join(shares), remarks])
    return page.table(["Event", "Hypocentre", "Accepted of those scored", "Notes"], table)


def _asset(name: str) -> str:
    return (_ASSETS / name).read_text(encoding="utf-8")


def _base64(values: np.ndarray) -> str:
    return base64.b64encode(values.tobytes()).decode()


def _rounded(values: np.ndarray, decimals: int) -> list[float | None]:
    return [round(value, decimals) if np.isfinite(value) else None for value in values.tolist()]


def _few(names: list[str]) -> str:
    return ", ".join(names[:6]) + (f" and {len(names) - 6} more" if len(names) > 6 else "")
