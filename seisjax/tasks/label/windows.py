"""Long-period windows to label for `select`."""

import functools
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np
from tqdm import tqdm

from seisjax.engine.parallel import Columns
from seisjax.engine.windows import Windows
from seisjax.io.events.data import EventData
from seisjax.io.stores.label_store import Item
from seisjax.io.waveforms.reading import merge_fragments
from seisjax.tasks.label.candidates import Panel, View


class Selector(Protocol):
    """From `preview_select`."""

    def judge(self, data: EventData, on_windows: Callable[[Windows], None]) -> Columns: ...


class _Window(NamedTuple):
    event: int
    sources: tuple[str, ...]
    panel: Panel
    details: str
    prediction: str
    margin: float


class WindowCandidates:
    """Keeps each filtered window (a few kilobytes), and reads raw records when they are shown."""

    kind = "window"

    def __init__(self, openers: Sequence[Callable[[], EventData]], selector: Selector) -> None:
        self._open = functools.lru_cache(2)(lambda number: openers[number]())
        self.items: list[Item] = []
        self.reasons: list[str] = []
        self._windows: list[_Window] = []
        for number in tqdm(range(len(openers)), "scoring", unit="event", delay=2):
            self._add_event(number, selector)

    def margins(self) -> np.ndarray:
        return np.array([window.margin for window in self._windows])

    def view(self, index: int) -> View:
        item, window = self.items[index], self._windows[index]
        data, filtered = self._open(window.event), window.panel
        origin_ns = data.event.time_ns if data.event else 0
        end_s = filtered.start_s + len(filtered.samples) * filtered.interval_s
        panels = []
        for traces in data.records.read(window.sources).values():
            for record in merge_fragments(traces):
                interval_s, start_s = (
                    1 / record.sampling_rate_hz,
                    (record.start_ns - origin_ns) / 1e9,
                )
                first, stop = (
                    max(round((t - start_s) / interval_s), 0) for t in (filtered.start_s, end_s)
                )
                samples = np.where(record.valid[first:stop], record.data[first:stop], np.nan)
                if len(samples):
                    start_s += first * interval_s
                    title = f"Raw {record.trace_id}"
                    panels.append(Panel(title, samples, interval_s, start_s, filtered.marks_s))
        return View(
            f"{item.trace_id}, {item.wave_class}",
            f"{item.event} · {window.details}",
            "Seconds after the origin; the line marks the expected first arrival",
            [*panels, filtered],
            window.prediction,
        )

    def _add_event(self, number: int, selector: Selector) -> None:
        data, panels = self._open(number), {}

        def keep(windows: Windows) -> None:
            wave_class = windows.wave_class
            low, high = (1 / hz for hz in wave_class.corner_frequencies_hz[2:0:-1])
            for row in np.flatnonzero(windows.usable & windows.valid.any(1)):
                stop = np.flatnonzero(windows.valid[row])[-1] + 1
                samples = np.where(windows.valid[row], windows.samples[row], np.float32("nan"))
                panels[wave_class.name, windows.trace_id[row]] = Panel(
                    f"Filtered, {low:.0f} to {high:.0f} s",
                    samples[:stop].copy(),
                    wave_class.sample_interval_s,
                    marks_s=(float(windows.first_arrival_s[row]),),
                )

        rows = selector.judge(data, keep)
        for row, (name, trace_id) in enumerate(
            zip(rows["wave_class"], rows["trace_id"], strict=True)
        ):
            score, reason = rows["score"][row], rows["reason"][row]
            if (name, trace_id) not in panels:
                self.reasons.append(reason)
                continue
            details = filter(None, [f"{rows['distance_deg'][row]:.1f}°", rows["notes"][row]])
            self.items.append(Item("window", trace_id, data.name, name))
            self._windows.append(
                _Window(
                    number,
                    rows["sources"][row],
                    panels[name, trace_id],
                    " · ".join(details),
                    f"bad, {reason}" if reason else f"good (score {score:.3g})",
                    abs(score - rows["threshold"][row]),
                )
            )
