"""Sources to and from ObsPy events and the CMTSOLUTION format."""

import numpy as np
from obspy.core import event as quakeml

from seisjax.earth import source as measures
from seisjax.earth.source import TENSOR_NAMES, Location, Source
from seisjax.errors import InputError

_DYNE_CM_PER_NM = 1e7


def _one_line(text: str) -> str:
    return "".join(c if c.isascii() and c.isprintable() else "_" for c in text)


def cmtsolution_text(source: Source, name: str, description: str) -> str:
    """The Global CMT project's format; its tensor is in dyne cm."""
    start, centroid, magnitude = source.hypocentre, source.centroid, source.magnitude
    # The first line holds hundredths of a second; the time shift takes up the rest.
    time = start.time - start.time.microsecond % 10_000 / 1e6
    lines = [
        f" PDE {time.year:4d}{time.month:3d}{time.day:3d}{time.hour:3d}{time.minute:3d}"
        f"{time.second + time.microsecond / 1e6:6.2f}{start.latitude:9.4f}{start.longitude:10.4f}"
        f"{start.depth_km:6.1f}{magnitude:4.1f}{magnitude:4.1f} {_one_line(description)}",
        f"event name:     {_one_line(name).replace(' ', '_')}",
        f"time shift:{centroid.time - time:12.4f}",
        f"half duration:{source.half_duration_s:9.4f}",
        f"latitude:{centroid.latitude:14.4f}",
        f"longitude:{centroid.longitude:13.4f}",
        f"depth:{centroid.depth_km:17.4f}",
    ]
    for label, value in zip(TENSOR_NAMES, source.tensor * _DYNE_CM_PER_NM, strict=True):
        lines.append(f"M{label[2:]}:{value:19.6e}")
    return "\n".join(lines) + "\n"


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
    return quakeml.Event(
        resource_id=identifier("event"),
        event_type="earthquake",
        event_descriptions=[quakeml.EventDescription(_one_line(description), "earthquake name")],
        origins=[hypocentre, centroid],
        magnitudes=[magnitude],
        focal_mechanisms=[mechanism],
        preferred_origin_id=hypocentre.resource_id,
        preferred_magnitude_id=magnitude.resource_id,
        preferred_focal_mechanism_id=mechanism.resource_id,
    )


def from_obspy_event(event: quakeml.Event) -> Source:
    """The event's moment tensor at its centroid; the half duration is scaled if it has none."""
    mechanisms = [event.preferred_focal_mechanism(), *event.focal_mechanisms]
    solutions = [m.moment_tensor for m in mechanisms if m and m.moment_tensor]
    solution = next((s for s in solutions if s.tensor is not None), None)
    tensor = np.array([solution and solution.tensor[name] for name in TENSOR_NAMES], float)
    if solution is None or not np.isfinite(tensor).all() or not tensor.any():
        raise InputError(
            "the event has no moment tensor; give a CMTSOLUTION, ndk or QuakeML with one"
        )
    origins = [o for o in (event.preferred_origin(), *event.origins) if o is not None]
    origins = [o for o in origins if None not in (o.time, o.latitude, o.longitude, o.depth)]
    if not origins:
        raise InputError("the event has no origin with a time, a place and a depth")
    centroids = [o for o in origins if o.resource_id == solution.derived_origin_id]
    centroids += [o for o in origins if o.origin_type == "centroid"]
    hypocentres = [o for o in origins if o.origin_type != "centroid"]
    hypocentre, centroid = (
        Location(o.time, float(o.latitude), float(o.longitude), o.depth / 1e3)
        for o in ((hypocentres + origins)[0], (centroids + origins)[0])
    )
    release = solution.source_time_function
    if release is not None and release.duration is not None:
        return Source(hypocentre, centroid, tensor, abs(release.duration) / 2)
    half_duration_s = measures.typical_half_duration_s(measures.scalar_moment(tensor))
    return Source(hypocentre, centroid, tensor, half_duration_s)
