"""What any metadata format says of one channel over one span of time."""

import dataclasses
import functools
import math
import re
from typing import Any

import obspy

from seisjax.errors import InputError
from seisjax.io.stations.responses import Response

_BY_DAY_OF_YEAR = re.compile(
    r"(\d{4})[.,](\d{3})(?:[., ](\d\d))?(?:[.:](\d\d))?(?:[.:](\d\d(?:\.\d+)?))?"
)


@dataclasses.dataclass(frozen=True, slots=True)
class ChannelEpoch:
    """None stands for "not stated". Dip is SEED's: -90 points up.

    The angles are as stated: `directions.orient` weighs them. `notes` say what was assumed or
    overruled in putting the epoch together, and `file` is the name of the file that it came from.
    """

    trace_id: str
    start_ns: int | None = None
    end_ns: int | None = None
    latitude: float | None = None
    longitude: float | None = None
    azimuth_deg: float | None = None
    dip_deg: float | None = None
    response: Response | None = None
    sampling_rate_hz: float | None = None
    elevation_m: float | None = None
    direction_in_header: bool = False
    notes: tuple[str, ...] = ()
    file: str = dataclasses.field(default="", compare=False)

    def covers(self, time_ns: int) -> bool:
        started = self.start_ns is None or self.start_ns <= time_ns
        return started and (self.end_ns is None or time_ns < self.end_ns)


def join_id(network: str, station: str, location: str, channel: str) -> str:
    """NET.STA.LOC.CHA, with every spelling of "no location" made empty."""
    location = location.strip()
    location = "" if location in ("--", "??", "__") else location
    return f"{network.strip()}.{station.strip()}.{location}.{channel.strip()}"


def is_simulated(trace_id: str) -> bool:
    """The FDSN keeps the network code SY for synthetic seismograms."""
    return trace_id.startswith("SY.")


def optional_float(value: Any) -> float | None:
    """None for anything but a finite number."""
    try:
        number = float(value)
    except (TypeError, ValueError):
        return None
    return number if math.isfinite(number) else None


def degrees_apart(one: float, other: float) -> float:
    return abs((one - other + 180) % 360 - 180)


@functools.lru_cache(maxsize=4096)
def time_ns(text: str | None) -> int | None:
    """None for an open end, however it is spelt. Takes SEED's year, day and time too."""
    text = (text or "").strip()
    if not text[:1].isdigit():
        return None
    try:
        if not (match := _BY_DAY_OF_YEAR.fullmatch(text)):
            return obspy.UTCDateTime(text).ns
        year, day, hour, minute, second = (float(part or 0) for part in match.groups())
        seconds = ((day - 1) * 24 + hour) * 3600 + minute * 60 + second
        return (obspy.UTCDateTime(int(year), 1, 1) + seconds).ns
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{text[:40]!r} is not a time") from None
