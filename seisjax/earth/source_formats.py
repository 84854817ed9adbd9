"""Sources to and from events, ObsPy's events and the CMTSOLUTION format."""

from collections.abc import Sequence

import numpy as np
from obspy import UTCDateTime
from obspy.core import event as quakeml

from seisjax.earth import source as measures
from seisjax.earth.source import TENSOR_NAMES, Location, Source
from seisjax.errors import InputError
from seisjax.io.events import cmtsolution
from seisjax.io.events.event import Centroid, Event
from seisjax.io.events.quakeml import from_obspy


def sources_of(event: Event) -> list[Source]:
    """The event's tensor, or one for each subfault. A missing half duration is scaled."""
    if not event.centroids:
        where = f" in {event.file}" if event.file else ""
        raise InputError(
            f"the event{where} has no moment tensor; give a CMTSOLUTION, ndk or QuakeML with one"
            + "".join(f" ({note})" for note in event.notes if "tensor" in note)
        )
    sources = []
    for centroid in event.centroids:
        tensor, half_duration_s = np.array(centroid.tensor), centroid.half_duration_s
        if half_duration_s is None:
            half_duration_s = measures.typical_half_duration_s(measures.scalar_moment(tensor))
        sources.append(Source(_location(event), _location(centroid), tensor, half_duration_s))
    return sources


def source_of(event: Event) -> Source:
    """The event's tensor, such as `EventData.event`'s. Raises InputError if it has none.

    Subfaults become the point source with their summed tensor, their mean place and time, and
    their spread in time.
    """
    first, *_ = sources = sources_of(event)
    if len(sources) == 1:
        return first
    weights = [measures.scalar_moment(source.tensor) or 1.0 for source in sources]
    west = first.centroid.longitude - 180
    places = np.array(
        [
            (s.time_shift_s, c.latitude, (c.longitude - west) % 360 + west, c.depth_km)
            for s, c in ((source, source.centroid) for source in sources)
        ]
    )
    shift_s, latitude, longitude, depth_km = np.average(places, 0, weights).tolist()
    # A triangle's variance is a sixth of its half duration squared.
    squares = 6 * (places[:, 0] - shift_s) ** 2 + [s.half_duration_s**2 for s in sources]
    time = first.hypocentre.time + shift_s
    return Source(
        first.hypocentre,
        Location(time, latitude, (longitude + 180) % 360 - 180, depth_km),
        np.sum([source.tensor for source in sources], axis=0),
        float(np.sqrt(np.average(squares, weights=weights))),
    )


def from_obspy_event(event: quakeml.Event) -> Source:
    """The event's moment tensor at its centroid."""
    return source_of(from_obspy(event))


def as_event(sources: Sequence[Source], name: str = "") -> Event:
    """One event with these sources, which share a hypocentre, as its subfaults."""
    centroids = tuple(
        Centroid(*_fields(s.centroid), tuple(map(float, s.tensor)), float(s.half_duration_s))
        for s in sources
    )
    magnitude = measures.moment_magnitude(np.sum([s.tensor for s in sources], axis=0))
    return Event(*_fields(sources[0].hypocentre), magnitude, name, centroids=centroids)


def cmtsolution_text(source: Source, name: str, description: str) -> str:
    """The Global CMT project's format; its tensor is in dyne cm."""
    return cmtsolution.cmtsolution_text(as_event([source], name), description)


def as_obspy_event(source: Source, description: str) -> quakeml.Event:
    """An event with the hypocentre (preferred), the centroid, Mw and the mechanism."""

    def identifier(part: str) -> str:
        stamp = source.hypocentre.time.strftime("%Y%m%dT%H%M%S")
        return f"smi:local/seisjax/{stamp}/{part}"

    hypocentre, centroid = (
        quakeml.Origin(
            resource_id=identifier(kind),
            origin_type=kind,
            time=place.time,
            latitude=place.latitude,
            longitude=place.longitude,
            depth=1e3 * place.depth_km,
        )
        for kind, place in (("hypocenter", source.hypocentre), ("centroid", source.centroid))
    )
    magnitude = quakeml.Magnitude(
        resource_id=identifier("magnitude"),
        mag=round(source.magnitude, 2),
        magnitude_type="Mw",
        origin_id=centroid.resource_id,
    )
    tensor = quakeml.MomentTensor(
        resource_id=identifier("tensor"),
        derived_origin_id=centroid.resource_id,
        moment_magnitude_id=magnitude.resource_id,
        scalar_moment=measures.scalar_moment(source.tensor),
        tensor=quakeml.Tensor(**dict(zip(TENSOR_NAMES, map(float, source.tensor), strict=True))),
        double_couple=measures.double_couple_share(source.tensor),
        source_time_function=quakeml.SourceTimeFunction("triangle", 2 * source.half_duration_s),
    )
    first, second = (quakeml.NodalPlane(*plane) for plane in measures.nodal_planes(source.tensor))
    mechanism = quakeml.FocalMechanism(
        resource_id=identifier("mechanism"),
        triggering_origin_id=hypocentre.resource_id,
        nodal_planes=quakeml.NodalPlanes(first, second),
        moment_tensor=tensor,
    )
    name = cmtsolution.one_line(description)
    return quakeml.Event(
        resource_id=identifier("event"),
        event_type="earthquake",
        event_descriptions=[quakeml.EventDescription(name, "earthquake name")],
        origins=[hypocentre, centroid],
        magnitudes=[magnitude],
        focal_mechanisms=[mechanism],
        preferred_origin_id=hypocentre.resource_id,
        preferred_magnitude_id=magnitude.resource_id,
        preferred_focal_mechanism_id=mechanism.resource_id,
    )


def _location(place: Event | Centroid) -> Location:
    return Location(UTCDateTime(ns=place.time_ns), place.latitude, place.longitude, place.depth_km)


def _fields(place: Location) -> tuple[int, float, float, float]:
    return place.time.ns, float(place.latitude), float(place.longitude), float(place.depth_km)
