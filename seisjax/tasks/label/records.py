"""Windows of a sensor's three components, in which to pick P and S."""

import collections
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from seisjax.errors import UsageError
from seisjax.io.stores.pick_store import KIND, window_item
from seisjax.io.tables import format_time
from seisjax.io.waveforms.segments import Segment
from seisjax.tasks.label.candidates import Panel, View
from seisjax.tasks.label.segments import band_for, filtered, name_from

if TYPE_CHECKING:
    from seisjax.tasks.pick.preview import Part, Preview

AROUND_S = (10.0, 30.0)
_WINDOW_S, _LONGEST_WHOLE_S, _LONGEST_WINDOW_S = 60.0, 180.0, 600.0


def windows_of(
    parts: Sequence["Part"], window_s: float | None, step_s: float | None
) -> Iterator["Part"]:
    """A triggered record is one window, unless `window_s` is given."""
    if window_s is not None and not 1 <= window_s <= _LONGEST_WINDOW_S:
        raise UsageError(f"--window_s must be 1 to {_LONGEST_WINDOW_S:g} for picks, got {window_s}")
    if step_s is not None and not 1 <= step_s < np.inf:
        raise UsageError(f"--step_s must be at least 1 for picks, got {step_s}")
    for part in parts:
        rate_hz, length = part.span.rate_hz, part.span.length
        is_whole = window_s is None and length <= _LONGEST_WHOLE_S * rate_hz
        size = length if is_whole else round((window_s or _WINDOW_S) * rate_hz)
        step = round(step_s * rate_hz) if step_s and not is_whole else size
        for first in range(0, length - round(rate_hz), step):
            yield part.cut(first, first + size)


def windows_around(parts: Sequence["Part"], segments: Sequence[Segment]) -> Iterator["Part"]:
    """One for all of a sensor's segments whose middles it holds, such as those of a P and its S."""
    by_channel = collections.defaultdict(list)
    for part in parts:
        for trace_id, file in zip(part.span.trace_ids, part.files, strict=True):
            by_channel[trace_id, file if part.record else ""].append(part)
    reached: dict[int, int] = {}
    for segment in sorted((each for each in segments if each.span), key=lambda s: s.start_ns):
        own = by_channel.get((segment.trace_id, segment.file)) or by_channel[segment.trace_id, ""]
        for part in own:
            first, last = map(part.span.index_at, (segment.start_ns, segment.end_ns))
            if reached.get(id(part), 0) <= (first + last) / 2 < part.span.length:
                reached[id(part)] = last
                yield part.cut(first, last + 1)


class RecordCandidates:
    """Files are named from `folder`, the store's, and only where they are not joined in time."""

    kind = KIND

    def __init__(
        self,
        windows: Iterator["Part"],
        preview: "Preview",
        corners_hz: tuple[float | None, float | None],
        folder: Path,
    ) -> None:
        distinct = {
            window_item(
                f"{part.station}.{part.channel_prefix}",
                name_from(folder, part.record),
                *map(part.span.time_ns, (part.first, part.stop - 1)),
            ): part
            for part in windows
        }
        self.items, self._parts = list(distinct), list(distinct.values())
        self._preview, self._corners_hz = preview, corners_hz

    def margins(self) -> np.ndarray:
        return np.array([self._preview.margin(part) for part in self._parts])

    def view(self, index: int) -> View:
        part, span = self._parts[index], self._parts[index].span
        start_ns, interval_s = span.time_ns(part.first), 1 / span.rate_hz
        chunk = span.read(part.first, part.stop - part.first, as_recorded=True)
        low, high = band_for(self._corners_hz, span.rate_hz, usual_high_hz=30.0)
        panels, raw = [], []
        for trace_id, samples, valid in zip(
            span.trace_ids, chunk.samples, chunk.valid, strict=True
        ):
            if trace_id:
                code = trace_id.rpartition(".")[2]
                # A filter that runs both ways would put motion before the onset.
                passed = filtered(samples, valid, span.rate_hz, (low, high), causal=True)
                panels.append(Panel(f"{code}, {low:.3g} to {high:.3g} Hz", passed, interval_s))
                raw.append(Panel(f"{code}, raw", np.where(valid, samples, np.nan), interval_s))
        suggested = [
            (p, (t - start_ns) / 1e9, chance) for p, t, chance in self._preview.picks(part)
        ]
        said = ", ".join(f"{p} at {t:.2f} s ({chance:.2f})" for p, t, chance in suggested[:8])
        details = [self.items[index].file or span.file_at(start_ns), *part.notes, *chunk.notes]
        return View(
            self.items[index].trace_id,
            " · ".join(filter(None, details)).encode(errors="backslashreplace").decode(),
            f"Seconds after {format_time(start_ns)}",
            panels,
            said + ", …" * (len(suggested) > 8) or "no picks",
            raw,
            [each[:2] for each in suggested],
        )
