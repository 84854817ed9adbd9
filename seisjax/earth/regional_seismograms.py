"""From Green's functions to the seismograms of a source at nearby stations."""

import dataclasses

import numpy as np
import scipy.fft
from jaxtyping import Float

from seisjax.earth.crust import RADIUS_KM
from seisjax.earth.greens import load_greens
from seisjax.earth.model import EarthModel
from seisjax.earth.seismograms import Spectra, great_circles
from seisjax.earth.source import Location, Source
from seisjax.earth.summation import fade_out

_SLOWEST_KM_S, _CODA_S = 1.5, 120.0
# Room for the records' lead, and for filters to ring down before the spectrum wraps.
_SILENCE_S = 1500.0


@dataclasses.dataclass(frozen=True, eq=False)
class Geometry:
    """Each window's path."""

    distance_km: Float[np.ndarray, " window"]
    azimuth_deg: Float[np.ndarray, " window"]
    vertical_radial_transverse: Float[np.ndarray, "window 3"]

    @staticmethod
    def of(
        epicentre: Location, latitude: np.ndarray, longitude: np.ndarray, direction: np.ndarray
    ) -> "Geometry":
        """``direction`` has the up, north and east parts of each trace."""
        distance, azimuth, heading = great_circles(epicentre, latitude, longitude)
        up, north, east = direction.T
        cos, sin = np.cos(heading), np.sin(heading)
        parts = np.column_stack([up, north * cos + east * sin, east * cos - north * sin])
        return Geometry(RADIUS_KM * np.asarray(distance), np.degrees(azimuth) % 360, parts)

    @property
    def is_love(self) -> np.ndarray:
        return abs(self.vertical_radial_transverse[:, 2]) > np.sqrt(0.5)

    def radiation(self) -> Float[np.ndarray, "window 6 10"]:
        """What Mrr, Mtt, Mpp, Mrt, Mrp and Mtp excite of each term, along each trace.

        In the row of the force, Mrr, Mrt and Mrp stand for its down, north and west parts.
        """
        angle = np.radians(self.azimuth_deg)
        cos, sin, cos2, sin2 = np.cos(angle), np.sin(angle), np.cos(2 * angle), np.sin(2 * angle)
        zero, one = np.zeros_like(angle), np.ones_like(angle)
        in_plane = [
            [zero, one / 2, one / 2, zero, zero, zero],
            [one, zero, zero, zero, zero, zero],
            [zero, zero, zero, cos, -sin, zero],
            [zero, cos2 / 2, -cos2 / 2, zero, zero, -sin2],
        ]
        across = [
            [zero, zero, zero, -sin, -cos, zero],
            [zero, -sin2 / 2, sin2 / 2, zero, zero, -cos2],
        ]
        parts = np.repeat(self.vertical_radial_transverse, (4, 4, 2), axis=1)
        return np.array(2 * in_plane + across).T * parts[:, None, :]


def regional_spectra(
    model: EarthModel,
    source: Source,
    latitudes: Float[np.ndarray, " station"],
    longitudes: Float[np.ndarray, " station"],
    duration_s: float,
    max_frequency_hz: float,
) -> Spectra:
    """As ``velocity_spectra``, from flat layers. The ground rests once the slowest waves are by."""
    latitude, longitude = np.repeat([latitudes, longitudes], 3, axis=1)
    paths = Geometry.of(
        source.centroid, latitude, longitude, np.tile(np.eye(3), (len(latitudes), 1))
    )
    depth_km, distances_km = max(source.centroid.depth_km, 0.1), paths.distance_km[::3]
    end_s = min(duration_s, np.hypot(distances_km.max(), depth_km) / _SLOWEST_KM_S) + _CODA_S
    greens = load_greens(model, np.array([depth_km]), distances_km, max_frequency_hz, end_s)
    fade = fade_out(greens.velocity.shape[-1], _CODA_S / 2 / greens.interval_s)
    parts = (source.tensor @ paths.radiation()).reshape(len(latitudes), 3, -1)
    motion = dataclasses.replace(greens, velocity=(parts @ greens.velocity[0] * fade)[None])
    period_s = 64.0 * scipy.fft.next_fast_len(int((duration_s + _SILENCE_S) / 64), real=True)
    values = motion.spectra(period_s)[0]
    frequency_hz = np.arange(values.shape[-1]) / period_s
    release = np.sinc(frequency_hz * source.half_duration_s) ** 2
    return Spectra(
        values * release * np.exp(-2j * np.pi * frequency_hz * source.time_shift_s), period_s
    )
