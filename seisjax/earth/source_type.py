"""Whether a source is an earthquake, an explosion or an implosion, and how sure that is."""

import itertools
from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from scipy.spatial.transform import Rotation

from seisjax.earth import source as sources
from seisjax.earth.lagged import pair_products

EARTHQUAKE, MIXED, EXPLOSION, IMPLOSION = "double couple", "mixed", "explosion", "implosion"
FORCE = "force"
# A crack that opens or closes is 0.56 isotropic.
_LEAST_ISOTROPIC_SHARE = 0.4
# More freedom always fits a little more of the model's errors.
_SIGNIFICANT_RATIO, _SIGNIFICANT_EXCESS = 1.05, 0.015
_LONGITUDES_DEG, _LATITUDES_DEG = np.linspace(-30, 30, 13), np.linspace(-90, 90, 37)


class Lune(NamedTuple):
    """The least misfit of any orientation, for each type of source."""

    longitude_deg: Float[np.ndarray, " longitude"]
    latitude_deg: Float[np.ndarray, " latitude"]
    misfit: Float[np.ndarray, "latitude longitude"]

    def isotropic_range(self) -> tuple[float, float]:
        """Of the types that fit about as well as the best."""
        values = _eigenvalues()[~fits_worse(self.misfit, self.misfit.min()).ravel()]
        shares = [sources.isotropic_share(np.r_[each, 0, 0, 0]) for each in values]
        return min(shares), max(shares)


def fits_worse(misfit: np.ndarray | float, other: float) -> np.ndarray:
    return np.greater(misfit, _SIGNIFICANT_RATIO * other + _SIGNIFICANT_EXCESS)


def is_near_a_couple(tensor: sources.Tensor) -> bool:
    """As near as a layered model's errors leave an ordinary earthquake."""
    return abs(sources.isotropic_share(tensor)) < 0.2 and sources.double_couple_share(tensor) > 0.6


def source_type(tensor: sources.Tensor, needs_more_than_a_couple: bool) -> str:
    share = sources.isotropic_share(tensor)
    if not needs_more_than_a_couple:
        return EARTHQUAKE
    return MIXED if abs(share) < _LEAST_ISOTROPIC_SHARE else EXPLOSION if share > 0 else IMPLOSION


def _eigenvalues() -> Float[np.ndarray, "point 3"]:
    longitude, latitude = (
        np.radians(x).ravel() for x in np.meshgrid(_LONGITUDES_DEG, _LATITUDES_DEG)
    )
    parts = (
        np.cos(latitude) * np.cos(longitude),
        np.cos(latitude) * np.sin(longitude),
        np.sin(latitude),
    )
    return np.column_stack(parts) @ (
        [[-1, 0, 1], [-1, 2, -1], [1, 1, 1]] / np.sqrt([[2], [6], [3]])
    )


def lune_misfits(systems: list[tuple[np.ndarray, np.ndarray, float, np.ndarray]]) -> Lune:
    """A system is a packed Gram matrix, its right-hand side, the data's power and its solution."""
    rng, values = np.random.default_rng(0), _eigenvalues()
    anywhere = Rotation.from_quat(rng.standard_normal((500, 4))).as_matrix()
    nudges = Rotation.from_rotvec(
        np.linspace(0, 0.35, 200)[:, None] * rng.standard_normal((200, 3))
    )
    misfit = np.ones(len(values))
    for gram, cross, power, tensor in systems:
        own = nudges.as_matrix() @ np.linalg.eigh(sources.as_matrix(tensor))[1]
        frames = np.vstack([anywhere, *(own[..., p] for p in itertools.permutations(range(3)))])
        dipoles = sources.from_matrix(np.einsum("fia,fja->ijfa", frames, frames)).transpose(1, 2, 0)
        # Sums and differences of the axes' dipoles give the Gram matrix among them.
        sums, gaps = (dipoles[:, :, None] + sign * dipoles[:, None] for sign in (1, -1))
        among = (pair_products(sums) - pair_products(gaps)) @ gram / 4
        predicted = among.reshape(-1, 9) @ (values[:, :, None] * values[:, None]).reshape(-1, 9).T
        shared = np.maximum(dipoles @ cross @ values.T, 0)
        misfit = np.minimum(misfit, 1 - np.max(shared**2 / (predicted + 1e-30), axis=0) / power)
    return Lune(_LONGITUDES_DEG, _LATITUDES_DEG, misfit.reshape(len(_LATITUDES_DEG), -1))
