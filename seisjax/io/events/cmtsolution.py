"""The Global CMT project's formats, read by fields because every code spaces them differently."""

import dataclasses
import datetime
import math
import re
from collections.abc import Iterator

from seisjax.errors import InputError
from seisjax.io.events.event import DEPTH_RANGE_KM, TENSOR_LABELS, Centroid, Event, magnitude_of

_DYNE_CM_PER_NM = 1e7
_EPOCH = datetime.datetime(1970, 1, 1)
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?"
# Fixed columns let a negative number touch the one before it.
_NEXT = r"(?:[\s,]+|(?=-))"
_HYPOCENTRE = re.compile(
    r"(?<!\d)(\d{4}|\d\d)[\s/-]+(\d\d?)[\s/-]+(\d\d?)[\sT]+(\d\d?)[\s:]+(\d\d?)[\s:]+(\d\d?(?:\.\d*)?)"
    rf"Z?(?:{_NEXT}({_NUMBER}){_NEXT}({_NUMBER}){_NEXT}({_NUMBER})((?:\s+{_NUMBER}){{0,2}}))?"
)
_FIELD = re.compile(
    r"\s*(event[ _]*name|time[ _]*shift|half[ _]*duration|hdur|f0|lat\w*|lon\w*|depth|m[rtp]{2})"
    r"\s*(?:\([^)]*\))?\s*[:=\s]\s*(.*)",
    re.IGNORECASE,
)
_FIELD_NAMES = {"eve": "name", "tim": "time shift", "hal": "half duration", "hdu": "half duration"}
_FIELD_NAMES |= {"f0": "half duration", "lat": "latitude", "lon": "longitude", "dep": "depth"}
_FIELD_NAMES |= {f"m{m[i]}{m[3 - i]}": m for m in TENSOR_LABELS for i in (1, 2)}
# Subfaults that bring first lines of their own start within this of each other.
_RUPTURE_S, _RUPTURE_DEG = 600.0, 15.0
_NO_TENSOR = "its moment tensor is not used"
_CATALOGUE_NAME = re.compile(r"[A-Z]?\d{6,14}[A-Z]")


def read_cmtsolution(text: str) -> Iterator[Event | InputError]:
    """Each event, or what is wrong with it. The subfaults of a finite source make one event."""
    groups: list[list[Event]] = []
    for number, first_line, fields in _blocks(text):
        try:
            event = _block_event(first_line, fields)
        except (ValueError, OverflowError) as error:
            yield InputError(f"line {number}: {error}")
            continue
        if groups and _is_subfault(event, groups[-1]):
            groups[-1].append(event)
        else:
            groups.append([event])
    for group in groups:
        first = min(group, key=lambda event: event.time_ns)
        if len(group) > 1:
            centroids = tuple(centroid for event in group for centroid in event.centroids)
            notes = [f"the file's {len(group)} point sources are taken as subfaults of one event"]
            if broken := sum(_NO_TENSOR in "".join(event.notes) for event in group):
                notes.append(f"{broken} of the subfaults lack a number, and are left out")
            notes += [note for note in first.notes if _NO_TENSOR not in note]
            size = magnitude_of(centroids)
            first = dataclasses.replace(first, magnitude=size, notes=(*notes,), centroids=centroids)
        yield first


def read_ndk(text: str) -> Iterator[Event | InputError]:
    """Each event, or what is wrong with it."""
    lines = [(number, line) for number, line in enumerate(text.splitlines(), 1) if line.strip()]
    for place in range(2, len(lines)):
        if lines[place][1].lstrip().startswith("CENTROID:"):
            try:
                yield _ndk_event(*(line for _, line in lines[place - 2 : place + 2]))
            except (ValueError, OverflowError) as error:
                yield InputError(f"line {lines[place - 2][0]}: {error}")


def cmtsolution_text(event: Event, description: str = "") -> str:
    """A block for each of the event's centroids, with the tensor in dyne cm."""
    # The first line holds hundredths of a second; the time shift takes up the rest.
    start_ns = event.time_ns - event.time_ns % 10**7
    time = _EPOCH + datetime.timedelta(microseconds=start_ns // 1000)
    magnitude = 0.0 if math.isnan(event.magnitude) else event.magnitude
    lines = []
    for centroid in event.centroids:
        lines += [
            f" PDE {time.year:4d}{time.month:3d}{time.day:3d}{time.hour:3d}{time.minute:3d}"
            f"{time.second + time.microsecond / 1e6:6.2f}{event.latitude:9.4f}"
            f"{event.longitude:10.4f}{event.depth_km:6.1f} {magnitude:3.1f} {magnitude:3.1f} "
            f"{one_line(description)}",
            f"event name:     {one_line(event.name).replace(' ', '_') or 'EVENT'}",
            f"time shift:{(centroid.time_ns - start_ns) / 1e9:12.4f}",
            f"half duration:{centroid.half_duration_s or 0.0:9.4f}",
            f"latitude:{centroid.latitude:14.4f}",
            f"longitude:{centroid.longitude:13.4f}",
            f"depth:{centroid.depth_km:17.4f}",
        ]
        for label, value in zip(TENSOR_LABELS, centroid.tensor, strict=True):
            lines.append(f"{label}:{value * _DYNE_CM_PER_NM:19.6e}")
    return "\n".join(lines) + "\n"


def one_line(text: str) -> str:
    return "".join(c if c.isascii() and c.isprintable() else "_" for c in text)


def _blocks(text: str) -> Iterator[tuple[int, str, dict[str, str]]]:
    """Each block's line number, first line and fields. One with no first line keeps the last."""
    start, first_line, fields = 1, "", dict[str, str]()
    for number, whole in enumerate(text.splitlines(), 1):
        line = whole[:300]
        if line.lstrip().startswith(("#", "!")):
            continue
        field = _FIELD.match(line)
        name = _FIELD_NAMES.get(field[1][:3].lower()) if field else None
        is_first = not field and _HYPOCENTRE.search(line)
        if fields and (is_first or name in fields):
            yield start, first_line, fields
            start, fields = number, {}
        if is_first:
            start, first_line = number, line
        elif field and name:
            fields[name] = field[2].strip()
    if fields:
        yield start, first_line, fields


def _block_event(first_line: str, fields: dict[str, str]) -> Event:
    def number(name: str, default: float = math.nan) -> float:
        found = re.match(rf"{_NUMBER}(?![^\s!#])", fields.get(name, ""))
        return _float(found[0]) if found else math.nan if name in fields else default

    time_ns, place, magnitude = _hypocentre(first_line)
    shift_s = number("time shift", 0.0)
    if math.isnan(shift_s):
        raise ValueError("the time shift is not a number")
    half_duration_s = abs(number("half duration"))
    centroid = Centroid(
        time_ns + round(shift_s * 1e9),
        number("latitude"),
        number("longitude"),
        number("depth"),
        tuple(number(label) / _DYNE_CM_PER_NM for label in TENSOR_LABELS),
        None if math.isnan(half_duration_s) else half_duration_s,
    )
    event = _event(time_ns, place, magnitude, fields.get("name", ""), centroid)
    wanted = ("latitude", "longitude", "depth", *TENSOR_LABELS)
    if lacking := [name for name in wanted if math.isnan(number(name))]:
        return event.noted(f"{_NO_TENSOR}: no number for {', '.join(lacking)}")
    return event


def _ndk_event(first: str, second: str, third: str, fourth: str = "") -> Event:
    time_ns, place, magnitude = _hypocentre(first[:300])
    # Columns touch where a number fills its own, so the decimals tell where each ends.
    decimals = (1, 1, 2, 2, 2, 2, 1)
    found = re.match(r"\s*CENTROID:" + "".join(rf"\s*(-?\d*\.\d{{{n}}})" for n in decimals), third)
    fields = found.groups() if found else third.split()[1:8]
    exponent = re.match(r"\s*(\d\d)", fourth)
    values = re.findall(r"-?\d*\.\d{3}", fourth[exponent.end() : 200]) if exponent else []
    if len(fields) < 7 or len(values) < 12 or not exponent:
        raise ValueError("expected a centroid and a moment tensor")
    shift_s, latitude, longitude, depth_km = map(float, fields[::2])
    half_duration = re.search(r"HD:\s*(\d+\.?\d*)", second)
    centroid = Centroid(
        time_ns + round(shift_s * 1e9),
        latitude,
        longitude,
        depth_km,
        tuple(float(f"{value}e{int(exponent[1]) - 7}") for value in values[:12:2]),
        float(half_duration[1]) if half_duration else None,
    )
    return _event(time_ns, place, magnitude, second.split()[0], centroid)


def _hypocentre(line: str) -> tuple[int, tuple[float, ...], float]:
    """The origin time; the latitude, longitude and depth if given; the larger magnitude."""
    found = _HYPOCENTRE.search(line)
    if not found:
        raise ValueError("expected a first line like PDE 2015 9 16 22 54 32.90 -31.57 -71.67 22.4")
    year, month, day, hour, minute = map(int, found.groups()[:5])
    if len(found[1]) == 2:
        year += 1900 if year >= 60 else 2000
    # Rounding gives second 60, and sometimes minute 60 with it.
    if hour > 24 or minute > 60 or float(found[6]) >= 61:
        raise ValueError("the origin has no such time of day")
    try:
        days = (datetime.datetime(year, month, day) - _EPOCH).days
    except ValueError:
        raise ValueError(f"the origin's date, {year} {month} {day}, does not exist") from None
    time_ns = ((days * 24 + hour) * 60 + minute) * 60 * 10**9 + round(float(found[6]) * 1e6) * 1000
    place = tuple(_float(text) for text in found.groups()[6:9] if text)
    return time_ns, place, max(map(_float, (found[10] or "").split()), default=0.0) or math.nan


def _event(
    time_ns: int, place: tuple[float, ...], magnitude: float, name: str, centroid: Centroid
) -> Event:
    centroids = (centroid,) * centroid.is_usable
    magnitude = magnitude_of(centroids) if centroids else magnitude
    notes: tuple[str, ...] = ()
    # Simulation codes read only the time from the first line, so its place is often a leftover.
    if centroids and not (any(place[:2]) and abs(place[0]) <= 90 and abs(place[1]) <= 360):
        place, notes = centroid[1:4], ("the first line gives no place; the centroid's is used",)
    elif not place:
        raise ValueError("the event has no place")
    elif centroids and not DEPTH_RANGE_KM[0] <= place[2] <= DEPTH_RANGE_KM[1]:
        notes = (f"the first line gives a depth of {place[2]:g} km; the centroid's is used",)
        place = (*place[:2], centroid.depth_km)
    latitude, longitude, depth_km = place
    event = Event(time_ns, latitude, longitude, depth_km, magnitude, name, "", notes, centroids)
    if centroids and event.degrees_from(*centroid[1:3]) > _RUPTURE_DEG:
        note = f"the first line's place, {latitude:g} {longitude:g}, is far from the centroid"
        return _event(time_ns, centroid[1:4], magnitude, name, centroid).noted(
            f"{note}; the centroid's is used"
        )
    return event


def _is_subfault(event: Event, group: list[Event]) -> bool:
    first, last = group[0], group[-1]
    if abs(event.time_ns - first.time_ns) > _RUPTURE_S * 1e9:
        return False
    if event.time_ns == first.time_ns:
        # An entry that is listed twice must not double the moment.
        return event.centroids != last.centroids or not event.centroids
    # First lines that differ mean a catalogue, unless the names say otherwise.
    is_numbered = re.sub(r"\d{1,5}$", "", event.name) == re.sub(r"\d{1,5}$", "", first.name)
    is_numbered &= event.name == first.name or not re.search(r"\d{7}", event.name)
    is_near = first.degrees_from(event.latitude, event.longitude) <= _RUPTURE_DEG
    return is_near and is_numbered and not _CATALOGUE_NAME.fullmatch(event.name)


def _float(text: str) -> float:
    return float(text.lower().replace("d", "e"))
