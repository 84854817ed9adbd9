"""The stations that were picked: where they stand, on the globe and on a flat map."""

import collections
import math
from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from seisjax.engine.channels import warn_of
from seisjax.engine.run import Run
from seisjax.signal.arrivals import KM_PER_DEGREE, distance_and_azimuth_deg
from seisjax.tasks.pick.scanning import Part

_MOVED_KM = 0.5


def site_of(station: str) -> str:
    """NET.STA from NET.STA.LOC."""
    return station.rpartition(".")[0]


class Network:
    """Gathers the parts of a run. Stations are NET.STA.LOC; each keeps its first place."""

    def __init__(self) -> None:
        self.places: dict[str, tuple[float, float, float | None]] = {}
        self.calibrated: dict[str, list[Part]] = collections.defaultdict(list)
        self.with_horizontals: set[str] = set()
        self.moved: set[str] = set()
        self._metadata_notes: dict[str, tuple[str, ...]] = {}

    def add(self, parts: Iterable[Part]) -> None:
        for part in parts:
            self._metadata_notes.setdefault(part.station, part.metadata_notes)
            if any(part.span.trace_ids[1:]):
                self.with_horizontals.add(site_of(part.station))
            if part.calibrations:
                self.calibrated[site_of(part.station)].append(part)
            if (
                part.place
                and (first := self.places.setdefault(part.station, part.place)) != part.place
            ):
                degrees, _ = distance_and_azimuth_deg(*first[:2], *part.place[:2])
                self.moved.update([part.station] * bool(degrees * KM_PER_DEGREE > _MOVED_KM))

    def unplaced(self) -> dict[str, list[str]]:
        """The stations that have no coordinates, by what is known of the cause."""
        by_cause = collections.defaultdict(list)
        for station, notes in self._metadata_notes.items():
            if station not in self.places:
                causes = (n.partition(": ")[2] for n in notes if "conflict" in n or "coordin" in n)
                by_cause[next((f" ({cause})" for cause in causes), "")].append(station)
        return {f"no coordinates{cause}": stations for cause, stations in by_cause.items()}

    @property
    def centre(self) -> tuple[float, float]:
        """The middle of the stations' extent, also across the date line or a pole."""
        latitudes, longitudes = np.array([place[:2] for place in self.places.values()]).T
        first = float(latitudes[0]), float(longitudes[0])
        east, north = to_map(first, latitudes, longitudes)
        middle = from_map(first, east.min() + np.ptp(east) / 2, north.min() + np.ptp(north) / 2)
        return round(middle[0], 3), round(middle[1], 3)

    def table(self) -> pd.DataFrame:
        """As PyOcto takes stations. One with no elevation is put at the others' median."""
        table = pd.DataFrame(
            [(station, *place) for station, place in sorted(self.places.items())],
            columns=["id", "latitude", "longitude", "elevation"],
        ).astype({"elevation": float})
        known = table["elevation"].dropna()
        table["elevation"] = table["elevation"].fillna(known.median() if len(known) else 0.0)
        table["longitude"] = (table["longitude"] + 180) % 360 - 180
        x, y = to_map(self.centre, table["latitude"].to_numpy(), table["longitude"].to_numpy())
        table = table.assign(x=x, y=y, z=0.0 - table["elevation"] / 1e3)
        return table.round(6).round({"elevation": 1, "x": 4, "y": 4, "z": 4})

    def write_tables(self, run: Run) -> None:
        if not self.places:
            return
        unplaced = self.unplaced().items()
        warn_of({f"{cause}, so left out of the stations": names for cause, names in unplaced})
        if self.moved:
            warn_of({"moved during the data, and its first place is used": sorted(self.moved)})
        table, (latitude, longitude) = self.table(), self.centre
        run.write("stations_pyocto.csv", table)
        names = {"elevation": "elevation(m)", "x": "x(km)", "y": "y(km)", "z": "z(km)"}
        run.write("stations_gamma.csv", table.rename(columns=names))
        sphere = f"+R={math.degrees(KM_PER_DEGREE) * 1e3:.0f} +units=km"
        run.facts["projection"] = f"+proj=aeqd +lat_0={latitude} +lon_0={longitude} {sphere}"


def to_map(centre: tuple[float, float], latitude: ArrayLike, longitude: ArrayLike) -> np.ndarray:
    """Kilometres east and north, keeping distance and azimuth from the centre."""
    degrees, azimuth = distance_and_azimuth_deg(*centre, latitude, longitude)
    turn = np.radians(azimuth)
    return degrees * KM_PER_DEGREE * np.array([np.sin(turn), np.cos(turn)])


def from_map(centre: tuple[float, float], east: float, north: float) -> tuple[float, float]:
    arc, azimuth = math.radians(math.hypot(east, north) / KM_PER_DEGREE), math.atan2(east, north)
    start = math.radians(centre[0])
    up = math.sin(start) * math.cos(arc) + math.cos(start) * math.sin(arc) * math.cos(azimuth)
    out = math.cos(start) * math.cos(arc) - math.sin(start) * math.sin(arc) * math.cos(azimuth)
    aside = math.sin(arc) * math.sin(azimuth)
    longitude = centre[1] + math.degrees(math.atan2(aside, out))
    return math.degrees(math.atan2(up, math.hypot(aside, out))), (longitude + 180) % 360 - 180
