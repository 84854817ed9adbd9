"""QuakeML and ObsPy's events. Only origins, magnitudes and tensors are read, an event at a time.

ObsPy's own reader builds every pick, and drops an event whose type is outside the schema.
"""

import contextlib
import io
import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple
from xml.etree import ElementTree
from xml.sax.saxutils import escape

from seisjax.errors import InputError, first_line
from seisjax.io.events.cmtsolution import one_line
from seisjax.io.events.event import TENSOR_LABELS, Centroid, Event, depth_or_assumed, magnitude_of
from seisjax.io.tables.times import format_time, parse_time_ns

_BULKY = {"pick", "arrival", "amplitude", "stationMagnitude"}


class _Origin(NamedTuple):
    id: str
    is_centroid: bool
    time_ns: int
    latitude: float
    longitude: float
    depth_m: float


class _Tensor(NamedTuple):
    origin_id: str
    values: tuple[float, ...]
    duration_s: float


def read_quakeml(content: bytes) -> Iterator[Event | InputError]:
    """Each event, or what is wrong with it. A file that is cut off gives those before the cut."""
    try:
        for _, element in ElementTree.iterparse(io.BytesIO(content.lstrip())):
            element.tag = element.tag.rpartition("}")[2]
            if element.tag == "event":
                try:
                    yield _from_element(element)
                except InputError as error:
                    yield InputError(f"{element.get('publicID', 'an event')}: {error}")
            if element.tag == "event" or element.tag in _BULKY:
                element.clear()
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        yield InputError(f"the XML is damaged or cut off ({first_line(error)})")


def from_obspy(event: Any, *, assume_depth: bool = False) -> Event:
    """The hypocentre, never the centroid if there is another origin. Raises InputError."""

    def preferred_first(items: list[Any], preferred: Any) -> list[Any]:
        return sorted(items, key=lambda item: item.resource_id != preferred)

    origins = [
        _Origin(
            str(o.resource_id),
            o.origin_type == "centroid",
            o.time.ns,
            *map(_float, (o.latitude, o.longitude, o.depth)),
        )
        for o in preferred_first(event.origins, event.preferred_origin_id)
        if o.time is not None and (assume_depth or o.depth is not None)
    ]
    mechanisms = preferred_first(event.focal_mechanisms, event.preferred_focal_mechanism_id)
    tensors = [
        _Tensor(
            str(solution.derived_origin_id),
            tuple(_float(solution.tensor[f"m_{label[1:]}"]) for label in TENSOR_LABELS),
            _float(getattr(solution.source_time_function, "duration", None)),
        )
        for solution in (mechanism.moment_tensor for mechanism in mechanisms)
        if solution is not None and solution.tensor is not None
    ]
    sizes = [_float(m.mag) for m in preferred_first(event.magnitudes, event.preferred_magnitude_id)]
    names = [d.text for d in event.event_descriptions if d.type == "earthquake name"]
    return _event(origins, tensors, sizes, names)


def quakeml_text(event: Event) -> str:
    """The hypocentre, the magnitude and the first centroid, with every digit."""
    prefix = "smi:local/seisjax/" + re.sub(r"\W", "", format_time(event.time_ns))

    def value(name: str, number: Any) -> str:
        return f"<{name}><value>{number}</value></{name}>"

    def origin(kind: str, place: Event | Centroid) -> str:
        return (
            f'<origin publicID="{prefix}/{kind}">{value("time", format_time(place.time_ns))}'
            f"{value('latitude', place.latitude)}{value('longitude', place.longitude)}"
            f"{value('depth', round(place.depth_km * 1e3, 6))}<type>{kind}</type></origin>"
        )

    lines = [f"<preferredOriginID>{prefix}/hypocenter</preferredOriginID>"]
    lines.append(origin("hypocenter", event))
    if event.name:
        text = f"<text>{escape(one_line(event.name))}</text>"
        lines.append(f"<description>{text}<type>earthquake name</type></description>")
    if not math.isnan(event.magnitude):
        size = value("mag", event.magnitude)
        lines.append(f'<magnitude publicID="{prefix}/magnitude">{size}</magnitude>')
    for centroid in event.centroids[:1]:
        lines += [
            origin("centroid", centroid),
            f'<focalMechanism publicID="{prefix}/mechanism">',
            f'<momentTensor publicID="{prefix}/tensor">',
            f"<derivedOriginID>{prefix}/centroid</derivedOriginID>",
            f"<tensor>{''.join(map(value, TENSOR_LABELS, centroid.tensor))}</tensor>",
        ]
        if centroid.half_duration_s is not None:
            release = f"<type>triangle</type><duration>{2 * centroid.half_duration_s}</duration>"
            lines.append(f"<sourceTimeFunction>{release}</sourceTimeFunction>")
        lines.append("</momentTensor></focalMechanism>")
    return "\n".join(
        [
            '<?xml version="1.0" encoding="utf-8"?>',
            '<q:quakeml xmlns="http://quakeml.org/xmlns/bed/1.2"'
            ' xmlns:q="http://quakeml.org/xmlns/quakeml/1.2">',
            f'<eventParameters publicID="{prefix}"><event publicID="{prefix}/event">',
            *lines,
            "</event></eventParameters></q:quakeml>\n",
        ]
    )


def _from_element(event: ElementTree.Element) -> Event:
    def text(element: ElementTree.Element, path: str) -> str:
        return (element.findtext(path) or "").strip()

    def preferred_first(tag: str) -> list[ElementTree.Element]:
        preferred = text(event, f"preferred{tag[0].upper()}{tag[1:]}ID")
        return sorted(event.findall(tag), key=lambda item: item.get("publicID") != preferred)

    origins = []
    for each in preferred_first("origin"):
        with contextlib.suppress(ValueError):
            time_ns = parse_time_ns(text(each, "time/value"))
            place = (_float(text(each, f"{n}/value")) for n in ("latitude", "longitude", "depth"))
            is_centroid = text(each, "type").lower() == "centroid"
            origins.append(_Origin(each.get("publicID", ""), is_centroid, time_ns, *place))
    tensors = [
        _Tensor(
            text(solution, "derivedOriginID"),
            tuple(_float(text(solution, f"tensor/{label}/value")) for label in TENSOR_LABELS),
            _float(text(solution, "sourceTimeFunction/duration")),
        )
        for mechanism in preferred_first("focalMechanism")
        for solution in mechanism.findall("momentTensor")
    ]
    sizes = [_float(text(each, "mag/value")) for each in preferred_first("magnitude")]
    descriptions = event.findall("description")
    names = [text(d, "text") for d in descriptions if text(d, "type") == "earthquake name"]
    found = _event(origins, tensors, sizes, names)
    if text(event, "type") == "not existing":
        return found.noted('the catalogue gives its event type as "not existing"')
    return found


def _event(
    origins: list[_Origin], tensors: list[_Tensor], sizes: list[float], names: list[str]
) -> Event:
    """Each list has the preferred item first."""
    origins = [o for o in origins if not math.isnan(o.latitude + o.longitude)]
    if not origins:
        raise InputError("the event has no origin with a time, a place and a depth")
    origin = min(origins, key=lambda o: (math.isnan(o.depth_m), o.is_centroid))
    depth_km, notes = depth_or_assumed(origin.depth_m / 1e3)
    solutions = []
    for tensor in tensors:
        at = min(
            origins, key=lambda o: (math.isnan(o.depth_m), o.id != tensor.origin_id, -o.is_centroid)
        )
        half_s = None if math.isnan(tensor.duration_s) else abs(tensor.duration_s) / 2
        solutions.append(Centroid(*at[2:5], at.depth_m / 1e3, tensor.values, half_s))
    centroids = tuple(each for each in solutions if each.is_usable)[:1]
    magnitude = next((size for size in sizes if not math.isnan(size)), magnitude_of(centroids))
    name = next(filter(None, names), "")
    return Event(*origin[2:5], depth_km, magnitude, name, "", notes, centroids)


def _float(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        return math.nan
