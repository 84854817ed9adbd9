"""Spans: stretches of time that hold data, with every component on one grid."""

import bisect
import dataclasses
import functools
import hashlib
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import obspy
from jaxtyping import Bool, Float64

from seisjax.io.stations.codes import split_id
from seisjax.io.waveforms import resampling
from seisjax.io.waveforms.continuous.runs import CLASH, TAPERED, Run

# A smaller shift off the grid, in samples, is not worth an interpolation.
_NEGLIGIBLE_SHIFT = 0.1
# Covers the interpolation kernel and the look-out for fills.
_MARGIN_S, _MARGIN_SAMPLES = 10.0, 96
DAY_NS = 86_400 * 10**9


class Window(NamedTuple):
    """`--start` and `--end`: the times from `start_ns` up to `end_ns`."""

    start_ns: int = -(2**63)
    end_ns: int = 2**63 - 1

    def holds(self, time_ns: Any) -> Any:
        return (self.start_ns <= time_ns) & (time_ns < self.end_ns)

    def overlaps(self, start_ns: int, end_ns: int) -> bool:
        return end_ns > self.start_ns and start_ns < self.end_ns

    def widened(self, margin_ns: int) -> "Window":
        return Window(self.start_ns - margin_ns, self.end_ns + margin_ns)


@dataclasses.dataclass(frozen=True)
class Chunk:
    """`samples` is 0 wherever `valid` is false. `first` is the span's index of samples[:, 0]."""

    first: int
    start_ns: int
    rate_hz: float
    samples: Float64[np.ndarray, "component time"]
    valid: Bool[np.ndarray, "component time"]
    notes: tuple[str, ...]


@dataclasses.dataclass(frozen=True, eq=False)
class Span:
    """Sample i of every component lies at `time_ns(i)`, for 0 <= i < `length`.

    A missing component has an empty trace id and is never valid. With `raw`, samples move to the
    nearest grid point and keep their values. A span is small and can be sent to a worker.
    """

    trace_ids: tuple[str, ...]
    start_ns: int
    rate_hz: float
    length: int
    runs: tuple[tuple[Run, ...], ...]
    signs: tuple[float, ...]
    raw: bool

    @property
    def end_ns(self) -> int:
        """One sample after the last."""
        return self.time_ns(self.length)

    def time_ns(self, index: float) -> int:
        return self.start_ns + round(float(index) * 1e9 / self.rate_hz)

    def index_at(self, time_ns: int) -> int:
        """The nearest sample, which may lie outside the span."""
        return round((int(time_ns) - self.start_ns) * self.rate_hz / 1e9)

    def within(self, window: Window) -> tuple[int, int]:
        """The first and stop of the samples whose times the window holds."""
        places = (math.ceil((ns - self.start_ns) * self.rate_hz / 1e9) for ns in window)
        first, stop = (min(max(place, 0), self.length) for place in places)
        return first, stop

    def divided(self, size: int, window: Window) -> Iterator[tuple[int, int]]:
        """The first and stop of each part of `size` samples that reaches into the window.

        Parts start anew at midnight, so that they do not depend on how many days were indexed.
        """
        low, high = self.within(window)
        day = self.time_ns(low) // DAY_NS
        while low < high:
            dawn, dusk = self.within(Window(day * DAY_NS, (day + 1) * DAY_NS))
            for first in range(low - (low - dawn) % size, min(dusk, high), size):
                yield first, min(first + size, dusk)
            low, day = dusk, day + 1

    def file_at(self, time_ns: int) -> str:
        """The file that holds this time (the first component's if several do), or the nearest."""
        for candidates in (self._runs_near(time_ns, time_ns), self.runs):
            pieces = [piece for runs in candidates for run in runs for _, piece in run.placed]
            if pieces:
                return min(
                    pieces, key=lambda p: max(p.start_ns - time_ns, time_ns - p.end_ns + 1, 0)
                ).file
        return ""

    def read(self, first: int = 0, count: int | None = None, *, as_recorded: bool = False) -> Chunk:
        """Any range of indices; what lies outside the span is invalid.

        Unless `as_recorded`, dead stretches, fills and tapered ends are masked too, and a
        noise-free synthetic is given faint noise.
        """
        count = self.length - first if count is None else count
        rows, notes = [], []
        near = self._runs_near(self.time_ns(first - 1), self.time_ns(first + count + 1))
        for row, runs in enumerate(near):
            found: set[str] = set()
            values, usable = self._row(runs, first, count, as_recorded, found)
            rows.append((-values if self.signs[row] < 0 else values, usable))
            channel = self.trace_ids[row].rpartition(".")[2]
            notes += [f"{channel}: {note}" for note in sorted(found)]
        samples, valid = (np.stack(c) if c[1:] else c[0][None] for c in zip(*rows, strict=True))
        if len(near) > 1 and any(note.endswith(TAPERED) for note in notes):
            for times in _shared(
                [each for runs in near for run in runs for each in run.tapers_ns()]
            ):
                place = slice(*(max(self.index_at(ns) - first, 0) for ns in times))
                samples[:, place], valid[:, place] = 0.0, False
        return Chunk(first, self.time_ns(first), self.rate_hz, samples, valid, tuple(notes))

    def chunks(
        self, size: int, *, before: int = 0, after: int = 0, as_recorded: bool = False
    ) -> Iterator[Chunk]:
        """The span in steps of `size` samples (the last is shorter), each with its margins."""
        for first in range(0, self.length, size):
            count = min(size, self.length - first) + before + after
            yield self.read(first - before, count, as_recorded=as_recorded)

    def narrowed(self, first: int, stop: int) -> "Span":
        """The same grid and indices, knowing only the data that reads in [first, stop) need.

        Send this to a worker: it is smaller, and its fingerprint ignores unrelated files.
        """
        margin_ns = round((_MARGIN_S + _MARGIN_SAMPLES / self._slowest_hz) * 1e9)
        low, high = self.time_ns(first) - margin_ns, self.time_ns(stop) + margin_ns

        def narrow(run: Run) -> Run:
            placed = tuple((i, p) for i, p in run.placed if p.end_ns > low and p.start_ns < high)
            return dataclasses.replace(run, placed=placed)

        near = self._runs_near(low, high)
        runs = tuple(tuple(run for run in map(narrow, runs) if run.placed) for runs in near)
        return dataclasses.replace(self, runs=runs)

    def fingerprint(self) -> str:
        """Changes with the grid, and with the size or time of any file in the span."""
        grid = (self.trace_ids, self.start_ns, self.rate_hz, self.length, self.signs, self.raw)
        digest = hashlib.sha256(repr(grid).encode())
        for runs in self.runs:
            for run in runs:
                for _, piece in run.placed:
                    digest.update(piece.fingerprint().encode(errors="replace"))
        return digest.hexdigest()

    @functools.cached_property
    def _slowest_hz(self) -> float:
        return min([self.rate_hz, *(run.rate_hz for runs in self.runs for run in runs)])

    @functools.cached_property
    def _latest_ends(self) -> list[list[int]]:
        return [list(itertools.accumulate((r.end_ns for r in runs), max)) for runs in self.runs]

    def _runs_near(self, low_ns: int, high_ns: int) -> list[tuple[Run, ...]]:
        """By bisection, so that many reads among many fragments stay linear."""
        near = []
        for runs, ends in zip(self.runs, self._latest_ends, strict=True):
            stop = bisect.bisect_right(runs, high_ns, key=lambda run: run.start_ns)
            near.append(runs[bisect.bisect_right(ends, low_ns) : stop])
        return near

    def _row(
        self, runs: Sequence[Run], first: int, count: int, as_recorded: bool, notes: set[str]
    ) -> tuple[np.ndarray, np.ndarray]:
        parts = []
        for run in runs:
            step = run.rate_hz / self.rate_hz
            origin = (run.start_ns - self.start_ns) * self.rate_hz / 1e9
            same_rate = abs(step - 1) * run.length < 0.5
            snaps = self.raw or (same_rate and abs(origin - round(origin)) <= _NEGLIGIBLE_SHIFT)
            extent = run.length if snaps else math.ceil(run.length / step)
            low = max(first, 0, round(origin))
            high = min(first + count, self.length, round(origin) + extent)
            if low >= high:
                continue
            if snaps:
                values, usable = run.read(low - round(origin), high - low, as_recorded, notes)
            else:
                values, usable = _resample(run, origin, step, low, high, as_recorded, notes)
            parts.append((slice(low - first, high - first), values, usable))
        if len(parts) == 1 and parts[0][0] == slice(0, count):
            return parts[0][1:]
        samples, valid = np.zeros(count), np.zeros(count, bool)
        covered, clashes = 0, []
        for place, values, usable in parts:
            if place.start >= covered:
                samples[place], valid[place] = values, usable
            else:
                clashes.append(place.start + np.flatnonzero(usable & valid[place]))
                np.copyto(samples[place], values, where=usable)
                valid[place] |= usable
            covered = max(covered, place.stop)
        for clash in clashes:
            if len(clash):
                samples[clash], valid[clash] = 0.0, False
                notes.add(CLASH)
        return samples, valid


def trace_of(values: np.ndarray, trace_id: str, span: Span, first: int) -> obspy.Trace:
    """Values on the span's grid from its sample `first` on."""
    header = dict(
        zip(("network", "station", "location", "channel"), split_id(trace_id), strict=True)
    )
    start = obspy.UTCDateTime(ns=span.time_ns(first))
    return obspy.Trace(values, {**header, "starttime": start, "sampling_rate": span.rate_hz})


def _shared(tapers: list[tuple[int, int]]) -> Iterator[tuple[int, int]]:
    """Components are tapered alike, but it may not show on all. Where two show it, both count."""
    for number, (start, end) in enumerate(tapers):
        others = [
            (a, b) for a, b in tapers[:number] + tapers[number + 1 :] if a < end and start < b
        ]
        yield from ((max(start, a), min(end, b)) for a, b in others or [(start, end)])


def _resample(
    run: Run,
    origin: float,
    step: float,
    low: int,
    high: int,
    as_recorded: bool,
    notes: set[str],
) -> tuple[np.ndarray, np.ndarray]:
    # A shift rounded to a binary fraction keeps whole-number steps exact at every index.
    shift = -round(origin * step * 1024) / 1024
    margin = resampling.reach(step) + 2
    start = math.floor(low * step + shift) - margin
    stop = math.ceil((high - 1) * step + shift) + margin
    samples, valid = run.read(start, stop - start, as_recorded, notes)
    return resampling.interpolate(samples, valid, shift - start, range(low, high), step)
