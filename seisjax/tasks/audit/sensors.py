"""An event's channels grouped into sensors, and their motion along each sensor's own axes.

A fault belongs to a channel, so nothing is measured on north and east: the axes are up, the first
horizontal (N, 1 or R) and 90 degrees clockwise of that, as the metadata have them.
"""

import collections
import dataclasses
import math
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Bool, Float

from seisjax.engine.windows import Windows
from seisjax.engine.windows.channels import Corners
from seisjax.io.events.data import EventData
from seisjax.io.events.hypocentres import Event
from seisjax.io.stations.book import MetadataConflict, StationBook
from seisjax.io.stations.codes import why_not_ground_motion
from seisjax.io.stations.directions import Direction, orient
from seisjax.io.stations.epochs import ChannelEpoch
from seisjax.signal.arrivals import distance_and_azimuth_deg
from seisjax.signal.wave_classes import INSTRUMENTS, TimeRule, WaveClass

_PAIRS = ("NE", "12", "23", "XY", "RT", "LT")
# Horizontals are built square, so metadata further from that are wrong.
_SQUARE_WITHIN_DEG = 5.0
_LEVEL_WITHIN_DEG = 10.0
# Metadata are looked up this long after the origin, which lies within most records.
LOOKUP_NS = 300 * 10**9
# A channel that covers less of its sensor's time than this would cost the others too much.
_LEAST_SHARED_TIME = 0.7


@dataclasses.dataclass(frozen=True)
class Sensor:
    """Attributes:
    channels: The recorded ids along the three axes, empty where there is none. All are empty
        for a sensor with slanted components, which is taken as rotated to Z, N and E.
    members: The ids of all its channels.
    azimuth_deg: Of the first axis.
    second_deg: How far the second channel is taken to lie clockwise of the first: 90 or -90.
    stated_deg: The two horizontals' azimuths in the metadata; NaN where they give none.
    dip_deg: The vertical's, as it is taken.
    """

    name: str
    channels: tuple[str, str, str]
    members: tuple[str, ...]
    latitude: float
    longitude: float
    azimuth_deg: float = 0.0
    second_deg: float = 90.0
    stated_deg: tuple[float, float] = (0.0, 90.0)
    dip_deg: float = -90.0

    @property
    def axes(self) -> Float[np.ndarray, "3 3"]:
        """Rows of up, north and east parts."""
        cos, sin = (f(math.radians(self.azimuth_deg)) for f in (math.cos, math.sin))
        return np.array([[1, 0, 0], [0, cos, sin], [0, -sin, cos]])


class Motion(NamedTuple):
    """One wave class. An axis that is not `live` holds zeros; `valid` is shared by the others."""

    samples: Float[np.ndarray, "sensor 3 time"]
    valid: Bool[np.ndarray, "sensor time"]
    live: Bool[np.ndarray, "sensor 3"]
    calibrated: Bool[np.ndarray, "sensor 3"]

    def take(self, sensors: np.ndarray) -> "Motion":
        return Motion(*(part[sensors] for part in self))


class _Squared(StationBook):
    """A book with other azimuths for some channels."""

    def __init__(self, book: StationBook, azimuths_deg: dict[str, float]) -> None:
        vars(self).update(vars(book))
        self._azimuths_deg = azimuths_deg

    def lookup(self, trace_id: str, *arguments: Any, **keywords: Any) -> ChannelEpoch:
        epoch = super().lookup(trace_id, *arguments, **keywords)
        if trace_id not in self._azimuths_deg:
            return epoch
        return dataclasses.replace(epoch, azimuth_deg=self._azimuths_deg[trace_id])


def find_sensors(data: EventData) -> tuple[list[Sensor], EventData]:
    """The sensors, and the event with the azimuths that had to be assumed for them."""
    event = data.event or Event(0, 0.0, 0.0, 0.0)
    epochs = [epoch_of(data, each, event.time_ns + LOOKUP_NS) for each in data.records.trace_ids]
    north, east = np.array([(e.latitude, e.longitude) for e in epochs], float).reshape(-1, 2).T
    back_deg = distance_and_azimuth_deg(north, east, event.latitude, event.longitude)[1]
    groups = collections.defaultdict(list)
    for epoch, way in zip(epochs, orient(epochs, back_deg.tolist(), data.overrides), strict=True):
        code = way.trace_id.rpartition(".")[2]
        if not why_not_ground_motion(code, epoch.sampling_rate_hz or 10.0):
            groups[way.sensor].append((epoch, way))
    sensors = [_sensor(name, members) for name, members in sorted(groups.items())]
    assumed = {
        channel: azimuth % 360
        for each in sensors
        if not is_square(*each.stated_deg)
        for channel, azimuth in zip(
            each.channels[1:], (each.azimuth_deg, each.azimuth_deg + each.second_deg), strict=True
        )
    }
    return sensors, dataclasses.replace(data, stations=_Squared(data.stations, assumed))


def whole_record(name: str, corners_hz: Corners, duration_s: float) -> WaveClass:
    """Velocity from the origin on, however little of it was recorded."""
    return WaveClass(
        name,
        corners_hz,
        TimeRule(duration_s),
        response=INSTRUMENTS["velocity"],
        from_origin=False,
        least_coverage=0.0,
    )


def places_of(sensors: list[Sensor]) -> tuple[np.ndarray, np.ndarray]:
    latitudes, longitudes = np.array([(each.latitude, each.longitude) for each in sensors]).T
    return latitudes, longitudes


def wrapped(degrees: Any) -> Any:
    """From -180 to 180."""
    return (degrees + 180) % 360 - 180


def is_square(first_deg: float, second_deg: float) -> bool:
    return abs(abs(wrapped(second_deg - first_deg)) - 90) <= _SQUARE_WITHIN_DEG


def motion_of(sensors: list[Sensor], windows: Windows) -> Motion:
    """From the origin time on."""
    count, length = len(sensors), windows.wave_class.sample_count
    shifts = np.round(windows.first_sample_s / windows.wave_class.sample_interval_s)
    samples, valid = np.zeros((count, 3, length), np.float32), np.zeros((count, 3, length), bool)
    calibrated = np.zeros((count, 3), bool)
    for (index, axis), rows in rows_by_axis(sensors, windows).items():
        if windows.usable[rows].all():
            weights = windows.direction[rows] @ sensors[index].axes[axis]
            place = int(shifts[rows[0]]) + np.arange(windows.samples.shape[1])
            kept = (place >= 0) & (place < length)
            samples[index, axis, place[kept]] = (weights @ windows.samples[rows])[kept]
            valid[index, axis, place[kept]] = windows.valid[rows][:, kept].all(axis=0)
            calibrated[index, axis] = windows.calibrated[rows].all()
    recorded = valid.sum(axis=2)
    live: np.ndarray = recorded > 0
    live &= recorded >= _LEAST_SHARED_TIME * recorded.max(axis=1, keepdims=True)
    shared = (valid | ~live[..., None]).all(axis=1) & live.any(axis=1, keepdims=True)
    return Motion(samples * live[..., None], shared, live, calibrated & live)


def rows_by_axis(sensors: list[Sensor], windows: Windows) -> dict[tuple[int, int], list[int]]:
    """The windows that hold the motion along each sensor's each axis."""
    made_from = collections.defaultdict(list)
    for row, sources in enumerate(windows.sources):
        for source in sources:
            made_from[source].append(row)
    found = {}
    for index, sensor in enumerate(sensors):
        slanted = sorted({row for member in sensor.members for row in made_from[member]})
        for axis, channel in enumerate(sensor.channels):
            rows = made_from[channel] if any(sensor.channels) else slanted * (len(slanted) == 3)
            if rows:
                found[index, axis] = rows
    return found


def epoch_of(data: EventData, trace_id: str, time_ns: int) -> ChannelEpoch:
    try:
        return data.stations.lookup(
            trace_id, time_ns, data.records.header(trace_id), data.overrides
        )
    except MetadataConflict:
        return ChannelEpoch(trace_id)


def _sensor(name: str, members: list[tuple[ChannelEpoch, Direction]]) -> Sensor:
    placed = next((e for e, _ in members if e.latitude is not None), members[0][0])
    latitude, longitude = np.array([placed.latitude, placed.longitude], float).tolist()
    ids = tuple(epoch.trace_id for epoch, _ in members)
    upright = ((epoch.trace_id, way.dip_deg or 0.0) for epoch, way in members if way.is_vertical)
    vertical, dip_deg = next(upright, ("", -90.0))
    level = {
        way.component: (epoch.trace_id, math.nan if way.azimuth_deg is None else way.azimuth_deg)
        for epoch, way in members
        if way.dip_deg is not None and abs(way.dip_deg) <= _LEVEL_WITHIN_DEG
    }
    # The first whole pair; else any two; else the pair that a lone horizontal belongs to.
    pairs = [*_PAIRS, tuple(level)[:2] if len(level) > 1 else (*level, "", "")[:2]]
    pair = max(pairs, key=lambda letters: sum(letter in level for letter in letters))
    (first, first_deg), (second, second_deg) = (level.get(x, ("", math.nan)) for x in pair)
    turn = (
        -90.0 if wrapped(second_deg - first_deg) < 0 and is_square(first_deg, second_deg) else 90.0
    )
    azimuth = next(each for each in (first_deg, second_deg - turn, 0.0) if math.isfinite(each))
    stated = (first_deg if first else azimuth, second_deg if second else azimuth + turn)
    channels = (vertical, first, second)
    return Sensor(name, channels, ids, latitude, longitude, azimuth, turn, stated, dip_deg)
