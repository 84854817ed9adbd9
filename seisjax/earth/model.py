"""Spherically symmetric, transversely isotropic Earth models: PREM and Mineos cards."""

import dataclasses
import hashlib
import itertools
import re
from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from numpy.polynomial.polynomial import polyval
from scipy.interpolate import CubicSpline

from seisjax.errors import InputError

EARTH_RADIUS_M = 6371e3
COLUMNS = ("radius", "density", "vpv", "vsv", "q_kappa", "q_mu", "vph", "vsh", "eta")
# Each layer costs at least one element, and the eigenproblem is dense.
MAX_LAYERS = 100

Profile = Float[np.ndarray, "*radius"]


class Moduli(NamedTuple):
    """Love's five elastic parameters, in Pa."""

    A: Profile
    C: Profile
    F: Profile
    L: Profile
    N: Profile


class Material(NamedTuple):
    """Density, and the moduli at the reference period: as they are, over Q, and over Q squared."""

    density: Profile
    moduli: Moduli
    loss: Moduli
    loss_growth: Moduli


@dataclasses.dataclass(frozen=True, eq=False)
class Layer:
    """The knots between two discontinuities."""

    knots: Float[np.ndarray, "knot 9"]

    @property
    def bottom(self) -> float:
        return float(self.knots[0, 0])

    @property
    def top(self) -> float:
        return float(self.knots[-1, 0])

    @property
    def is_fluid(self) -> bool:
        return not self.knots[:, 3].any()

    @property
    def slowest_speed(self) -> float:
        return float(self.knots[:, 2 if self.is_fluid else 3].min())

    def material(self, radius: Profile) -> Material:
        """Cubic splines through the knots; attenuation is linear between them."""
        spline = CubicSpline(self.knots[:, 0], self.knots[:, [1, 2, 3, 6, 7, 8]].T, axis=1)
        density, vpv, vsv, vph, vsh, eta = spline(radius)
        bulk_loss, shear_loss = (
            np.interp(radius, self.knots[:, 0], 1 / np.where(q > 0, q, np.inf))
            for q in self.knots[:, 4:6].T
        )
        a, c, ell, n = (density * speed**2 for speed in (vph, vpv, vsv, vsh))
        f = eta * (a - 2 * ell)
        # Q is given for the equivalent isotropic solid; each modulus takes its counterpart's.
        bulk = (4 * (a + f - n) + c) / 9
        shear = (a + c - 2 * f + 5 * n + 6 * ell) / 15

        def scaled(bulk_factor: Profile, shear_factor: Profile) -> Moduli:
            p, lame = (
                (bulk * bulk_factor + share * shear * shear_factor) / (bulk + share * shear)
                for share in (4 / 3, -2 / 3)
            )
            return Moduli(a * p, c * p, f * lame, ell * shear_factor, n * shear_factor)

        losses = (scaled(bulk_loss**power, shear_loss**power) for power in (1, 2))
        return Material(density, Moduli(a, c, f, ell, n), *losses)


@dataclasses.dataclass(frozen=True, eq=False)
class EarthModel:
    """A table of knots from the centre outwards, with ``COLUMNS`` in SI units.

    A radius given twice is a discontinuity. A Q of zero means no attenuation. The speeds hold at
    ``reference_period_s``; zero or less turns physical dispersion off.
    """

    name: str
    knots: Float[np.ndarray, "knot 9"]
    reference_period_s: float = 1.0

    def __post_init__(self) -> None:
        problem = self._problem()
        if problem:
            raise InputError(f"Earth model {self.name}: {problem}")

    def _problem(self) -> str | None:
        knots = self.knots
        if knots.ndim != 2 or knots.shape[1] != len(COLUMNS) or len(knots) < 2:
            return f"expected at least two knots of {', '.join(COLUMNS)}"
        if not np.isfinite(knots).all() or (knots < 0).any() or not knots[:, [1, 2, 6]].all():
            return "expected finite values, none negative, and positive density and P speeds"
        if knots[0, 0] != 0 or (np.diff(knots[:, 0]) < 0).any():
            return "expected radii that rise from 0"
        if not 0.9 < self.radius / EARTH_RADIUS_M < 1.1 or knots[:, 2].max() < 100:
            return f"expected metres and m/s; got a radius of {self.radius:g}"
        layers = self.layers
        if len(layers) > MAX_LAYERS:
            return f"expected at most {MAX_LAYERS} layers; got {len(layers)}"
        for layer in layers:
            shear_speeds = layer.knots[:, [3, 7]]
            if shear_speeds.any() and not shear_speeds.all():
                return f"fluid meets solid without a repeated radius above {layer.bottom:.0f} m"
            if (shear_speeds.max(axis=1) >= layer.knots[:, [2, 6]].min(axis=1)).any():
                return f"S is no slower than P above {layer.bottom:.0f} m"
        return "expected a solid layer" if all(layer.is_fluid for layer in layers) else None

    @property
    def radius(self) -> float:
        return float(self.knots[-1, 0])

    @property
    def layers(self) -> list[Layer]:
        breaks = np.flatnonzero(np.diff(self.knots[:, 0]) == 0) + 1
        return [Layer(part) for part in np.split(self.knots, breaks) if len(part) > 1]

    @property
    def fingerprint(self) -> str:
        """Equal for models with equal values, whatever their names."""
        values = np.append(self.knots, self.reference_period_s).astype(np.float32)
        return hashlib.sha256(values.tobytes()).hexdigest()[:16]


# Dziewonski & Anderson (1981), Table 1: the top in km, Q kappa, Q mu, then polynomials in r/6371 km
# for density (g/cm3), vpv, vsv (km/s) and, where they differ, vph, vsh and eta.
_LOWER_MANTLE_DENSITY = (7.9565, -6.4761, 5.5283, -3.0807)
_LID = (
    (2.6910, 0.6924),
    (0.8317, 7.2180),
    (5.8582, -1.4678),
    (3.5908, 4.6172),
    (-1.0839, 5.7176),
    (3.3687, -2.4778),
)
# fmt: off
_PREM: tuple[tuple[float, float, float, tuple[tuple[float, ...], ...]], ...] = (
    (1221.5, 1327.7, 84.6, ((13.0885, 0, -8.8381), (11.2622, 0, -6.3640), (3.6678, 0, -4.4475))),
    (3480.0, 57823, 0, ((12.5815, -1.2638, -3.6426, -5.5281),
                        (11.0487, -4.0362, 4.8023, -13.5732), (0,))),
    (3630.0, 57823, 312, (_LOWER_MANTLE_DENSITY, (15.3891, -5.3181, 5.5242, -2.5514),
                          (6.9254, 1.4672, -2.0834, 0.9783))),
    (5600.0, 57823, 312, (_LOWER_MANTLE_DENSITY, (24.9520, -40.4673, 51.4832, -26.6419),
                          (11.1671, -13.7818, 17.4575, -9.2777))),
    (5701.0, 57823, 312, (_LOWER_MANTLE_DENSITY, (29.2766, -23.6027, 5.5242, -2.5514),
                          (22.3459, -17.2473, -2.0834, 0.9783))),
    (5771.0, 57823, 143, ((5.3197, -1.4836), (19.0957, -9.8672), (9.9839, -4.9324))),
    (5971.0, 57823, 143, ((11.2494, -8.0298), (39.7027, -32.6166), (22.3512, -18.5856))),
    (6151.0, 57823, 143, ((7.1089, -3.8045), (20.3926, -12.2569), (8.9496, -4.4597))),
    (6291.0, 57823, 80, _LID),
    (6346.6, 57823, 600, _LID),
    (6356.0, 57823, 600, ((2.9,), (6.8,), (3.9,))),
    (6368.0, 57823, 600, ((2.6,), (5.8,), (3.2,))),
    (6371.0, 57823, 0, ((1.02,), (1.45,), (0,))),
)
# fmt: on


def prem(*, ocean: bool = True) -> EarthModel:
    """Anisotropic PREM. Without the ocean, the upper crust reaches the surface."""
    table = _PREM if ocean else (*_PREM[:-2], (6371.0, *_PREM[-2][1:]))
    layers = []
    edges = itertools.pairwise([0.0, *(row[0] for row in table)])
    for (bottom, top), (_, q_kappa, q_mu, polynomials) in zip(edges, table, strict=True):
        # A spline through five knots is the cubic itself.
        radius = np.linspace(bottom, top, 5) * 1e3
        density, vpv, vsv, *rest = (1e3 * polyval(radius / EARTH_RADIUS_M, p) for p in polynomials)
        vph, vsh, eta = (rest[0], rest[1], rest[2] / 1e3) if rest else (vpv, vsv, np.ones(5))
        qualities = np.full(5, q_kappa), np.full(5, q_mu)
        layers.append(np.column_stack([radius, density, vpv, vsv, *qualities, vph, vsh, eta]))
    return EarthModel("prem" if ocean else "prem_no_ocean", np.concatenate(layers))


def parse_mineos_card(text: str, name: str) -> EarthModel:
    """A tabular Mineos card: a title, ``ifanis tref ifdeck``, ``n nic noc``, then n knots."""
    lines = re.split("\r\n|\r|\n", text)

    def numbers(index: int, least: int) -> list[float]:
        try:
            fields = (
                lines[index].lower().replace(",", " ").replace("d", "e").split()[: max(least, 3)]
            )
            values = [float(field) for field in fields]
        except (IndexError, ValueError):
            values = []
        if len(values) < least or not np.isfinite(values).all():
            raise InputError(f"{name}, line {index + 1}: a Mineos card has {least} numbers here")
        return values

    is_anisotropic, reference_period_s, is_table = numbers(1, 3)
    if not is_table:
        raise InputError(f"{name}: expected a table of knots (ifdeck = 1); got polynomials")
    count = int(numbers(2, 3)[0])
    knots = np.array([numbers(3 + row, 9 if is_anisotropic else 6) for row in range(count)])
    if count > 0 and not is_anisotropic:
        knots = np.column_stack([knots, knots[:, 2:4], np.ones(count)])
    return EarthModel(name, knots, reference_period_s)
