"""The classes, band and distances that suit an event's size and records."""

import dataclasses
import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from seisjax.earth.cache import resolve_model
from seisjax.earth.model import EarthModel
from seisjax.errors import InputError, UsageError
from seisjax.io.events.data import EventData
from seisjax.io.stations.book import MetadataConflict
from seisjax.signal.arrivals import KM_PER_DEGREE, distance_and_azimuth_deg

REGIONAL, TELESEISMIC = ("regional",), ("body", "mantle")
REGIONAL_LIMIT_KM = 2000.0
# Smaller events are lost in the noise of distant stations; larger ones are no point from nearby.
_TELESEISMIC_MAGNITUDES = (5.5, 7.5)
_ENOUGH_STATIONS, _MOST_STATIONS, _WORTHY_GAP_DEG = 10, 40, 25.0
_REACH_KM = ((3.5, 4.0, 5.0, 6.0, 7.0), (200.0, 300.0, 550.0, 900.0, 1400.0))
AVERAGE_CRUST = "continental"


class Band(NamedTuple):
    shortest_s: float
    longest_s: float

    @property
    def period_s(self) -> float:
        return math.sqrt(self.shortest_s * self.longest_s)

    @property
    def corners_hz(self) -> tuple[float, float, float, float]:
        """Of a cosine taper that is near a half at each end of the band."""
        low, high = 1 / self.longest_s, 1 / self.shortest_s
        middle = 1 / self.period_s
        return 0.65 * low, min(1.25 * low, middle), max(0.85 * high, middle), 1.2 * high

    def __str__(self) -> str:
        return f"{self.shortest_s:.3g}-{self.longest_s:.3g} s"


# Noise sets the longest useful period, and the source's size and the model's errors the shortest.
BANDS = tuple(
    Band(*each)
    for each in ((10, 25), (14, 35), (20, 50), (30, 80), (45, 120), (70, 180), (100, 300))
)
_BAND_MAGNITUDES = (3.7, 4.2, 5.2, 6.2, 7.2, 7.8)


@dataclasses.dataclass(frozen=True)
class Choices:
    """What the user has fixed. The rest follows from each event."""

    wave_classes: Sequence[str] | None = None
    band_hz: Sequence[float] | None = None
    min_distance_km: float | None = None
    max_distance_km: float | None = None
    magnitude: float | None = None
    earth_model: EarthModel | None = None

    def __post_init__(self) -> None:
        names, band = set(self.wave_classes or ()), self.band_hz
        if not (names <= set(REGIONAL) or names <= set(TELESEISMIC)):
            raise UsageError(
                f"--wave_classes is regional, or body and mantle; got {', '.join(sorted(names))}"
            )
        if band is not None and not (
            len(band) == 2 and 0.002 <= band[0] <= band[1] / 1.3 <= 0.5 / 1.3
        ):
            raise UsageError(
                "--band_hz needs two frequencies from 0.002 to 0.5 Hz, the second at least 1.3 "
                f"times the first, such as 0.02,0.05; got {','.join(map(str, band))}"
            )
        if band is not None and names - set(REGIONAL):
            raise UsageError(
                "--band_hz is for regional waves; body and mantle have their own bands"
            )
        if (self.min_distance_km or 0) >= (self.max_distance_km or math.inf):
            raise UsageError("--min_distance_km must be less than --max_distance_km")

    def magnitude_of(self, data: EventData) -> float:
        """NaN if unknown. Catalogues write zero for that."""
        stated = data.event.magnitude if data.event else math.nan
        return self.magnitude or (stated if stated > 0 else math.nan)

    def allows(self, distance_km: np.ndarray) -> np.ndarray:
        low, high = self.min_distance_km or 0, self.max_distance_km or math.inf
        return ~((distance_km < low) | (distance_km > high))

    def crust_for(self, data: EventData) -> EarthModel:
        """The user's model, or the one in the event's folder, or an average continent."""
        if self.earth_model:
            return self.earth_model
        files = data.model_files
        models = {model.fingerprint: model for model in map(resolve_model, map(Path, files))}
        if len(models) > 1:
            raise InputError(
                f"there are {len(models)} Earth models ({', '.join(files)}); choose one with "
                "--earth_model"
            )
        return next(iter(models.values()), None) or resolve_model(AVERAGE_CRUST)

    def class_sets(self, data: EventData) -> list[tuple[str, ...]]:
        """The likelier first. The other is tried if that gives no good solution."""
        if self.wave_classes or self.band_hz:
            return [tuple(n for n in TELESEISMIC if n in (self.wave_classes or ())) or REGIONAL]
        distance_km = _station_distances_km(data)
        distance_km = distance_km[self.allows(distance_km)]
        near = int(np.count_nonzero(distance_km <= REGIONAL_LIMIT_KM))
        far, magnitude = len(distance_km) - near, self.magnitude_of(data)
        if near < 2:
            return [TELESEISMIC if far or not near else REGIONAL]
        if magnitude < _TELESEISMIC_MAGNITUDES[0] or not far:
            return [REGIONAL, TELESEISMIC][
                : 1 + (far >= 4 or magnitude > _TELESEISMIC_MAGNITUDES[1])
            ]
        is_global = far >= min(near, _ENOUGH_STATIONS) or magnitude > _TELESEISMIC_MAGNITUDES[1]
        return [TELESEISMIC, REGIONAL] if is_global else [REGIONAL, TELESEISMIC]


def _station_distances_km(data: EventData) -> np.ndarray:
    assert data.event is not None
    places = {}
    for trace_id in data.records.trace_ids:
        if (station := trace_id.rsplit(".", 2)[0]) in places:
            continue
        header = data.records.header(trace_id)
        try:
            epoch = data.stations.lookup(trace_id, data.event.time_ns, header, data.overrides)
        except (MetadataConflict, InputError):
            continue
        if epoch.latitude is not None and epoch.longitude is not None:
            places[station] = epoch.latitude, epoch.longitude
    epicentre = data.event.latitude, data.event.longitude
    sites = np.reshape(list(places.values()), (-1, 2)).T
    return KM_PER_DEGREE * distance_and_azimuth_deg(*epicentre, *sites)[0]


def band_number(magnitude: float) -> int:
    return int(np.searchsorted(_BAND_MAGNITUDES, magnitude, side="right"))


def magnitude_from_peaks(peak_m: np.ndarray, distance_km: np.ndarray, band: Band) -> float:
    """Surface waves grow with the moment and the frequency, and spread in two dimensions."""
    reduced = peak_m * np.sqrt(np.maximum(distance_km, 30)) * band.period_s
    return float(np.clip(6.85 + np.log10(np.median(reduced)) / 1.5, 3, 8.5))


def suitable_stations(
    distance_km: np.ndarray, azimuth_deg: np.ndarray, magnitude: float, choices: Choices
) -> np.ndarray:
    """Why each station is not wanted; empty if it is.

    The nearest come first. Those past the event's reach are taken while stations are few, or where
    they fill a gap in azimuth; those within three rupture lengths only while stations are few.
    """
    nearest_km, reach_km = (
        max(10, 3 * 10 ** (magnitude / 2 - 1.9)),
        np.interp(magnitude, *_REACH_KM),
    )
    if choices.min_distance_km is not None:
        nearest_km = choices.min_distance_km
    reason, taken = np.full(len(distance_km), "", object), list[int]()
    for row in np.lexsort((distance_km, distance_km < nearest_km)):
        turn = abs((azimuth_deg[taken] - azimuth_deg[row] + 180) % 360 - 180)
        fills_gap = turn.min(initial=180) > _WORTHY_GAP_DEG and distance_km[row] < 2 * reach_km
        if distance_km[row] > REGIONAL_LIMIT_KM:
            reason[row] = f"too far for regional waves (over {REGIONAL_LIMIT_KM:.0f} km)"
        elif distance_km[row] < nearest_km and len(taken) >= _ENOUGH_STATIONS / 2:
            reason[row] = f"too near for a point source (under {nearest_km:.0f} km)"
        elif len(taken) >= _ENOUGH_STATIONS and not (fills_gap or choices.max_distance_km):
            if distance_km[row] > reach_km:
                reason[row] = f"too far for the magnitude (over {reach_km:.0f} km)"
            elif len(taken) >= _MOST_STATIONS:
                reason[row] = "not needed: nearer stations cover this direction"
        if not reason[row]:
            taken.append(row)
    return reason
