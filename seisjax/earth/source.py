"""Point sources, and the measures of a moment tensor."""

import dataclasses

import numpy as np
from jaxtyping import Float
from obspy import UTCDateTime

# Mrr, Mtt, Mpp, Mrt, Mrp, Mtp in N m, with r up, t south and p east.
Tensor = Float[np.ndarray, "6"]
TENSOR_NAMES = ("m_rr", "m_tt", "m_pp", "m_rt", "m_rp", "m_tp")


@dataclasses.dataclass(frozen=True)
class Location:
    """A time and a place in geographic degrees."""

    time: UTCDateTime
    latitude: float
    longitude: float
    depth_km: float


@dataclasses.dataclass(frozen=True, eq=False)
class Source:
    """A moment tensor released at the centroid, at a rate that is a triangle in time."""

    hypocentre: Location
    centroid: Location
    tensor: Tensor
    half_duration_s: float

    @property
    def time_shift_s(self) -> float:
        return self.centroid.time - self.hypocentre.time

    @property
    def magnitude(self) -> float:
        return moment_magnitude(self.tensor)


def as_matrix(tensor: Tensor) -> Float[np.ndarray, "3 3"]:
    return np.asarray(tensor, np.float64)[[[0, 3, 4], [3, 1, 5], [4, 5, 2]]]


def from_matrix(matrix: Float[np.ndarray, "3 3"]) -> Tensor:
    return matrix[[0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]]


def scalar_moment(tensor: Tensor) -> float:
    """Half the spread of the eigenvalues, as in the Global CMT catalogue.

    An isotropic part adds in quadrature, as it does to the tensor's norm.
    """
    values = np.linalg.eigvalsh(as_matrix(tensor))
    return float(np.hypot(np.ptp(values) / 2, np.sqrt(1.5) * values.mean()))


def moment_magnitude(tensor: Tensor) -> float:
    return float(2 / 3 * (np.log10(max(scalar_moment(tensor), 1.0)) - 9.1))


def moment_of_magnitude(magnitude: float) -> float:
    return 10 ** (1.5 * magnitude + 9.1)


def typical_half_duration_s(moment_nm: float) -> float:
    """The Global CMT catalogue's scaling with the cube root of the moment."""
    return float(1.05e-8 * np.cbrt(1e7 * moment_nm))


def double_couple_share(tensor: Tensor) -> float:
    """One for slip on a plane, zero for a compensated linear vector dipole."""
    values = np.linalg.eigvalsh(as_matrix(tensor))
    sizes = np.abs(values - values.mean())
    return float(1 - 2 * sizes.min() / sizes.max()) if sizes.max() else 0.0


def isotropic_share(tensor: Tensor) -> float:
    """From -1 for an implosion to 1 for an explosion (Bowers & Hudson 1999)."""
    values = np.linalg.eigvalsh(as_matrix(tensor))
    return float(values.mean() / (abs(values.mean()) + abs(values - values.mean()).max()))


def lune_position(tensor: Tensor) -> tuple[float, float]:
    """Longitude and latitude in degrees (Tape & Tape 2012). A double couple is at 0, 0."""
    low, middle, high = values = np.linalg.eigvalsh(as_matrix(tensor))
    longitude = np.arctan2(2 * middle - high - low, np.sqrt(3) * (high - low))
    latitude = np.arcsin(np.clip(values.sum() / np.sqrt(3) / np.linalg.norm(values), -1, 1))
    return float(np.degrees(longitude)), float(np.degrees(latitude))


def double_couple(strike: float, dip: float, rake: float, moment_nm: float = 1.0) -> Tensor:
    """The tensor of slip on a plane, with angles in degrees as in Aki & Richards."""
    strike, dip, rake = np.radians([strike, dip, rake])
    along = np.array([0, -np.cos(strike), np.sin(strike)])
    up_dip = np.array([np.sin(dip), -np.cos(dip) * np.sin(strike), -np.cos(dip) * np.cos(strike)])
    couple = np.outer(np.cross(along, up_dip), np.cos(rake) * along + np.sin(rake) * up_dip)
    return moment_nm * from_matrix(couple + couple.T)


def _principal_axes(tensor: Tensor) -> Float[np.ndarray, "3 3"]:
    """Right-handed columns: pressure, null, tension."""
    axes = np.linalg.eigh(as_matrix(tensor))[1]
    return axes * np.sign(np.linalg.det(axes))


def nodal_planes(tensor: Tensor) -> list[tuple[float, float, float]]:
    """Strike, dip and rake in degrees of the best double couple's planes, the shallower first."""
    pressure, _, tension = _principal_axes(tensor).T / np.sqrt(2)
    planes = []
    for sign in (1, -1):
        normal, slip = tension + sign * pressure, tension - sign * pressure
        if normal[0] < 0:
            normal, slip = -normal, -slip
        strike = np.arctan2(normal[1], normal[2])
        along = np.array([0, -np.cos(strike), np.sin(strike)])
        rake = np.arctan2(slip @ np.cross(normal, along), slip @ along)
        angles = np.degrees([strike % (2 * np.pi), np.arccos(min(normal[0], 1)), rake])
        planes.append((float(angles[0]), float(angles[1]), float(angles[2])))
    return sorted(planes, key=lambda plane: plane[1])


def kagan_angle(first: Tensor, second: Tensor) -> float:
    """The smallest rotation, in degrees, that turns one double couple into the other."""
    cosines = np.sum(_principal_axes(first) * _principal_axes(second), axis=0)
    half_turns = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])
    return float(np.degrees(np.arccos(min(((half_turns @ cosines).max() - 1) / 2, 1))))
