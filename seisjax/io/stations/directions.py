"""Which way each channel points, weighing its code, its metadata and its SAC header.

Stated angles outrank a code, unless they cannot be what they claim. Each guess and each
disagreement leaves a note.
"""

import collections
import math
from collections.abc import Sequence
from typing import NamedTuple

from seisjax.io.overrides import NO_OVERRIDES, Overrides
from seisjax.io.stations.codes import split_code
from seisjax.io.stations.epochs import ChannelEpoch, degrees_apart

# A channel within this of level, or of upright, counts as that.
_NEAR_DEG = 10.0
# A horizontal further than this from the direction of its name deserves a note.
_OFF_NAME_DEG = 20.0
_LEVEL_NAMES = frozenset("NERT")


class Direction(NamedTuple):
    """None stands for "not known". Dip is SEED's: -90 points up.

    Attributes:
        trace_id: The id after `--channel_map`.
        sensor: That id less the component, the same for all of a sensor's channels.
        component: Z for any channel that its name or a guess makes vertical; else its letter.
    """

    trace_id: str
    sensor: str
    component: str
    azimuth_deg: float | None
    dip_deg: float | None
    notes: tuple[str, ...] = ()

    @property
    def is_vertical(self) -> bool:
        return self.dip_deg is not None and _is_upright(self.dip_deg)


def orient(
    epochs: Sequence[ChannelEpoch],
    back_azimuths_deg: Sequence[float] | None = None,
    overrides: Overrides = NO_OVERRIDES,
) -> list[Direction]:
    """One direction for each of `StationBook.lookup`'s results. Pass a station's channels together.

    Without back azimuths, R and T have only the azimuths that are stated.
    """
    ids = [overrides.mapped(epoch.trace_id).rpartition(".") for epoch in epochs]
    codes = collections.defaultdict(set)
    for place, _, code in ids:
        codes[place].add(code)
    sensors: dict[str, dict[int, Direction]] = collections.defaultdict(dict)
    for index, (epoch, (place, _, code)) in enumerate(zip(epochs, ids, strict=True)):
        prefix, letter = split_code(code, codes[place])
        angles = _angle(epoch.azimuth_deg), _angle(epoch.dip_deg)
        stated = Direction(f"{place}.{code}", f"{place}.{prefix}", letter, *angles)
        if stated.trace_id != epoch.trace_id:
            stated = _remapped(stated, epoch.trace_id.rpartition(".")[2])
        sensors[stated.sensor][index] = stated

    found = {}
    for members in sensors.values():
        in_header = [epochs[index].direction_in_header for index in members]
        weighed = _weigh_dips(list(members.values()), any(in_header))
        letters = {each.component for each in weighed}
        for index, each, is_header in zip(members, weighed, in_header, strict=True):
            back = math.nan if back_azimuths_deg is None else back_azimuths_deg[index]
            # Beside L and no Q, T lies across a structure and not across the ray.
            if "L" in letters and "Q" not in letters:
                back = math.nan
            found[index] = _weigh_azimuth(each, back, is_header)
    return [found[index] for index in range(len(epochs))]


def _angle(degrees: float | None) -> float | None:
    """None for a mark such as -12345 or 999."""
    return degrees if degrees is not None and abs(degrees) <= 720 else None


def _is_upright(dip_deg: float) -> bool:
    return abs(abs(dip_deg) - 90) <= _NEAR_DEG


def _noted(direction: Direction, note: str, **changes: float | str | None) -> Direction:
    return direction._replace(notes=(*direction.notes, note), **changes)  # type: ignore[arg-type]


def _remapped(stated: Direction, old_code: str) -> Direction:
    """The user's word outranks angles that only repeat the old name, or that contradict it."""
    new, old, dip = stated.component, split_code(old_code)[1], stated.dip_deg
    stated = _noted(stated, f"recorded as {old_code or 'a channel with no code'}")
    if new != old and new in _LEVEL_NAMES | {"Z"}:
        contradicts = dip is not None and _is_upright(dip) != (new == "Z")
        if contradicts or (old in _LEVEL_NAMES and new != "Z"):
            return stated._replace(azimuth_deg=None, dip_deg=None)
    return stated


def _weigh_dips(members: list[Direction], in_header: bool) -> list[Direction]:
    letters = {each.component for each in members}
    vertical = _vertical_letter(letters)
    level = set(_LEVEL_NAMES) - ({"R", "T"} if "Q" in letters else set())
    if vertical == "Z" or letters == {"1", "2"}:
        level |= set("123XY")
    dips = [(each.component, each.dip_deg) for each in members if each.dip_deg is not None]

    def misfits(shift: float) -> int:
        upright = sum(_is_upright(dip + shift) for _, dip in dips)
        return max(upright - 1, 0) + sum(
            abs(dip + shift) > 90
            or (letter == "Z" and abs(dip + shift) <= _NEAR_DEG)
            or (letter in level and _is_upright(dip + shift))
            for letter, dip in dips
        )

    # SAC's inclination is 90 degrees more than SEED's dip, and each is found in the other's place.
    shift = 90.0 if in_header else -90.0
    only_placeholders = all(dip == 0 for _, dip in dips)
    if misfits(0.0) and not misfits(shift) and not only_placeholders:
        note = "the metadata's dip holds an angle from the vertical, and is read as one"
        note = "SAC cmpinc holds a dip, and is read as one" if in_header else note
        members = [
            each if each.dip_deg is None else _noted(each, note, dip_deg=each.dip_deg + shift)
            for each in members
        ]
    source = "SAC cmpinc" if in_header else "the metadata's dip"
    upright = [each for each in members if each.is_vertical]
    # One upright channel beside a level Z is a sensor that was wired or laid that way.
    is_swapped = len(upright) == 1 and any(
        each.component == "Z" and each.dip_deg == 0 for each in members
    )
    if vertical != "Z" and any(each.component not in level for each in upright):
        vertical = next(each.component for each in upright if each.component not in level)
    return [
        each
        if is_swapped and each.dip_deg is not None
        else _weigh_dip(each, vertical, level, source)
        for each in members
    ]


def _vertical_letter(letters: set[str]) -> str | None:
    """The component that would be the vertical if nothing else were known."""
    if "Z" in letters:
        return "Z"
    if "W" in letters or {"U", "V"} <= letters:
        return None  # U, V and W are the three slanted axes of a symmetric sensor.
    return next((letter for letter in ("U", "V", "D", "3", "") if letter in letters), None)


def _weigh_dip(each: Direction, vertical: str | None, level: set[str], source: str) -> Direction:
    letter, dip = each.component, each.dip_deg
    code = each.trace_id.rpartition(".")[2]
    if dip is not None and abs(dip) > 90:
        each, dip = _noted(each, f"{source} is out of range, and is not used", dip_deg=None), None
    if letter == "Z" and dip == 0:
        return _noted(each, f"{source} makes {code} level, but it is taken as up", dip_deg=-90.0)
    if letter in level and dip is not None and _is_upright(dip):
        return _noted(each, f"{source} makes {code} upright, but it is taken as level", dip_deg=0.0)
    if dip is not None:
        return each
    if letter == vertical and (letter == "Z" or each.azimuth_deg in (None, 0)):
        each = each._replace(component="Z", dip_deg=90.0 if letter == "D" else -90.0)
        if letter in ("Z", "U"):
            return each
        name = code or "the channel with no code"
        note = f"no dip is stated, so {name} is taken as the vertical (see --channel_map)"
        return _noted(each, note)
    is_level = letter in level or each.azimuth_deg is not None or vertical is not None
    return each._replace(dip_deg=0.0) if is_level else each


def _weigh_azimuth(each: Direction, back_azimuth_deg: float, in_header: bool) -> Direction:
    stated, letter = each.azimuth_deg, each.component
    if each.dip_deg is not None and abs(each.dip_deg) == 90 or (each.is_vertical and not stated):
        return each._replace(azimuth_deg=stated or 0.0)
    by_name = {"N": 0.0, "E": 90.0, "R": back_azimuth_deg + 180, "T": back_azimuth_deg + 270}
    named = by_name.get(letter, math.nan) % 360
    if math.isnan(named):
        return each
    if stated is None:
        return each._replace(azimuth_deg=named)
    apart, code = degrees_apart(stated, named), each.trace_id.rpartition(".")[2]
    source = "SAC cmpaz" if in_header else "the metadata's azimuth"
    conflict = f"{source} of {code} is {stated:.0f} and its name says {named:.0f}"
    # Rotating in ObsPy renames the channels and leaves their headers as they were.
    is_stale = stated % 90 == 0 or _OFF_NAME_DEG < apart < 180 - _OFF_NAME_DEG
    if in_header and letter in "RT" and is_stale:
        each = each._replace(azimuth_deg=named)
        return _noted(each, f"{conflict}: the name is used") if apart > 1 else each
    return _noted(each, f"{conflict}: {stated:.0f} is used") if apart > _OFF_NAME_DEG else each
