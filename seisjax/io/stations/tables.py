"""Stations in a plain table with a header: a row for each station, sensor or channel."""

import dataclasses
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from seisjax.errors import InputError, warn
from seisjax.io.codes import Codes
from seisjax.io.stations.epochs import ChannelEpoch
from seisjax.io.stations.lists import warn_of_lines
from seisjax.io.stations.responses import BrokenResponse, parse_units
from seisjax.io.stations.stages import assemble
from seisjax.io.tables import NO_TIME, TRACE_ID_ALIASES, Table, cells, read_table
from seisjax.io.tables.angles import angle_cells, parse_degrees
from seisjax.io.tables.reading import column_names


def _spellings(names: str, suffixes: str = "") -> tuple[str, ...]:
    starts, ends = ("", "station_", "sta_", "st_", "site_"), ("", *suffixes.split())
    return tuple(
        f"{start}{name}{end}" for start in starts for name in names.split() for end in ends
    )


_STATION = ("station", *TRACE_ID_ALIASES["station"], "stn", "stat", "sta_code", "kstnm", "net_sta")
# Tables of towns and of earthquakes have these too.
_ANY_NAME = ("code", "id", "site", "name")
_ALIASES = {
    "station": (*_STATION, "trace_id", *TRACE_ID_ALIASES["trace_id"], *_ANY_NAME),
    "network": (*TRACE_ID_ALIASES["network"], "knetwk"),
    "location": TRACE_ID_ALIASES["location"],
    "channel": (*TRACE_ID_ALIASES["channel"], "channels", "channel_prefix", "instrument"),
    "component": ("components", "comp"),
    "latitude": (*_spellings("latitude lat", "deg degrees dd n deg_n"), "stla"),
    "latitude_s": _spellings("latitude_s lat_s latitude_deg_s lat_deg_s"),
    "longitude": (*_spellings("longitude lon long lng", "deg degrees dd e deg_e"), "stlo"),
    "longitude_w": _spellings("longitude_w lon_w long_w longitude_deg_w lon_deg_w"),
    "elevation_m": (*_spellings("elevation elev ele elv altitude alt height", "m masl"), "stel"),
    "elevation_km": _spellings("elevation_km elev_km ele_km elv_km altitude_km alt_km height_km"),
    "start": ("start_time", "start_date", "begin_time", "on_date", "installed"),
    "end": ("end_time", "end_date", "off_date", "removed"),
    "azimuth": ("azimuth_deg",),
    "dip": ("dip_deg",),
    "sensitivity": ("scale", "response"),
    "units": ("unit", "scale_units", "input_units", "sensitivity_units", "type"),
}
# In a table with such a column, a place may be the earthquake's.
_OF_EVENTS = re.compile(
    r"(event|ev|evt|source|origin)_?(id|idx|index|name|time|la|lo|dp|lat|lon|dep).*|event|origin|"
    r"mag|magnitude|m[wlb]|phase.*|pick.*|[ps]_(time|arrival|pick).*|arrival.*|"
    r"time(stamp)?|trace_name"
)
_LINES_SEARCHED = 60


def is_station_table(text: str, file_name: str) -> bool:
    """Whether the start of a file has a header of stations, with numbers under it."""
    lines = [line[:2000] for line in text.split("\n", 4 * _LINES_SEARCHED) if line.strip(',;\t" ')]
    for number, line in enumerate(lines[:_LINES_SEARCHED]):
        if not (re.search("(?i)lat|stla", line) and re.search("(?i)lon|lng|stlo", line)):
            continue
        headers = re.split("[,;\t|]" if re.search("[,;\t|]", line) else " +", line.strip())
        names = set(column_names(headers, _ALIASES))
        has_place = names & {"latitude", "latitude_s"} and names & {"longitude", "longitude_w"}
        if "station" in names and has_place:
            own = set(map(cells.normal_name, headers))
            is_sure = (
                names & {"network", "elevation_m", "elevation_km"} or "sta" in file_name.lower()
            )
            is_sure = is_sure or "station" in column_names(headers, {"station": _STATION})
            has_rows = any(re.search(r"\d\D+\d", row) for row in lines[number + 1 : number + 4])
            return bool(is_sure and has_rows and not any(map(_OF_EVENTS.fullmatch, own)))
    return False


def read_station_table(path: Path) -> list[ChannelEpoch]:
    """A row that cannot be read costs only itself. Raises InputError if none can."""
    table = read_table(path, required=["station"], aliases=_ALIASES)
    angles = angle_cells(table, "latitude", "NS"), angle_cells(table, "longitude", "EW")
    # An epoch that is still open may end in 2599.
    ends = [
        "" if re.search(r"\b(2[3-9]|[3-9]\d)\d\d[-/]", end) else end for end in table.text("end")
    ]
    table = dataclasses.replace(table, columns=table.columns | {"end": ends})
    times = [table.times_ns(name, required=False).tolist() for name in ("start", "end")]
    commas = (cells.proves_decimal_comma(text) for column in angles for text in column)
    comma = table.decimal_comma or any(commas)
    epochs: list[ChannelEpoch] = []
    bad = []
    for row, (latitude, longitude, *span) in enumerate(zip(*angles, *times, strict=True)):
        try:
            place = (
                _angle("latitude", latitude, "NS", 90),
                _angle("longitude", longitude, "EW", 360),
            )
            start, end = (None if time == NO_TIME else time for time in span)
            epochs += _row_epochs(table, row, comma, (start, end, *place))
        except InputError as error:
            bad.append(f"row {table.row_numbers[row]}: {error}")
    swapped = sum("swapped" in problem for problem in bad)
    if bad and (not epochs or swapped > 1):
        raise InputError(next(problem for problem in bad if "swapped" in problem or not swapped))
    warn_of_lines(str(path), bad)
    heights = table.text("elevation_m")
    if all(re.fullmatch(r"-?\d\.\d{3}", text) for text in heights) and len(set(heights)) > 1:
        warn(f"{path}: elevations such as {heights[0]} are read as metres; use elevation_km for km")
    return epochs


def _parsed(column: str, text: str, parse: Callable[[str], float]) -> float:
    try:
        return parse(text)
    except ValueError as error:
        raise InputError(f"{column} {f'{text[:80]!r} {error}' if text else 'is empty'}") from None


def _angle(column: str, text: str, letters: str, most: float) -> float:
    degrees = _parsed(column, text, lambda text: parse_degrees(text, letters))
    if abs(degrees) > most:
        hint = " (are the columns swapped?)" * (abs(degrees) <= 360)
        raise InputError(f"{column} {degrees:g} is beyond {most} degrees{hint}")
    return degrees


def _row_epochs(
    table: Table, row: int, comma: bool, when_and_where: tuple[Any, Any, float, float]
) -> Iterator[ChannelEpoch]:
    def text(column: str) -> str:
        return table.columns[column][row] if column in table else ""

    def number(column: str, cell: str | None = None) -> float | None:
        cell = text(column) if cell is None else cell
        value = _parsed(column, cell, lambda text: cells.parse_number(text, decimal_comma=comma))
        return value if abs(value) < 1e30 else None

    if not text("station"):
        raise InputError("station is empty")
    # Under "location" may stand the name of a village.
    has_location = "location" in table and len(text("location")) <= 3
    location = text("location") if has_location else "*"
    codes = Codes.from_cells(text("network"), text("station"), location, text("channel"))
    # No height is known to the millimetre, so the comma in 2,500 groups thousands.
    metres = text("elevation_m").removesuffix("m").strip()
    elevation_m = number("elevation_m", metres if comma else re.sub(r",(?=\d{3}\b)", "", metres))
    if (elevation_km := number("elevation_km")) is not None:
        elevation_m = 1e3 * elevation_km
    if elevation_m is not None and abs(elevation_m) > 12_000:
        elevation_m = None  # Such as SAC's -12345.
    channels = _channels(codes.channel, text("component").upper())
    if not channels:
        trace_id = codes._replace(location=codes.location or "*", channel="*").id
        yield ChannelEpoch(trace_id, *when_and_where, elevation_m=elevation_m)
        return
    gains = _sensitivities(text("sensitivity"), len(channels))
    angles = (number("azimuth"), number("dip")) if len(channels) == 1 else (None, None)
    for channel, gain in zip(channels, gains, strict=True):
        units = _units(text("units"), channel)
        response = assemble((), number("sensitivity", gain), None, units)
        trace_id = codes._replace(channel=channel).id
        yield ChannelEpoch(trace_id, *when_and_where, *angles, response, None, elevation_m)


def _channels(channel: str, component: str) -> list[str]:
    """From HHZ, from a list, or from HH with components such as E,N,Z. Otherwise none."""
    if re.fullmatch(r"\w\w[?*]?", channel) and re.fullmatch(r"[ZNERT123,; ]+", component):
        return [channel[:2] + letter for letter in re.findall(r"\w", component)]
    listed = re.split("[,; ]+", channel or component)
    return listed if all(re.fullmatch(r"[A-Z]\w\w", code) for code in listed) else []


def _sensitivities(text: str, count: int) -> list[str]:
    """One for all the row's channels, or one each. A "response" may be a file's name."""
    if not re.fullmatch(r"[-+\d.,;eE ]*", text):
        return [""] * count
    listed = re.split("[,; ]+", text)
    return listed if len(listed) == count else [text] * count


def _units(text: str, channel: str) -> str:
    try:
        parse_units(text)
    except BrokenResponse:
        return "M/S**2" if channel[1] == "N" else "M/S"
    return text
