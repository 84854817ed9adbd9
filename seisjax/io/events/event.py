"""An earthquake as the files describe it: a hypocentre, and the moment tensor if there is one."""

import dataclasses
import math
from typing import NamedTuple

from seisjax.errors import InputError
from seisjax.io.tables.times import format_time

DEPTH_RANGE_KM = (-10.0, 800.0)
ASSUMED_DEPTH_KM = 10.0
TENSOR_LABELS = ("Mrr", "Mtt", "Mpp", "Mrt", "Mrp", "Mtp")
# Two agencies' solutions for one earthquake differ by less than this.
SAME_TIME_S = 30.0
_SAME_PLACE_DEG = 3.0
# The years 1700 to 2240, so that sums of times fit in 64 bits.
_MAX_TIME_NS = 85 * 10**17


class Centroid(NamedTuple):
    """A point source. `tensor` is in N m, in the order of `TENSOR_LABELS`."""

    time_ns: int
    latitude: float
    longitude: float
    depth_km: float
    tensor: tuple[float, ...]
    half_duration_s: float | None = None

    @property
    def is_usable(self) -> bool:
        numbers = (self.depth_km, self.half_duration_s or 0.0)
        in_range = abs(self.latitude) <= 90 and abs(self.longitude) <= 360
        is_finite = all(map(math.isfinite, numbers)) and all(abs(m) < 1e30 for m in self.tensor)
        return in_range and is_finite and abs(self.time_ns) < _MAX_TIME_NS and any(self.tensor)


@dataclasses.dataclass(frozen=True, slots=True)
class Event:
    """A hypocentre. Depth is below sea level, and an unknown magnitude is NaN.

    `file` says where it came from and `notes` what had to be assumed. `centroids` holds its moment
    tensor, or one for each subfault; `earth.source_formats.source_of` makes a Source of them.
    """

    time_ns: int
    latitude: float
    longitude: float
    depth_km: float
    magnitude: float = math.nan
    name: str = ""
    file: str = dataclasses.field(default="", compare=False)
    notes: tuple[str, ...] = dataclasses.field(default=(), compare=False)
    centroids: tuple[Centroid, ...] = dataclasses.field(default=(), compare=False, repr=False)

    def __post_init__(self) -> None:
        if not (abs(self.latitude) <= 90 and abs(self.longitude) <= 360):
            raise InputError(f"({self.latitude}, {self.longitude}) is not a latitude and longitude")
        if not DEPTH_RANGE_KM[0] <= self.depth_km <= DEPTH_RANGE_KM[1]:
            raise InputError(f"expected an event depth of -10 to 800 km, got {self.depth_km:g}")
        if abs(self.time_ns) > _MAX_TIME_NS:
            raise InputError("expected an origin time between the years 1701 and 2238")
        # Catalogues write -999 or 99 for "none".
        if not -9 < self.magnitude < 11:
            object.__setattr__(self, "magnitude", math.nan)

    def describe(self, *, file: bool = True) -> str:
        """One line: time, place, depth, magnitude and file."""
        east = (self.longitude + 180) % 360 - 180
        parts = [
            f"{format_time(self.time_ns + 5 * 10**6)[:22]}Z",
            f"{abs(self.latitude):.3f}{'NS'[self.latitude < 0]} {abs(east):.3f}{'EW'[east < 0]}",
            f"{self.depth_km:.1f} km deep",
            "no magnitude" if math.isnan(self.magnitude) else f"magnitude {self.magnitude:.1f}",
        ]
        return ", ".join(parts + [f"from {self.file}"] * bool(file and self.file))

    def degrees_from(self, latitude: float, longitude: float) -> float:
        """On a flat map, so only good for small distances."""
        east = (self.longitude - longitude + 180) % 360 - 180
        return math.hypot(self.latitude - latitude, east * math.cos(math.radians(self.latitude)))

    def is_same_as(self, other: "Event") -> bool:
        is_near = self.degrees_from(other.latitude, other.longitude) <= _SAME_PLACE_DEG
        return is_near and abs(self.time_ns - other.time_ns) <= SAME_TIME_S * 1e9

    def found_in(self, file: str) -> "Event":
        return dataclasses.replace(self, file=file)

    def noted(self, *notes: str) -> "Event":
        return dataclasses.replace(self, notes=(*self.notes, *notes)) if notes else self


def depth_or_assumed(depth_km: float | None) -> tuple[float, tuple[str, ...]]:
    """The depth to use, and the note that an assumed one needs."""
    if depth_km is None or math.isnan(depth_km):
        return ASSUMED_DEPTH_KM, (f"the event has no depth; {ASSUMED_DEPTH_KM:g} km is assumed",)
    return depth_km, ()


def magnitude_of(centroids: tuple[Centroid, ...]) -> float:
    """Mw of the summed tensor, to two decimals. NaN if there is none."""
    total = [sum(parts) for parts in zip(*(each.tensor for each in centroids), strict=True)]
    moment = math.hypot(*total, *total[3:]) / math.sqrt(2)
    return round(2 / 3 * (math.log10(moment) - 9.1), 2) if moment else math.nan
