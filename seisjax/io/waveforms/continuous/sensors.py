"""Channels, their grouping into three-component sensors, and their division into spans."""

import collections
import dataclasses
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from seisjax.io.waveforms.continuous.runs import Run
from seisjax.io.waveforms.continuous.spans import Span

Window = tuple[int | None, int | None]

_HORIZONTAL_PAIRS = ("NE", "12", "23", "RT", "QT", "YX")
_KNET_COMPONENTS = {"UD": "Z", "NS": "N", "EW": "E"}
_VERTICAL_DIP_DEG = 80.0


class Skipped(NamedTuple):
    file: str
    trace_id: str
    reason: str


@dataclasses.dataclass(frozen=True, eq=False)
class Channel:
    """All the data of one trace id, or with independent files, those of one file."""

    trace_id: str
    record: str
    runs: tuple[Run, ...]
    window: Window = (None, None)

    @property
    def file(self) -> str:
        """The first file."""
        return self.runs[0].placed[0][1].file

    def spans(self, rate_hz: float | None = None, *, max_gap_s: float = 60.0) -> list[Span]:
        """One-component spans. With no rate, samples stay as recorded: one span for each rate."""
        return _spans([self], (1.0,), rate_hz, max_gap_s)


@dataclasses.dataclass(frozen=True, eq=False)
class Sensor:
    """The vertical and two horizontals of `station` (NET.STA.LOC); None for a missing one."""

    station: str
    channel_prefix: str
    record: str
    components: tuple[Channel | None, Channel | None, Channel | None]
    vertical_sign: float = 1.0
    notes: tuple[str, ...] = ()

    def spans(self, rate_hz: float, *, max_gap_s: float = 60.0) -> list[Span]:
        """Three-component spans on the vertical's grid."""
        return _spans(self.components, (self.vertical_sign, 1.0, 1.0), rate_hz, max_gap_s)


def group_sensors(
    channels: Sequence[Channel], dip_of: Callable[[Channel], float | None]
) -> tuple[list[Sensor], list[Skipped]]:
    """The sensors, and the channels left over where one has more than three."""
    groups: dict[tuple[str, str, str], dict[str, Channel]] = collections.defaultdict(dict)
    skipped = []
    for channel in channels:
        station, _, code = channel.trace_id.rpartition(".")
        prefix, component = _split_code(code)
        groups[channel.record, station, prefix].setdefault(component, channel)
    sensors = []
    for (record, station, prefix), members in groups.items():
        components, sign, notes = _orient(members, dip_of)
        sensors.append(Sensor(station, prefix, record, components, sign, notes))
    used = {id(channel) for sensor in sensors for channel in sensor.components}
    for channel in channels:
        if id(channel) not in used:
            reason = "its sensor already has a component in this direction"
            skipped.append(Skipped(channel.file, channel.trace_id, reason))
    return sensors, skipped


def _split_code(code: str) -> tuple[str, str]:
    if code[:2].upper() in _KNET_COMPONENTS and code[2:] in ("", "1", "2"):
        return code[2:], _KNET_COMPONENTS[code[:2].upper()]
    return code[:-1], code[-1:].upper()


def _orient(
    members: dict[str, Channel], dip_of: Callable[[Channel], float | None]
) -> tuple[tuple[Channel | None, Channel | None, Channel | None], float, tuple[str, ...]]:
    dips = {name: dip_of(channel) for name, channel in members.items()}
    upright = [n for n, dip in dips.items() if dip is not None and abs(dip) >= _VERTICAL_DIP_DEG]
    notes = []
    vertical = "Z" if "Z" in members else next(iter(upright), None)
    if vertical is None and not set(members) <= set("NERT") and set(members) != set("12"):
        vertical = next(name for name in sorted(members) if name not in set("NERT"))
        notes.append(
            f"no metadata gives a vertical dip, so {members[vertical].trace_id} was taken as "
            "the vertical"
        )
    rest = sorted(set(members) - {vertical})
    pair = max(_HORIZONTAL_PAIRS, key=lambda pair: len(set(pair).intersection(rest)))
    others = iter(name for name in rest if name not in set(pair))
    first, second = (name if name in rest else next(others, None) for name in pair)
    one, two, three = (None if n is None else members[n] for n in (vertical, first, second))
    if one is None:
        notes.append("no vertical component")
    if two is None or three is None:
        notes.append("no horizontal components" if two is three else "one horizontal is missing")
    points_down = vertical in upright and (dips[vertical] or 0.0) > 0
    return (one, two, three), -1.0 if points_down else 1.0, tuple(notes)


def _spans(
    components: Sequence[Channel | None],
    signs: tuple[float, ...],
    rate_hz: float | None,
    max_gap_s: float,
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
    window = next(channel.window for channel in components if channel)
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

    def position(time_ns: int) -> float:
        return (time_ns - anchor.start_ns) * rate / 1e9

    first = round(position(group[0][0].start_ns))
    stop = round(position(max(run.end_ns for run, _ in group)))
    if window[0] is not None:
        first = max(first, math.ceil(position(window[0])))
    if window[1] is not None:
        stop = min(stop, math.ceil(position(window[1])))
    runs = tuple(tuple(run for run, row in group if row == i) for i in range(len(trace_ids)))
    start_ns = anchor.start_ns + round(first * 1e9 / rate)
    return Span(trace_ids, start_ns, rate, stop - first, runs, signs, raw=rate_hz is None)
