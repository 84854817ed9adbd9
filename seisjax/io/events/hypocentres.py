"""Hypocentres from QuakeML, CMTSOLUTION, ndk, CSV catalogues and SAC headers.

Only the hypocentre is read, never the centroid, so that every format gives the same result.
"""

import functools
import io
import math
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import obspy

from seisjax.errors import InputError, first_line, warn
from seisjax.io.events.event import Event
from seisjax.io.events.quakeml import from_obspy
from seisjax.io.file_kinds import file_kind
from seisjax.io.files import read_bytes
from seisjax.io.tables import format_time, read_table

_DEPTH_RANGE_KM = (-10.0, 800.0)
# Two agencies' solutions for one earthquake differ by less than this.
_SAME_TIME_S = 30.0
_SAME_PLACE_DEG = 3.0
# A record may start this long after its event (at the first arrival), or before it.
_RECORD_LEAD_S = (-1800.0, 7200.0)
_FORMAT_PREFERENCE = ("CMTSOLUTION", "QUAKEML", "NDK", "CSV")
_SAC_REFERENCE_IS_ORIGIN = 11
_CATALOGUE_ALIASES = {
    "time": ("origin_time", "datetime", "date_time", "time_utc", "origin", "date"),
    "latitude": ("lat", "event_lat", "latitude_deg", "evla"),
    "longitude": ("lon", "long", "event_lon", "longitude_deg", "evlo"),
    "depth_km": ("depth", "dep", "evdp"),
    "magnitude": ("mag", "mw"),
    "name": ("event", "event_id", "event_name", "id"),
}


def read_events(files: Iterable[Path]) -> list[Event]:
    """The events in the files, with one that several files describe counted once."""
    found = [_read_file(path, path.stat().st_mtime_ns) for path in files]
    events: list[Event] = []
    for _, listed in sorted(found, key=lambda pair: _FORMAT_PREFERENCE.index(pair[0])):
        known = np.array([event.time_ns for event in events], np.int64)
        for event in listed:
            near = np.flatnonzero(abs(known - event.time_ns) <= _SAME_TIME_S * 1e9)
            if not any(event.is_same_as(events[i]) for i in near):
                events.append(event)
    return events


def choose_event(events: Sequence[Event], name: str, record_start_ns: int) -> Event:
    """The only event, or the one named like the folder, or the one nearest the records' start."""
    named = [event for event in events if event.name == name]
    if len(events) == 1 or len(named) == 1:
        return (named or events)[0]
    low, high = _RECORD_LEAD_S
    near = [event for event in events if low <= (event.time_ns - record_start_ns) / 1e9 <= high]
    if not near:
        raise InputError(
            f"none of the {len(events)} events is near the records' start, "
            f"{format_time(record_start_ns)}"
        )
    chosen = min(near, key=lambda event: abs(event.time_ns - record_start_ns))
    if len(near) > 1:
        warn(
            f"{name}: {len(near)} events fit the records; using the one at "
            f"{format_time(chosen.time_ns)}. Give --event to choose."
        )
    return chosen


def from_sac_header(stats: Any) -> Event | None:
    sac = stats.get("sac", {})
    has_origin = "o" in sac or sac.get("iztype") == _SAC_REFERENCE_IS_ORIGIN
    if not (has_origin and all(name in sac for name in ("evla", "evlo", "evdp"))):
        return None
    # Older SAC files give the depth in metres.
    depth = float(sac["evdp"])
    in_metres = not _DEPTH_RANGE_KM[0] <= depth <= _DEPTH_RANGE_KM[1]
    return Event(
        (stats.starttime - float(sac.get("b", 0.0)) + float(sac.get("o", 0.0))).ns,
        float(sac["evla"]),
        float(sac["evlo"]),
        depth / 1e3 if in_metres else depth,
        float(sac.get("mag", math.nan)),
        file="the SAC headers",
    )


# An archive's folders often share one catalogue.
@functools.lru_cache(maxsize=4)
def _read_file(path: Path, modified_ns: int) -> tuple[str, list[Event]]:
    kind = file_kind(path)
    if kind.role != "events" or kind.format == "CSV":
        return "CSV", _read_catalogue(path)
    try:
        with warnings.catch_warnings(action="ignore"):
            catalogue = obspy.read_events(io.BytesIO(read_bytes(path)), kind.format)
        return kind.format, [from_obspy(event).found_in(str(path)) for event in catalogue]
    # ObsPy's readers raise anything, including bare Exception.
    except Exception as error:
        raise InputError(f"{path}: cannot be read as {kind.format} ({first_line(error)})") from None


def _read_catalogue(path: Path) -> list[Event]:
    table = read_table(path, required=("time", "latitude", "longitude"), aliases=_CATALOGUE_ALIASES)
    if "date" in table:
        joined = [f"{d} {t}" for d, t in zip(table.text("date"), table.text("time"), strict=True)]
        if all(len(time.split(":")[0]) <= 2 for time in table.text("time")):
            table.columns["time"] = joined
    in_metres = "depth_m" in table and "depth_km" not in table
    table.require("depth_m" if in_metres else "depth_km")
    depths = table.numbers("depth_m" if in_metres else "depth_km", required=True)
    rows = zip(
        table.times_ns("time").tolist(),
        table.numbers("latitude", required=True).tolist(),
        table.numbers("longitude", required=True).tolist(),
        (depths / (1e3 if in_metres else 1)).tolist(),
        table.numbers("magnitude").tolist(),
        table.text("name"),
        strict=True,
    )
    events: list[Event] = []
    try:
        events.extend(Event(*row).found_in(str(path)) for row in rows)
    except InputError as error:
        raise InputError(f"{table.where(len(events))}: {error}") from None
    return events
