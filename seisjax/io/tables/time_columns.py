"""Joins a time that a table spreads over several columns."""

import re
from collections.abc import Mapping

from seisjax.io.tables.cells import MISSING_WORDS
from seisjax.io.tables.times import full_year, is_placeholder

Columns = Mapping[str, list[str]]

_TIME_OF_DAY = re.compile(r"\d\d?:\d\d?(?::\d\d?(?:[.,]\d*)?)?(?:[ a-zA-Z+-].*)?|\d{6}(?:[.,]\d*)?")
_OWNERS = ("pick_", "arrival_", "phase_", "", "origin_", "event_")
_PARTS = {
    "date": ("date", "date_utc", "utc_date", "yyyymmdd", "ymd"),
    "year": ("year", "yr", "yyyy", "yy"),
    "month": ("month", "mon", "mo", "mm"),
    "day": ("day", "dy", "dd", "da"),
    "day_of_year": ("julday", "jday", "doy", "day_of_year", "julian_day"),
    "hour": ("hour", "hr", "hh"),
    "minute": ("minute", "min", "mn", "mi"),
    "hour_minute": ("hrmn", "hhmm", "hourmin"),
    "second": ("second", "seconds", "sec", "secs", "ss", "sc"),
    "millisecond": ("millisecond", "msec"),
    "microsecond": ("microsecond", "usec"),
}


def whole_times(columns: Columns, name: str) -> list[str] | None:
    """The column's cells, each time of day with its date in front.

    With no such column, `time` is made of the date, hour, minute and second; or it is None.
    """
    if name in columns:
        clocks = {t for t in set(columns[name]) if _TIME_OF_DAY.fullmatch(t)}
        dates = _dates(columns, name) if clocks else None
        if dates is None:
            return columns[name]
        pairs = zip(dates, columns[name], strict=True)
        return [f"{_day(date)} {text}" if text in clocks else text for date, text in pairs]
    dates, clock = (_dates(columns, name), _clocks(columns)) if name == "time" else (None, None)
    if dates is None or clock is None:
        return dates if dates and any(":" in date for date in dates) else None
    return [f"{_day(date)} {text}" if text else "" for date, text in zip(dates, clock, strict=True)]


def _part(columns: Columns, part: str, owner: str = "") -> list[str] | None:
    names = (f"{each}{n}" for each in (f"{owner}_", *_OWNERS) for n in _PARTS[part])
    # pandas writes whole numbers as 7.0 in a column that has an empty cell.
    return next(([t.removesuffix(".0") for t in columns[n]] for n in names if n in columns), None)


def _dates(columns: Columns, name: str) -> list[str] | None:
    owner = name.split("_")[0]
    if (dates := _part(columns, "date", owner)) is not None:
        return dates
    years, months, days, days_of_year = (
        _part(columns, part, owner) for part in ("year", "month", "day", "day_of_year")
    )
    years = [str(full_year(y)) if re.fullmatch(r"\d\d?", y) else y for y in years or ()]
    if years and months and days:
        return ["-".join(row) for row in zip(years, months, days, strict=True)]
    if years and (days := days_of_year or days):
        return [f"{year}-{day:0>3}" for year, day in zip(years, days, strict=True)]
    return None


def _day(date: str) -> str:
    """A spreadsheet adds midnight to a date."""
    return re.sub(r"[ T]0?0:00(?::00(?:\.0*)?)?Z?$", "", date)


def _clocks(columns: Columns) -> list[str] | None:
    hours, minutes = _part(columns, "hour"), _part(columns, "minute")
    # In `yyyy mm dd hh mm ss`, the second `mm` is the minute.
    minutes = minutes or next(
        (columns[n] for n in columns if n.startswith("mm.") or (n == "mm" and "mo" in columns)),
        None,
    )
    if hours and minutes:
        clocks = [f"{hour}:{minute}" for hour, minute in zip(hours, minutes, strict=True)]
    elif both := _part(columns, "hour_minute"):
        clocks = [f"{text.zfill(4)[:-2]}:{text.zfill(4)[-2:]}" for text in both]
    else:
        return None
    if not (seconds := _part(columns, "second")):
        return clocks
    for part, digits in (("millisecond", 3), ("microsecond", 6)):
        if fractions := _part(columns, part):
            seconds = [f"{s}.{f.zfill(digits)}" for s, f in zip(seconds, fractions, strict=True)]
    return [
        "" if _is_absent(second) else f"{clock}:{_plain(second)}"
        for clock, second in zip(clocks, seconds, strict=True)
    ]


def _plain(second: str) -> str:
    is_exponent = re.fullmatch(r"\d+\.?\d*[eE][+-]?\d\d?", second)
    return f"{float(second):.9f}" if is_exponent else second


def _is_absent(second: str) -> bool:
    return second.lower() in MISSING_WORDS or (is_placeholder(second) and second[0] != "0")
