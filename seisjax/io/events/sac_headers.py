"""What SAC headers say of the event, and which files to believe when they disagree."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from seisjax.errors import InputError
from seisjax.io.events.event import DEPTH_RANGE_KM, Event, depth_or_assumed

_REFERENCE_IS_ORIGIN = 11
# Headers that differ by less than this were written from one hypocentre.
_AGREE_S, _AGREE_DEG, _AGREE_KM = 1.0, 0.05, 2.0


class Claim(NamedTuple):
    """One file's event. Without `has_origin`, its time is only the file's reference time."""

    event: Event
    has_origin: bool


def claim_of(sac: Mapping[str, Any], start_ns: int) -> Claim | None:
    """None if the headers give no place that could be an event's."""
    latitude, longitude, depth, magnitude, begin_s, origin_s = (
        float(sac.get(name, math.nan)) for name in ("evla", "evlo", "evdp", "mag", "b", "o")
    )
    if not (latitude or longitude or depth > 0):
        return None
    # Older SAC files give the depth in metres.
    in_metres = not DEPTH_RANGE_KM[0] <= depth <= DEPTH_RANGE_KM[1]
    depth_km, notes = depth_or_assumed(depth / 1e3 if in_metres else depth)
    has_origin = math.isfinite(origin_s) or sac.get("iztype") == _REFERENCE_IS_ORIGIN
    shift_s = sum(s for s in (origin_s, -begin_s) if math.isfinite(s))
    time_ns = start_ns + round(shift_s * 1e9)
    try:
        event = Event(time_ns, latitude, longitude, depth_km, magnitude, notes=notes)
    except InputError:
        return None
    return Claim(event, has_origin)


def agree(one: Event, other: Event) -> bool:
    is_near = one.degrees_from(other.latitude, other.longitude) <= _AGREE_DEG
    is_near &= abs(one.depth_km - other.depth_km) <= _AGREE_KM
    return is_near and abs(one.time_ns - other.time_ns) <= _AGREE_S * 1e9


def majority(claims: Sequence[tuple[Claim, str]]) -> Event:
    """The event that most of these files give; each claim comes with its file's name."""
    timed = [pair for pair in claims if pair[0].has_origin]
    with_depth = [pair for pair in timed or claims if not pair[0].event.notes]
    camps: list[tuple[Event, list[str]]] = []
    for claim, name in with_depth or timed or claims:
        camp = next((names for event, names in camps if agree(event, claim.event)), None)
        if camp is None:
            camps.append((claim.event, camp := []))
        camp.append(name)
    camps.sort(key=lambda camp: -len(camp[1]))
    (event, names), others = camps[0], camps[1:]
    notes = []
    if not timed:
        if 2 * len(names) <= len(claims):
            raise InputError(
                "the SAC headers give the event's place but no origin time: `o` is not set, and "
                "their reference times differ. Set `o`, add an event file, or give --event"
            )
        notes.append("the SAC header `o` is not set; the reference time is taken as the origin")
    if others:
        other, (name, *_) = others[0]
        notes.append(
            f"the SAC headers disagree on the event: that of {len(names)} of {len(claims)} files "
            f"is used, but {name} gives {other.describe()}"
        )
    file = f"the SAC headers of {names[0]}" + f" and {len(names) - 1} more" * (len(names) > 1)
    return event.noted(*notes).found_in(file)
