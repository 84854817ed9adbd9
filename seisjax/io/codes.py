"""Network, station, location and channel codes, where a station's code may hold dots."""

import re
from typing import NamedTuple

# PhaseNet puts the file's name in its column of stations.
_FILE_SUFFIX = re.compile(r"\.(?:MSEED|MINISEED|NPZ|HDF5)$")


class Codes(NamedTuple):
    network: str
    station: str
    location: str = ""
    channel: str = ""

    @property
    def id(self) -> str:
        return ".".join(self)

    @classmethod
    def from_id(cls, trace_id: str) -> "Codes":
        """From NET.STA.LOC.CHA. Dots beyond the three belong to the station."""
        network, _, rest = trace_id.partition(".")
        return cls(network, *(rest.rsplit(".", 2)))

    @classmethod
    def from_cells(
        cls, network: str, station: str, location: str = "", channel: str = ""
    ) -> "Codes":
        """From a table, where `station` may be NET.STA, NET.STA.LOC or a whole trace id."""
        network, station = network.strip().upper(), _FILE_SUFFIX.sub("", station.strip().upper())
        first, *rest = station.split(".")
        if rest and (network in ("", "*", first) or len(rest) > 1):
            network = first or network
            # A location has two letters at most, so a longer third part is the station's.
            width = max(len(rest) - 2, 1 + (len(rest) > 1 and len(rest[1]) > 2))
            if len(rest) == 2 and first and re.fullmatch("[BHESLD][HNLP][ZNE123RT?*]", rest[1]):
                width, rest = 1, [rest[0], location, rest[1]]
            station, after = ".".join(rest[:width]), rest[width:]
            location, channel = [*after, *(location, channel)[len(after) :]]
        return cls(network, station, normal_location(location), channel.strip().upper())


def split_station(name: str) -> tuple[str, str, str]:
    """The three codes of NET.STA.LOC."""
    return Codes.from_id(f"{name}.")[:3]


def station_of(trace_id: str) -> str:
    """NET.STA"""
    return trace_id.rsplit(".", 2)[0]


def normal_location(text: str) -> str:
    """`--` is no code. A spreadsheet turns 00 into 0, and pandas into 0.0."""
    location = text.strip("- ").upper().removesuffix(".0")
    return location.zfill(2) if location.isdigit() else location
