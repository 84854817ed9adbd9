"""What any metadata format says of one channel over one span of time."""

import dataclasses
from typing import Any

from seisjax.io.stations.responses import Response


@dataclasses.dataclass(frozen=True, slots=True)
class ChannelEpoch:
    """None stands for "not stated". Dip is SEED's: -90 points up."""

    trace_id: str
    start_ns: int | None = None
    end_ns: int | None = None
    latitude: float | None = None
    longitude: float | None = None
    azimuth_deg: float | None = None
    dip_deg: float | None = None
    response: Response | None = None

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
    try:
        return float(value)
    except (TypeError, ValueError):
        return None
