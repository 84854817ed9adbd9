"""Groups channels into three-component sensors."""

import collections
import dataclasses
import functools
import re
from collections.abc import Iterable, Iterator, Sequence

from seisjax.io.overrides import Overrides
from seisjax.io.stations.book import MetadataConflict, StationBook
from seisjax.io.stations.codes import split_code
from seisjax.io.stations.directions import Direction, orient
from seisjax.io.stations.epochs import ChannelEpoch
from seisjax.io.waveforms.continuous.sensors import Channel, Sensor, Skipped

_HORIZONTAL_PAIRS = ("NE", "12", "23", "RT", "QT", "LT", "YX")
_LEVEL_NAMES = frozenset("NERT")
_TAKEN = "its sensor already has a component in this direction; see --channels and --channel_map"

# The channels of one record of a sensor, by component.
_Members = dict[str, Channel]


def group_sensors(
    channels: Sequence[Channel], book: StationBook | None, overrides: Overrides
) -> tuple[list[Sensor], dict[Channel, Skipped]]:
    """The sensors, and the channels left over where one has more than three."""
    codes = collections.defaultdict(set)
    for channel in channels:
        station, _, code = channel.trace_id.rpartition(".")
        codes[station].add(code)
    names = {
        f"{station}.{code}": (station, *split_code(code, codes[station]))
        for station in codes
        for code in codes[station]
    }
    by_sensor: dict[tuple[str, str], dict[str, _Members]] = collections.defaultdict(dict)
    for channel in channels:
        station, prefix, letter = names[channel.trace_id]
        by_sensor[station, prefix].setdefault(channel.record, {}).setdefault(letter, channel)
    sensors = [
        _sensor(*name, members, book, overrides)
        for name, records in by_sensor.items()
        for members in _joined(list(records.values()))
    ]
    sensors.sort(key=lambda sensor: (sensor.record, f"{sensor.station}.{sensor.channel_prefix}"))
    used = {channel for sensor in sensors for channel in sensor.components}
    return sensors, {c: Skipped(c.file, c.trace_id, _TAKEN) for c in channels if c not in used}


def _joined(records: list[_Members]) -> list[_Members]:
    """Independent files that hold other components of the same time are one record.

    Names decide first, since many records may carry one placeholder time.
    """
    if len({letter for members in records for letter in members}) < 2:
        return records
    by_name = collections.defaultdict(list)
    for members in records:
        by_name[_name_less_component(members) if len(members) < 3 else id(members)].append(members)
    records = [members for alike in by_name.values() for members in _joined_in_time(alike)]
    whole = [members for members in records if len(members) >= 3]
    return whole + list(_joined_in_time(members for members in records if len(members) < 3))


def _name_less_component(members: _Members) -> str:
    letter, channel = next(iter(members.items()))
    code = re.escape(channel.trace_id.rpartition(".")[2])
    alone = rf"(?<![a-z0-9]){re.escape(letter)}(?![a-z0-9])"
    return re.sub(f"{code}|{alone}", "", channel.record, flags=re.IGNORECASE)


def _joined_in_time(records: Iterable[_Members]) -> Iterator[_Members]:
    """Each joins the earlier one that lacks its components and shares most of its time."""
    timed = [(*_extent(members), members) for members in records]
    waiting: list[tuple[int, int, _Members]] = []
    for start, end, members in sorted(timed, key=lambda entry: entry[:2]):
        yield from (other for _, stop, other in waiting if stop <= start or len(other) >= 3)
        waiting = [entry for entry in waiting if entry[1] > start and len(entry[2]) < 3]
        fitting = [
            ((min(end, stop) - start) / (max(end, stop) - first), other)
            for first, stop, other in waiting
            if other.keys().isdisjoint(members)
            and 2 * (min(end, stop) - start) > min(end - start, stop - first)
        ]
        if fitting:
            max(fitting, key=lambda entry: entry[0])[1].update(members)
        else:
            waiting.append((start, end, members))
    yield from (members for *_, members in waiting)


def _extent(members: _Members) -> tuple[int, int]:
    runs = [run for channel in members.values() for run in channel.runs]
    return min(run.start_ns for run in runs), max(run.end_ns for run in runs)


def _sensor(
    station: str, prefix: str, members: _Members, book: StationBook | None, overrides: Overrides
) -> Sensor:
    pieces = [channel.first_piece for channel in members.values()]
    if book is None:
        # Thousands of triggered records often share a few sensors.
        stated = tuple((piece.trace_id, piece.dip_deg) for piece in pieces)
        found = _directions_by_header(stated, overrides)
    else:
        start_ns = next(iter(members.values())).window.start_ns
        epochs = [_epoch(book, p.trace_id, p.dip_deg, max(p.start_ns, start_ns)) for p in pieces]
        found = orient(epochs, None, overrides)
    directions = dict(zip(members, found, strict=True))
    vertical, guesses = _vertical(directions)
    rest = sorted(members.keys() - {vertical})
    pair = max(_HORIZONTAL_PAIRS, key=lambda pair: len(set(pair).intersection(rest)))
    others = (letter for letter in rest if letter not in set(pair))
    first, second = (letter if letter in rest else next(others, None) for letter in pair)
    one, two, three = (None if n is None else members[n] for n in (vertical, first, second))
    notes = [*guesses, *["no vertical component"] * (one is None)]
    if two is None or three is None:
        notes.append("no horizontal components" if two is three else "one horizontal is missing")
    down = vertical is not None and (directions[vertical].dip_deg or 0.0) >= 80
    record = next(channel.record for channel in (one, two, three) if channel)
    return Sensor(station, prefix, record, (one, two, three), 1.0 - 2 * down, (*notes,), guesses)


@functools.lru_cache(maxsize=2**12)
def _directions_by_header(
    stated: tuple[tuple[str, float | None], ...], overrides: Overrides
) -> list[Direction]:
    return orient([_epoch(StationBook(), *each, 0) for each in stated], None, overrides)


def _epoch(book: StationBook, trace_id: str, dip_deg: float | None, time_ns: int) -> ChannelEpoch:
    header = None if dip_deg is None else {"sac": {"cmpinc": dip_deg + 90}}
    try:
        found = book.lookup(trace_id, time_ns, header)
    except MetadataConflict:
        return ChannelEpoch(trace_id)
    # Only the vertical matters here, so a doubt about an azimuth deserves no note.
    return found if found.dip_deg is None else dataclasses.replace(found, azimuth_deg=None)


def _vertical(directions: dict[str, Direction]) -> tuple[str | None, tuple[str, ...]]:
    """The vertical's letter, and what was assumed or overruled to find it."""
    notes = [note for each in directions.values() for note in each.notes]
    notes = [note for note in notes if "azimuth" not in note and "recorded as" not in note]
    upright = sorted(letter for letter, each in directions.items() if each.is_vertical)
    # Of three slanted or unknown axes, one has to stand in the vertical's place.
    unknown = sorted(n for n, each in directions.items() if each.dip_deg != 0)
    unknown = [letter for letter in unknown if letter not in _LEVEL_NAMES]
    if not upright and unknown and directions.keys() != {"1", "2"}:
        upright = ["Z"] if "Z" in unknown else unknown
        code = directions[upright[0]].trace_id.rpartition(".")[2]
        notes.append(f"no axis is upright, so {code} is taken as the vertical (see --channel_map)")
    return "Z" if "Z" in upright else next(iter(upright), None), tuple(dict.fromkeys(notes))
