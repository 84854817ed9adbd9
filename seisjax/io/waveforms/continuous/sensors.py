"""Channels and three-component sensors, and their division into spans."""

import dataclasses
import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

from seisjax.io.waveforms.continuous.pieces import Piece
from seisjax.io.waveforms.continuous.runs import Run
from seisjax.io.waveforms.continuous.spans import DAY_NS, Span, Window

ALWAYS = Window()


class Skipped(NamedTuple):
    file: str
    trace_id: str
    reason: str


@dataclasses.dataclass(frozen=True, eq=False)
class Channel:
    """All the data of one trace id, or with independent files, those of one file.

    `trace_id` is as `--channel_map` makes it, and `units` what `--units` says. `runs` may reach
    beyond `window`.
    """

    trace_id: str
    record: str
    runs: tuple[Run, ...]
    window: Window = ALWAYS
    units: str | None = None

    @functools.cached_property
    def first_piece(self) -> Piece:
        """The first within the window."""
        pieces = (piece for run in self.runs for _, piece in run.placed)
        inside = (piece for piece in pieces if self.window.overlaps(piece.start_ns, piece.end_ns))
        return next(inside, self.runs[0].placed[0][1])

    @property
    def file(self) -> str:
        return self.first_piece.file

    def spans(
        self, rate_hz: float | None = None, *, max_gap_s: float = 60.0, whole: bool = False
    ) -> list[Span]:
        """One-component spans. With no rate, samples stay as recorded: one span for each rate.

        They are cut to the window unless `whole`.
        """
        return _spans([self], (1.0,), rate_hz, max_gap_s, ALWAYS if whole else self.window)


@dataclasses.dataclass(frozen=True, eq=False)
class Sensor:
    """The vertical and two horizontals of `station` (NET.STA.LOC); None for a missing one.

    `guesses` are those of the notes that say what was assumed about directions.
    """

    station: str
    channel_prefix: str
    record: str
    components: tuple[Channel | None, Channel | None, Channel | None]
    vertical_sign: float = 1.0
    notes: tuple[str, ...] = ()
    guesses: tuple[str, ...] = ()

    @property
    def window(self) -> Window:
        return next(channel.window for channel in self.components if channel)

    def spans(self, rate_hz: float, *, max_gap_s: float = 60.0, whole: bool = False) -> list[Span]:
        """Three-component spans on the vertical's grid, cut to the window unless `whole`."""
        signs = self.vertical_sign, 1.0, 1.0
        return _spans(self.components, signs, rate_hz, max_gap_s, ALWAYS if whole else self.window)


def _spans(
    components: Sequence[Channel | None],
    signs: tuple[float, ...],
    rate_hz: float | None,
    max_gap_s: float,
    window: Window,
) -> list[Span]:
    timeline = sorted(
        ((run, row) for row, channel in enumerate(components) if channel for run in channel.runs),
        key=lambda item: (item[0].start_ns, item[1]),
    )
    groups: list[list[tuple[Run, int]]] = []
    end_ns = 0
    for run, row in timeline:
        joins = bool(groups) and run.start_ns - end_ns <= max_gap_s * 1e9
        if joins and rate_hz is None:
            joins = abs(run.rate_hz / groups[-1][0][0].rate_hz - 1) * run.length < 0.5
        if not joins:
            groups.append([])
        groups[-1].append((run, row))
        end_ns = max(end_ns, run.end_ns) if joins else run.end_ns
    trace_ids = tuple(channel.trace_id if channel else "" for channel in components)
    spans = [_span(group, trace_ids, signs, rate_hz, window) for group in groups]
    return [span for span in spans if span.length > 0]


def _span(
    group: list[tuple[Run, int]],
    trace_ids: tuple[str, ...],
    signs: tuple[float, ...],
    rate_hz: float | None,
    window: Window,
) -> Span:
    anchor = min(group, key=lambda item: item[1])[0]
    rate = float(rate_hz or anchor.rate_hz)
    start_ns, end_ns = group[0][0].start_ns, max(run.end_ns for run, _ in group)
    origin_ns = anchor.start_ns
    if rate_hz and start_ns // DAY_NS < (end_ns - 1) // DAY_NS:
        # Of the grids through recorded samples, take the one that any day's files would give.
        period_ns = round(1e9 / rate)
        origin_ns += origin_ns % math.gcd(period_ns, round(1e9 / anchor.rate_hz))
        origin_ns -= anchor.start_ns % period_ns

    def position(time_ns: int) -> float:
        return (time_ns - origin_ns) * rate / 1e9

    first = max(round(position(start_ns)), math.ceil(position(window.start_ns)))
    stop = min(round(position(end_ns)), math.ceil(position(window.end_ns)))
    runs = tuple(tuple(run for run, row in group if row == i) for i in range(len(trace_ids)))
    start_ns = origin_ns + round(first * 1e9 / rate)
    return Span(trace_ids, start_ns, rate, stop - first, runs, signs, raw=rate_hz is None)
