"""Segments to label for `screen` or `classify`."""

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy import signal

from seisjax.io.stores.label_store import Item
from seisjax.io.tables import NO_TIME, format_time
from seisjax.io.waveforms.segments import Segment
from seisjax.tasks.label.candidates import Panel, Preview, View

_SHORTEST_FILTERED_RUN = 32


class SegmentCandidates:
    """Files are named from `folder`, the store's, so that the two can move together."""

    kind = "segment"

    def __init__(
        self,
        segments: Sequence[Segment],
        preview: Preview,
        corners_hz: tuple[float | None, float | None],
        folder: Path,
    ) -> None:
        distinct = {_item(segment, folder): segment for segment in segments if not segment.reason}
        self.items, self._segments = list(distinct), list(distinct.values())
        self._preview, self._corners_hz = preview, corners_hz

    def margins(self) -> np.ndarray:
        return self._preview.margins(self._segments)

    def view(self, index: int) -> View:
        segment = self._segments[index]
        data = segment.read()
        low, high = band_for(self._corners_hz, data.rate_hz)
        passed = filtered(data.samples, data.valid, data.rate_hz, (low, high))
        marks = (data.pick / data.rate_hz,) if data.pick >= 0 else ()
        panels = [
            Panel(title, samples, 1 / data.rate_hz, marks_s=marks)
            for title, samples in (
                ("Raw", np.where(data.valid, data.samples, np.nan)),
                (f"Filtered, {low:.3g} to {high:.3g} Hz", passed),
            )
        ]
        details = [self.items[index].file, f"{data.rate_hz:g} Hz", *data.notes]
        time_axis = f"Seconds after {format_time(segment.start_ns)}"
        return View(
            segment.trace_id,
            " · ".join(filter(None, details)),
            time_axis,
            panels,
            self._preview.describe(segment),
        )


def _item(segment: Segment, folder: Path) -> Item:
    return Item(
        "segment",
        segment.trace_id,
        file=name_from(folder, segment.file),
        start_ns=segment.start_ns,
        end_ns=segment.end_ns,
        pick_ns=None if segment.pick_ns == NO_TIME else segment.pick_ns,
    )


def name_from(folder: Path, file: str) -> str:
    name = file and Path(os.path.relpath(file, folder)).as_posix()
    return name.encode(errors="backslashreplace").decode()


def band_for(
    corners_hz: tuple[float | None, float | None], rate_hz: float, usual_high_hz: float = 15.0
) -> tuple[float, float]:
    low, high = corners_hz
    high = min(high or max(usual_high_hz, 4 * (low or 0)), 0.4 * rate_hz)
    return min(low or min(1.0, high / 8), high / 1.1), high


def filtered(
    samples: np.ndarray,
    valid: np.ndarray,
    rate_hz: float,
    band_hz: tuple[float, float],
    *,
    causal: bool = False,
) -> np.ndarray:
    sections = signal.butter(2 if causal else 4, band_hz, "band", fs=rate_hz, output="sos")
    passed = np.full(len(samples), np.nan)
    edges = np.flatnonzero(np.diff(valid, prepend=False, append=False))
    for start, stop in edges.reshape(-1, 2):
        if stop - start >= _SHORTEST_FILTERED_RUN:
            run = samples[start:stop] - samples[start]
            passed[start:stop] = (signal.sosfilt if causal else signal.sosfiltfilt)(sections, run)
    return passed
