"""Times as people write them, to and from integer nanoseconds since 1970 (UTC)."""

import datetime
import decimal
import re
from collections.abc import Iterable

NO_TIME = -(2**63)  # NumPy's and pandas' NaT as an integer

_EPOCH = datetime.datetime(1970, 1, 1)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = (
    r"(?:(?:t|[ _,:]+)(?P<hour>\d{1,2})(?::?(?P<minute>\d\d)"
    r"(?::?(?P<second>\d\d)(?:[.,](?P<fraction>\d*))?)?)?\s*(?P<half>[ap]m)?)?"
    r"\s*(?:z|utc|gmt)?(?:(?P<sign>[+-])(?P<zone_hour>\d\d?)(?::?(?P<zone_minute>\d\d))?)?"
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_EITHER_ORDER = r"(?P<first>\d\d?)[-/](?P<other>\d\d?)[-/](?P<year>\d{4})"
_FORMS = [
    re.compile(date + _CLOCK)
    for date in (
        r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
        r"(?P<year>(?:19|20)\d\d)(?P<month>\d\d)(?P<day>\d\d)",
        r"(?P<year>\d{4})[-,:/](?P<day_of_year>\d{3})",
        r"(?P<day>\d\d?)\.(?P<month>\d\d?)\.(?P<year>\d{4})",
        _EITHER_ORDER,
        _WEEKDAY + r"(?P<day>\d\d?)[- ](?P<name>[a-z]{3,9})\.?[- ](?P<year>\d{4})",
        _WEEKDAY + r"(?P<name>[a-z]{3,9})\.? (?P<day>\d\d?),? (?P<year>\d{4})",
    )
]
_RUN_TOGETHER = re.compile(r"^((?:19|20)\d{6})(?=\d{6}(?:\.\d*)?z?$)")
_NUMBER = re.compile(r"[+-]?\d+(?:[.,]\d*)?(?:e\+?\d\d?)?")
_EXAMPLE = "write it like 2019-07-04T17:33:49.5"


def parse_time_ns(text: str, *, day_first: bool | None = None) -> int:
    """Reads a date and time, or Unix time. Without a zone it is UTC. Raises ValueError."""
    spelled = _RUN_TOGETHER.sub(r"\1t", " ".join(text.lower().split()))
    for form in _FORMS:
        if match := form.fullmatch(spelled):
            return _checked(_from_parts(match.groupdict(), day_first))
    if _NUMBER.fullmatch(spelled):
        return _checked(_from_unix_time(decimal.Decimal(spelled.replace(",", "."))))
    raise ValueError(f"is not a time; {_EXAMPLE}")


def day_comes_first(texts: Iterable[str]) -> bool | None:
    """The order of day and month that dates such as 25/02/2024 prove for their column."""
    proofs = set()
    pattern = re.compile(_EITHER_ORDER)
    for match in filter(None, map(pattern.match, texts)):
        if int(match["first"]) > 12 or int(match["other"]) > 12:
            proofs.add(int(match["first"]) > 12)
    return proofs.pop() if len(proofs) == 1 else None


def format_time(time_ns: int) -> str:
    """ISO 8601 UTC to the microsecond, or to the nanosecond where that is needed."""
    if time_ns == NO_TIME:
        return ""
    seconds, rest = divmod(int(time_ns), 10**9)
    fraction = f"{rest:09d}" if rest % 1000 else f"{rest // 1000:06d}"
    return f"{(_EPOCH + datetime.timedelta(seconds=seconds)).isoformat()}.{fraction}Z"


def _from_parts(parts: dict[str, str], day_first: bool | None) -> int:
    hour, minute, second, zone_hour, zone_minute = (
        int(parts[name] or 0) for name in ("hour", "minute", "second", "zone_hour", "zone_minute")
    )
    if parts["half"] and hour <= 12:
        hour = hour % 12 + (12 if parts["half"] == "pm" else 0)
    # Second 60 is a leap second, or a catalogue's rounding of 59.996.
    if hour > 23 or minute > 59 or second > 60 or zone_hour > 14:
        raise ValueError("has no such time of day")
    zone_s = (zone_hour * 3600 + zone_minute * 60) * (-1 if parts["sign"] == "-" else 1)
    days = (_date(parts, day_first) - _EPOCH.date()).days
    seconds = days * 86400 + hour * 3600 + minute * 60 + second - zone_s
    return seconds * 10**9 + int((parts["fraction"] or "")[:9].ljust(9, "0"))


def _date(parts: dict[str, str], day_first: bool | None) -> datetime.date:
    if "first" in parts:
        first, other = int(parts["first"]), int(parts["other"])
        if day_first is None and first != other and max(first, other) <= 12:
            raise ValueError(f"could have the day or the month first; {_EXAMPLE}")
        if day_first is None:
            day_first = first > 12
        day, month = (first, other) if day_first else (other, first)
        parts = {**parts, "day": str(day), "month": str(month)}
    year = int(parts["year"])
    try:
        if "day_of_year" in parts:
            return datetime.datetime.strptime(f"{year} {parts['day_of_year']}", "%Y %j").date()
        month = _MONTHS.index(parts["name"][:3]) + 1 if "name" in parts else int(parts["month"])
        return datetime.date(year, month, int(parts["day"]))
    except ValueError:
        raise ValueError("has no such date") from None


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
