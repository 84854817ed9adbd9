"""The report of `select`: data and a small script in one page, which draws only what is in view."""

import base64
import collections
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from markupsafe import Markup

from seisjax.report import page
from seisjax.signal.arrivals import travel_time_s

# Later windows are counted but not drawn, so the page and its making stay small.
MAX_WINDOWS_SHOWN = 20_000
_SKETCH_STEP = 2
_MAX_SKETCH_SAMPLES = 1024
_NOT_RECORDED = -128
_ASSETS = Path(__file__).parent


def sketch(samples: np.ndarray, valid: np.ndarray) -> list[bytes]:
    """Each window at one byte a point, scaled to its own peak and cut after its last point."""
    step = _sketch_step(samples.shape[1])
    peak = np.maximum(abs(samples).max(axis=1, keepdims=True), np.float32(1e-37))
    points = np.round(127 * (samples[:, ::step] / peak))
    points = np.where(valid[:, ::step], points, _NOT_RECORDED).astype(np.int8)
    return [row.tobytes().rstrip(np.int8(_NOT_RECORDED).tobytes()) for row in points]


def _sketch_step(sample_count: int) -> int:
    return max(_SKETCH_STEP, -(-sample_count // _MAX_SKETCH_SAMPLES))


class SelectionReport:
    """Takes events one at a time. `scorers` gives each class's `wave_class` and `threshold`."""

    def __init__(self, model: str, scorers: Mapping[str, Any]) -> None:
        self._model = model
        self._classes = {
            name: {
                "threshold": scorer.threshold,
                "interval": scorer.wave_class.sample_interval_s
                * _sketch_step(scorer.wave_class.sample_count),
            }
            for name, scorer in scorers.items()
        }
        self._events: list[dict[str, Any]] = []
        self._simulated: list[str] = []
        self._reasons: collections.Counter[tuple[str, str]] = collections.Counter()
        self._shown = self._left_out = 0

    def add(self, event: str, rows: Mapping[str, np.ndarray]) -> None:
        """`rows` has the table's columns, the joined sketches, their lengths, and the depth."""
        if rows["simulated"]:
            self._simulated.append(event)
        for name, reason in zip(rows["wave_class"].tolist(), rows["reason"].tolist(), strict=True):
            if reason:
                self._reasons[reason.split(" (")[0].split(":")[0], name] += 1
        count = len(rows["score"])
        # An event too large to show whole is thinned evenly, so every class keeps its share.
        room = MAX_WINDOWS_SHOWN - self._shown
        kept = np.unique(np.linspace(0, count - 1, min(count, room)).astype(int))
        self._shown += len(kept)
        self._left_out += count - len(kept)
        if not len(kept):
            return
        is_kept = np.repeat(np.isin(np.arange(count), kept), rows["sketch_lengths"])
        arrival_s = travel_time_s("P", rows["distance_deg"][kept], float(rows["depth_km"]))
        texts = (
            "trace_id",
            "wave_class",
            "reason",
            "notes",
            "accepted",
            "review",
            "sketch_lengths",
        )
        self._events.append(
            {
                "name": event,
                **{name: rows[name][kept].tolist() for name in texts},
                "score": _rounded(rows["score"][kept], 4),
                "distance": _rounded(rows["distance_deg"][kept], 1),
                "fault_time": _rounded(rows["fault_time_s"][kept], 0),
                "arrival": _rounded(arrival_s, 0),
                "sketches": base64.b64encode(rows["sketches"][is_kept].tobytes()).decode(),
            }
        )

    def write(self, path: Path, statistics: Sequence[Mapping[str, Any]]) -> None:
        """`statistics` are the rows of events.csv."""
        parts = [page.paragraph(f"Model: {self._model}."), self._totals(statistics)]
        if self._simulated:
            parts.append(page.notice(f"Simulated data, not recordings: {_few(self._simulated)}."))
        if unusual := [f"{s['event']} ({s['wave_class']})" for s in statistics if s["unusual"]]:
            parts.append(page.notice(f"Unusual acceptance rate: {_few(unusual)}."))
        if self._left_out:
            parts.append(
                page.notice(f"{self._left_out:,} windows are in traces.csv but not drawn here.")
            )
        # No "<" in the data, so that no id can close the script element.
        data = json.dumps({"classes": self._classes, "events": self._events}, separators=(",", ":"))
        parts += [
            Markup((_ASSETS / "selection.html").read_text()),
            page.heading("Why traces were rejected"),
            self._reason_table(),
            page.heading("Events"),
            _event_table(statistics),
            Markup('<script id="data" type="application/json">{}</script>').format(
                Markup(data.replace("<", "\\u003c"))
            ),
            Markup("<script>\n{}</script>").format(Markup((_ASSETS / "selection.js").read_text())),
        ]
        page.write_page(path, "seisjax select", parts)

    def _totals(self, statistics: Sequence[Mapping[str, Any]]) -> Markup:
        def total(name: str, field: str) -> str:
            return f"{sum(row[field] for row in statistics if row['wave_class'] == name):,}"

        return page.table(
            ["Class", "Traces", "Scored", "Accepted", "Threshold"],
            [
                [name, *(total(name, f) for f in ("traces", "scored", "accepted")), c["threshold"]]
                for name, c in self._classes.items()
            ],
        )

    def _reason_table(self) -> Markup:
        reasons = dict.fromkeys(reason for (reason, _), _ in self._reasons.most_common())
        return page.table(
            ["Reason", *self._classes],
            [[reason, *(self._reasons[reason, c] for c in self._classes)] for reason in reasons],
        )


def _event_table(statistics: Sequence[Mapping[str, Any]]) -> Markup:
    fields = ("event", "wave_class", "traces", "scored", "accepted", "median_score", "notes")
    shown = sorted(statistics, key=lambda row: not row["unusual"])[:1000]
    return page.table(
        ["Event", "Class", "Traces", "Scored", "Accepted", "Median score", "Unusual because"],
        [[row[field] for field in fields] for row in shown],
    )


def _rounded(values: np.ndarray, decimals: int) -> list[float | None]:
    return [round(value, decimals) if np.isfinite(value) else None for value in values.tolist()]


def _few(names: list[str]) -> str:
    return ", ".join(names[:6]) + (f" and {len(names) - 6} more" if len(names) > 6 else "")
