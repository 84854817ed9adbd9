"""Catalogues as tables. A row that cannot be read costs only itself."""

import math
import re
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from seisjax.errors import InputError
from seisjax.io.events.event import DEPTH_RANGE_KM, Event, depth_or_assumed
from seisjax.io.tables import Table, cells, read_table
from seisjax.io.tables.angles import angle_cells, parse_degrees
from seisjax.io.tables.times import lacks_seconds, time_parser

_PREFIXES = ("", "event_", "ev_", "evt_", "origin_", "source_", "hypo_", "hypocenter_")


def _spellings(names: str, suffixes: str = "") -> tuple[str, ...]:
    ends = ("", *(f"_{suffix}" for suffix in suffixes.split()))
    return tuple(f"{p}{name}{end}" for p in _PREFIXES for name in names.split() for end in ends)


# A header's last word can turn the sign: "Lon (W)".
_ALIASES = {
    "time": _spellings("time origin_time datetime timestamp origin ot otime utc", "utc ut gmt"),
    "date": _spellings("date", "utc ut gmt"),
    "latitude": (*_spellings("latitude lat", "deg degrees n deg_n"), "evla"),
    "latitude_s": _spellings("latitude_s lat_s latitude_deg_s lat_deg_s"),
    "longitude": (*_spellings("longitude lon long lng", "deg degrees e deg_e"), "evlo"),
    "longitude_w": _spellings("longitude_w lon_w long_w longitude_deg_w lon_deg_w"),
    "depth_km": _spellings("depth_km dep_km depth_in_km z_km"),
    "depth_m": _spellings("depth_m dep_m depth_in_m"),
    "depth": (*_spellings("depth dep"), "evdp"),
    "magnitude": (*_spellings("magnitude mag"), "mw", "mww", "m", "ms", "mb", "ml"),
    "name": ("event", "event_id", "event_name", "evid", "id", "public_id", "source_id"),
}


def read_catalogue(path: Path) -> Iterator[Event | InputError]:
    """Each row's event, or what is wrong with it. Raises InputError if it is no catalogue."""
    table = read_table(path, aliases=_ALIASES).with_whole_times()
    table.require("time")
    depths_km, notes = _depths_km(table)
    columns: dict[str, tuple[list[str], Callable[[str], float]]] = {
        "time": (table.text("time"), time_parser(table.text("time"))),
        "latitude": (angle_cells(table, "latitude", "NS"), lambda text: parse_degrees(text, "NS")),
        "longitude": (
            angle_cells(table, "longitude", "EW"),
            lambda text: parse_degrees(text, "EW"),
        ),
    }
    rows = zip(depths_km, table.text("magnitude"), table.text("name"), strict=True)
    for index, (depth_km, size, name) in enumerate(rows):
        try:
            values = [_cell(key, texts[index], parse) for key, (texts, parse) in columns.items()]
            if isinstance(depth_km, InputError):
                raise depth_km
            depth_km, assumed = depth_or_assumed(depth_km)
            place = (int(values[0]), values[1], values[2], depth_km)
            rounded = ("its origin time has no seconds",) * lacks_seconds(columns["time"][0][index])
            yield Event(*place, _magnitude(size), name, notes=notes + assumed + rounded)
        except InputError as error:
            yield InputError(f"row {table.row_numbers[index]}: {error}")


def _cell(column: str, text: str, parse: Callable[[str], float]) -> float:
    try:
        return parse(text)
    except ValueError as error:
        problem = f"{text[:80]!r} {error}" if text else "is empty"
        raise InputError(f"{column} {problem}") from None


def _depths_km(table: Table) -> tuple[list[float | InputError], tuple[str, ...]]:
    column = next((name for name in ("depth_km", "depth", "depth_m") if name in table), "depth")
    texts = table.text(column)
    comma = table.decimal_comma or any(map(cells.proves_decimal_comma, texts))

    def parse(text: str) -> float:
        # Bulletins mark a fixed depth with a letter.
        number = re.sub(r"(?i)(?<=[\d.]) *(km|[fgnd*?])$", "", text)
        return cells.parse_number(number, decimal_comma=comma)

    depths: list[float | InputError] = []
    for text in texts:
        try:
            depths.append(_cell("depth", text, parse))
        except InputError as error:
            depths.append(error)
    known = np.array([d for d in depths if isinstance(d, float) and d > 0])
    is_too_deep = column == "depth" and 2 * np.sum(known > DEPTH_RANGE_KM[1]) > len(known)
    if column != "depth_m" and not is_too_deep:
        return depths, ()
    note = ("the catalogue's depths are too large for kilometres, and are read as metres",)
    return [d / 1e3 if isinstance(d, float) else d for d in depths], note * bool(is_too_deep)


def _magnitude(text: str) -> float:
    found = re.search(r"-?\d+(?:[.,]\d+)?", text[:80].replace("\N{MINUS SIGN}", "-"))
    return float(found[0].replace(",", ".")) if found else math.nan
