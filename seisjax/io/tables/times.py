"""Times as people write them, to and from integer nanoseconds since 1970 (UTC)."""

import contextlib
import datetime
import decimal
import functools
import re
from collections.abc import Callable, Iterable, Sequence

NO_TIME = -(2**63)  # NumPy's and pandas' NaT as an integer

_EPOCH = datetime.datetime(1970, 1, 1)
_FIRST_SHORT_YEAR = 1950
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = (
    r"(?:(?:t|[ _,:]+|[.-](?=\d\d?[.:-]\d\d?[.:-]\d|\d{6}))(?P<hour>\d{1,2})"
    r"(?:(?P<mark>[: .-](?=\d\d?[: .-]\d)|:|)(?P<minute>\d\d|(?<=\D)\d)"
    r"(?:(?P=mark)(?P<second>\d\d|(?<=\D)\d)(?:[.,](?P<fraction>\d*))?)?)?"
    r"\s*(?P<half>[ap]\.?m\.?)?)?\s*(?:z|utc|gmt)?"
    r"(?:(?P<sign>[+-])(?P<zone_hour>\d\d?)(?::?(?P<zone_minute>\d\d))?)?"
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_ANY_ORDER = re.compile(r"(?P<fields>\d\d?([-/.])\d\d?\2(?:\d{4}|\d\d))(?!\d)")
_FORMS = [
    re.compile(date + _CLOCK)
    for date in (
        r"(?P<year>\d{4})[-/. _](?P<month>\d\d?)[-/. _](?P<day>\d\d?)",
        r"(?P<year>(?:19|20)\d\d)(?P<month>\d\d)(?P<day>\d\d)(?!\.)",
        r"(?P<year>\d{4})(?:[-,:/ _]|\.(?=\d{3}\D))(?P<day_of_year>\d{3})",
        _ANY_ORDER.pattern,
        r"(?P<year>\d\d)(?P<month>\d\d)(?P<day>\d\d)(?=[t _]\d)",
        r"(?P<year>\d{4})[- /](?P<name>[a-z]{3,9})[- /](?P<day>\d\d?)",
        _WEEKDAY + r"(?P<day>\d\d?)[- ]?(?P<name>[a-z]{3,9})\.?[- ]?(?P<year>\d{4}|\d\d)",
        _WEEKDAY + r"(?P<name>[a-z]{3,9})\.? (?P<day>\d\d?),? (?P<year>\d{4})",
    )
]
_ISO = re.compile(r"(\d{4}-\d\d-\d\d[T ][0-2]\d:\d\d:\d\d)(?:\.(\d{1,9}))?Z?", re.ASCII)
_RUN_TOGETHER = re.compile(r"^((?:19|20)\d{6})(?=\d{6}(?:[.,]\d*|\d{3})?z?$)")
_TWELVE_DIGITS = re.compile(r"\d{12}(?:[.,]\d*)?")
_NUMBER = re.compile(r"[+-]?\d{1,30}(?:[.,]\d*)?(?:e\+?\d\d?)?")
# What programs write for "no time": zero, a small negative number, or nines.
_PLACEHOLDER = re.compile(r"(?:-\d{1,6}|-?9{3,}|0+)(?:[.,]\d*)?")
_EXAMPLE = "write it like 2019-07-04T17:33:49.5"


def parse_time_ns(text: str) -> int:
    """Reads a date and time, or Unix time. Without a zone it is UTC. Raises ValueError."""
    return time_parser([text])(text)


def time_parser(texts: Iterable[str]) -> Callable[[str], int]:
    """A parser for one column, whose cells settle between them what one alone leaves open."""
    texts = [text.strip() for text in texts]
    dates = {match["fields"] for match in map(_ANY_ORDER.match, texts) if match}
    orders = [order for order in ("dmy", "mdy", "ymd") if all(_dates(d, [order]) for d in dates)]
    # Twelve digits are yymmddHHMMSS or yyyymmddHHMM if every such cell fits, else milliseconds.
    runs = list(filter(_TWELVE_DIGITS.fullmatch, texts))
    cuts = [cut for cut in (6, 8) if all(_is_time(f"{run[:cut]}t{run[cut:]}") for run in runs)]
    return functools.partial(_parse, orders=orders or ("dmy", "mdy", "ymd"), cuts=cuts)


def is_placeholder(text: str) -> bool:
    return bool(_PLACEHOLDER.fullmatch(text))


def lacks_seconds(text: str) -> bool:
    """Whether a time is written to the minute at best."""
    spelled = _spelled(text)
    if _TWELVE_DIGITS.fullmatch(spelled):
        return _is_time(f"{spelled[:8]}t{spelled[8:]}")
    match = next(filter(None, (form.fullmatch(spelled) for form in _FORMS)), None)
    return match is not None and match["second"] is None


def full_year(digits: str) -> int:
    """Two digits are a year from 1950 to 2049."""
    year = int(digits)
    return year if len(digits) > 2 else _FIRST_SHORT_YEAR + (year - _FIRST_SHORT_YEAR) % 100


def format_time(time_ns: int) -> str:
    """ISO 8601 UTC to the microsecond, or to the nanosecond where that is needed."""
    if time_ns == NO_TIME:
        return ""
    seconds, rest = divmod(int(time_ns), 10**9)
    fraction = f"{rest:09d}" if rest % 1000 else f"{rest // 1000:06d}"
    return f"{(_EPOCH + datetime.timedelta(seconds=seconds)).isoformat()}.{fraction}Z"


def _spelled(text: str) -> str:
    spelled = " ".join(text.lower().replace("\N{MINUS SIGN}", "-").split())
    spelled = _RUN_TOGETHER.sub(r"\1t", spelled)
    return re.sub(r"(?<=^\d{8}t\d{6})(?=\d{3}z?$)", ".", spelled)


def _parse(text: str, orders: Sequence[str] = (), cuts: Sequence[int] = ()) -> int:
    # Nearly every time is written so, and this way is several times faster.
    if iso := _ISO.fullmatch(text):
        with contextlib.suppress(ValueError):
            since = datetime.datetime.fromisoformat(iso[1]) - _EPOCH
            return _checked(int(since.total_seconds()) * 10**9 + int((iso[2] or "").ljust(9, "0")))
    spelled = _spelled(text)
    if cuts and _TWELVE_DIGITS.fullmatch(spelled):
        if len(cuts) > 1:
            raise ValueError(f"could have a year of two digits or of four; {_EXAMPLE}")
        spelled = f"{spelled[: cuts[0]]}t{spelled[cuts[0] :]}"
    for form in _FORMS:
        if match := form.fullmatch(spelled):
            return _checked(_from_parts(match.groupdict(), orders))
    if _NUMBER.fullmatch(spelled):
        return _checked(_from_unix_time(decimal.Decimal(spelled.replace(",", "."))))
    raise ValueError(f"is not a time; {_EXAMPLE}")


def _is_time(text: str) -> bool:
    try:
        _parse(text)
    except ValueError:
        return False
    return True


def _from_parts(parts: dict[str, str], orders: Sequence[str]) -> int:
    hour, minute, second, zone_hour, zone_minute = (
        int(parts[name] or 0) for name in ("hour", "minute", "second", "zone_hour", "zone_minute")
    )
    if parts["half"] and hour <= 12:
        hour = hour % 12 + (12 if parts["half"][0] == "p" else 0)
    # Second 60 is a leap second, or a catalogue's rounding of 59.996.
    if hour > 23 or minute > 59 or second > 60 or zone_hour > 14:
        raise ValueError("has no such time of day")
    zone_s = (zone_hour * 3600 + zone_minute * 60) * (-1 if parts["sign"] == "-" else 1)
    days = (_date(parts, orders) - _EPOCH.date()).days
    seconds = days * 86400 + hour * 3600 + minute * 60 + second - zone_s
    return seconds * 10**9 + int((parts["fraction"] or "")[:9].ljust(9, "0"))


def _date(parts: dict[str, str], orders: Sequence[str]) -> datetime.date:
    if fields := parts.get("fields"):
        dates = _dates(fields, orders)
        if len(dates) > 1:
            first = "the day or the month" if fields[-4:].isdigit() else "the day, month or year"
            raise ValueError(f"could have {first} first; {_EXAMPLE}")
        if not dates:
            raise ValueError("has no such date")
        return dates.pop()
    year = full_year(parts["year"])
    try:
        if "day_of_year" in parts:
            date = datetime.date(year, 1, 1) + datetime.timedelta(int(parts["day_of_year"]) - 1)
            return datetime.date(year if date.year == year else 0, date.month, date.day)
        month = _MONTHS.index(parts["name"][:3]) + 1 if "name" in parts else int(parts["month"])
        return datetime.date(year, month, int(parts["day"]))
    except (ValueError, OverflowError):
        raise ValueError("has no such date") from None


def _dates(fields: str, orders: Iterable[str]) -> set[datetime.date]:
    """What 04/07/19 can mean. With points, the month is never first."""
    dates = set()
    for order in orders:
        named = dict(zip(order, re.split("[-/.]", fields), strict=True))
        if len(named["y"]) > 1 and not (order == "mdy" and "." in fields):
            with contextlib.suppress(ValueError):
                dates.add(datetime.date(full_year(named["y"]), int(named["m"]), int(named["d"])))
    return dates


def _from_unix_time(number: decimal.Decimal) -> int:
    if abs(number) < 10**7:
        raise ValueError(f"could be a spreadsheet's day number or an offset; {_EXAMPLE}")
    # Seconds, milliseconds, microseconds and nanoseconds do not overlap between 1970 and 2262.
    for limit, nanoseconds in ((10**10, 10**9), (10**13, 10**6), (10**16, 10**3)):
        if abs(number) < limit:
            return round(number * nanoseconds)
    return round(number)


def _checked(time_ns: int) -> int:
    if not NO_TIME < time_ns < 2**63:
        raise ValueError("is outside the years 1678 to 2261")
    return time_ns
