"""Spheroidal, toroidal and radial normal modes, with self-gravitation and anelasticity.

Each angular order is one dense symmetric eigenproblem, so no mode can be skipped. It is solved
once with the moduli of mid-band; each mode is then solved again, with the moduli of its own
frequency, in the space of those eigenvectors.
"""

import dataclasses
import functools
import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy.linalg
from jaxtyping import Float, Int
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from seisjax.earth.mesh import (
    DEGREE,
    FOUR_PI_G,
    NODES,
    SLOPE_AT_NODES,
    Element,
    Matrix,
    Mesh,
    Vector,
)
from seisjax.earth.model import EarthModel
from seisjax.errors import InputError

FREQUENCY_LIMITS_MHZ = (1.0, 50.0)
DEEPEST_SOURCE_M = 800e3
# Slower motions are the core's undertones, the Slichter mode, rigid motions and tsunamis.
_LOWEST_FREQUENCY_HZ = 0.15e-3
_LOWEST_PHASE_SPEED_M_S = 400.0
# A mode is taken as zero below the depth at which it has decayed by this many e-folds.
_DECAY = 9.0


class Modes(NamedTuple):
    """Modes of one type, in SI units, each normalised so that its kinetic integral is one.

    ``receiver`` is the motion of the solid surface: U and V/k, or W/k. ``sensor`` is what a
    seismometer there records, with the effects of free air, tilt and the changed potential.
    ``strain`` holds the source terms at the nodes of the uppermost elements: U', (U - kV/2)/r,
    (V' - V/r + kU/r)/k and V/(kr), or (W' - W/r)/k and W/(kr).
    """

    overtone: Int[np.ndarray, " mode"]
    order: Int[np.ndarray, " mode"]
    frequency_hz: Float[np.ndarray, " mode"]
    inverse_q: Float[np.ndarray, " mode"]
    receiver: Float[np.ndarray, "mode direction"]
    sensor: Float[np.ndarray, "mode direction"]
    strain: Float[np.ndarray, "mode term element node"]

    def below(self, frequency_hz: float) -> "Modes":
        return Modes(*(field[self.frequency_hz <= frequency_hz] for field in self))


@dataclasses.dataclass(frozen=True, eq=False)
class Catalogue:
    """All modes of a model up to a frequency. Radial modes are the spheroidal ones of order 0.

    ``element_depths_km`` bounds the elements of ``Modes.strain``, from the deepest upwards.
    """

    max_frequency_mhz: float
    element_depths_km: Vector
    spheroidal: Modes
    toroidal: Modes

    @property
    def order_count(self) -> int:
        return 1 + int(max(m.order.max(initial=2) for m in (self.spheroidal, self.toroidal)))

    def below(self, frequency_mhz: float) -> "Catalogue":
        limit = min(frequency_mhz, self.max_frequency_mhz)
        kept = (modes.below(limit / 1e3) for modes in (self.spheroidal, self.toroidal))
        return Catalogue(limit, self.element_depths_km, *kept)

    def table(self) -> pd.DataFrame:
        """One row a mode: ``type`` (S or T), ``n``, ``l``, ``frequency_mhz`` and ``q``."""
        with np.errstate(divide="ignore"):
            parts = [
                {"type": name, "n": modes.overtone, "l": modes.order}
                | {"frequency_mhz": 1e3 * modes.frequency_hz, "q": 1 / modes.inverse_q}
                for name, modes in (("S", self.spheroidal), ("T", self.toroidal))
            ]
        return pd.concat(map(pd.DataFrame, parts), ignore_index=True)


class _Quadratic:
    """A matrix that is quadratic in k, assembled three times instead of once for each order."""

    def __init__(self, assemble: Callable[[float], Matrix]):
        step = 100.0
        below, middle, above = assemble(-step), assemble(0.0), assemble(step)
        slope, curvature = (above - below) / (2 * step), (above + below - 2 * middle) / step**2
        self._terms = np.stack([middle, slope, curvature / 2])

    def __call__(self, k: float, rows: np.ndarray, columns: np.ndarray) -> Matrix:
        return np.tensordot([1, k, k**2], self._terms[:, rows[:, None], columns], axes=1)


class _Solver:
    def __init__(self, model: EarthModel, max_frequency_hz: float):
        self.mesh = mesh = Mesh(model, max_frequency_hz)
        self.highest = 2 * np.pi * max_frequency_hz
        self.shell = mesh.outer_shell
        self.source_elements = [e for e in self.shell if e.top > model.radius - DEEPEST_SOURCE_M]
        self.surface_gravity = mesh.gravity(np.array([self.shell[-1].top]))[0]
        _, moduli, loss, loss_growth = mesh.material
        self.spheroidal_stiffness = _Quadratic(
            lambda k: mesh.spheroidal_elasticity(k, moduli) + mesh.buoyancy(k)
        )
        self.toroidal_stiffness = _Quadratic(lambda k: mesh.toroidal_elasticity(k, moduli))
        self.spheroidal_losses, self.toroidal_losses = (
            [_Quadratic(functools.partial(energy, moduli=part)) for part in (loss, loss_growth)]
            for energy in (mesh.spheroidal_elasticity, mesh.toroidal_elasticity)
        )
        self.coupling = _Quadratic(mesh.potential_coupling)
        self.potential = _Quadratic(mesh.potential_energy)

    def _reached(self, k: float) -> np.ndarray:
        """The unknowns above the depth at which every mode of this order has died away."""
        mesh = self.mesh
        # Interface waves are a little slower than the slowest body wave.
        squared_decay = (k / mesh.points) ** 2 - (self.highest / (0.85 * mesh.speeds)) ** 2
        decay = np.sqrt(np.maximum(squared_decay, 0)) * mesh.widths
        oscillating = np.flatnonzero(squared_decay <= 0)
        turning = oscillating[0] if oscillating.size else len(decay)
        dead = np.flatnonzero(np.cumsum(decay[:turning][::-1])[::-1] > _DECAY)
        if not dead.size or k < 4:
            return np.arange(len(mesh.radius))
        # A floor inside a fluid element would unbalance U and V, and so make a spurious mode.
        floor = mesh.elements[dead[-1] // DEGREE].bottom
        return np.flatnonzero(mesh.radius > floor + 1e-3)

    def _stiffening(self, angular_frequency: Vector) -> Vector:
        """Physical dispersion at constant Q: each modulus grows by this multiple of its loss."""
        period = self.mesh.model.reference_period_s
        if period <= 0:
            return np.zeros_like(angular_frequency)
        return 2 / np.pi * np.log(angular_frequency * period / (2 * np.pi))

    def _eigenmodes(
        self, k: float, unknowns: np.ndarray, stiffness: Matrix, losses: list[_Quadratic]
    ) -> tuple[Vector, Vector, Matrix]:
        """Angular frequencies, 1/Q and displacements (columns), slowest first."""
        scale = self.mesh.mass[unknowns] ** -0.5
        loss, loss_growth = (matrix(k, unknowns, unknowns) for matrix in losses)
        stiffness, loss = (scale[:, None] * matrix * scale for matrix in (stiffness, loss))
        middle = self._stiffening(np.array([0.6 * self.highest]))
        squares, basis = np.linalg.eigh(stiffness + middle * loss)
        lowest = max(
            2 * np.pi * _LOWEST_FREQUENCY_HZ, _LOWEST_PHASE_SPEED_M_S * k / self.mesh.model.radius
        )
        seismic = (squares > lowest**2) & (squares < (1.3 * self.highest) ** 2)
        squares, basis = squares[seismic], basis[:, seismic]
        loss = basis.T @ loss @ basis

        count = np.count_nonzero(squares < (1.01 * self.highest) ** 2)
        wanted = np.arange(count)
        shift = self._stiffening(np.sqrt(squares[:count])) - middle
        values, vectors = np.linalg.eigh(np.diag(squares) + shift[:, None, None] * loss)
        squares, mixtures = values[wanted, wanted], vectors[wanted, :, wanted].T
        dissipation = np.sum(mixtures * (loss @ mixtures), axis=0)
        squares += (self._stiffening(np.sqrt(squares)) - middle - shift) * dissipation

        displacement = np.zeros((len(self.mesh.mass), count))
        displacement[unknowns] = shapes = scale[:, None] * (basis @ mixtures)
        # The loss is the modulus over Q, so it disperses as the modulus does.
        dissipation += (middle + shift) * np.sum(shapes * (loss_growth @ shapes), axis=0)
        return np.sqrt(squares), dissipation / squares, displacement

    def spheroidal(self, order: int) -> Modes:
        mesh, k = self.mesh, np.sqrt(order * (order + 1.0))
        unknowns = self._reached(k)
        radial = unknowns[unknowns < mesh.u_count]
        unknowns = unknowns if order else radial
        # P has no inertia, so it is eliminated. The last term is its energy outside the Earth.
        potential = self.potential(k, radial, radial)
        potential[-1, -1] += (order + 1) * mesh.model.radius / FOUR_PI_G
        coupling = self.coupling(k, radial, unknowns)
        attraction = -scipy.linalg.cho_solve(scipy.linalg.cho_factor(potential), coupling)
        stiffness = self.spheroidal_stiffness(k, unknowns, unknowns) + coupling.T @ attraction
        omega, inverse_q, displacement = self._eigenmodes(
            k, unknowns, stiffness, self.spheroidal_losses
        )

        u, v = displacement[: mesh.u_count], displacement[mesh.u_count :] / (k or 1)
        top = self.shell[-1]
        u_top, v_top = u[top.u_index[-1]], v[top.v_index[-1]]
        p_top = attraction[top.u_index[-1] - radial[0]] @ displacement[unknowns]
        lift, inertia = self.surface_gravity * u_top, top.top * omega**2
        sensor = [
            u_top + (2 * lift + (order + 1) * p_top) / inertia,
            v_top - (lift + p_top) / inertia,
        ]

        def strain(element: Element) -> list[Matrix]:
            r, du, dv = _radius_and_slopes(element, u[element.u_index], v[element.v_index])
            u_r, v_r = u[element.u_index] / r, v[element.v_index] / r
            return [du, u_r - k**2 * v_r / 2, dv - v_r + u_r, v_r]

        first = 2 if order == 1 else 0
        return self._modes(order, first, omega, inverse_q, [u_top, v_top], sensor, strain)

    def toroidal(self, order: int) -> Modes:
        mesh, k = self.mesh, np.sqrt(order * (order + 1.0))
        top = self.shell[-1]
        in_shell = mesh.u_count + np.arange(self.shell[0].v_index[0], top.v_index[-1] + 1)
        unknowns = np.intersect1d(self._reached(k), in_shell)
        stiffness = self.toroidal_stiffness(k, unknowns, unknowns)
        omega, inverse_q, displacement = self._eigenmodes(
            k, unknowns, stiffness, self.toroidal_losses
        )
        w = displacement[mesh.u_count :] / k

        def strain(element: Element) -> list[Matrix]:
            r, dw = _radius_and_slopes(element, w[element.v_index])
            return [dw - w[element.v_index] / r, w[element.v_index] / r]

        surface = [w[top.v_index[-1]]]
        return self._modes(order, int(order == 1), omega, inverse_q, surface, surface, strain)

    def _modes(
        self,
        order: int,
        first_overtone: int,
        omega: Vector,
        inverse_q: Vector,
        receiver: list[Vector],
        sensor: list[Vector],
        strain: Callable[[Element], list[Matrix]],
    ) -> Modes:
        strains = np.array([strain(element) for element in self.source_elements], np.float32)
        return Modes(
            overtone=first_overtone + np.arange(len(omega)),
            order=np.full(len(omega), order),
            frequency_hz=omega / (2 * np.pi),
            inverse_q=inverse_q,
            receiver=np.column_stack(receiver),
            sensor=np.column_stack(sensor),
            strain=strains.transpose(3, 1, 0, 2),
        ).below(self.highest / (2 * np.pi))


def _radius_and_slopes(element: Element, *fields: Matrix) -> tuple[Matrix, ...]:
    slopes = (SLOPE_AT_NODES @ field / element.half_width for field in fields)
    return element.radius(NODES)[:, None], *slopes


def check_frequency_limit(max_frequency_mhz: float) -> None:
    """Raises ``InputError`` for a limit that the solver does not cover."""
    low, high = FREQUENCY_LIMITS_MHZ
    if not low <= max_frequency_mhz <= high:
        raise InputError(f"expected modes to {low:g}-{high:g} mHz; got {max_frequency_mhz:g}")


def compute_modes(
    model: EarthModel, max_frequency_mhz: float, *, progress: bool = False
) -> Catalogue:
    """Solves for every mode up to ``max_frequency_mhz``."""
    check_frequency_limit(max_frequency_mhz)
    # Threads only slow down matrices this small.
    with threadpool_limits(1):
        solver = _Solver(model, max_frequency_mhz / 1e3)
        expected_orders = int(solver.highest * model.radius / 3900)
        spheroidal, toroidal = [solver.spheroidal(0)], []
        label = f"Normal modes of {model.name} to {max_frequency_mhz:g} mHz"
        with tqdm(
            desc=label, total=expected_orders, unit="order", mininterval=1, disable=not progress
        ) as bar:
            for order in itertools.count(1):
                spheroidal.append(solver.spheroidal(order))
                toroidal.append(solver.toroidal(order))
                bar.total = max(bar.total, order)
                bar.update()
                if order > 2 and not (spheroidal[-1].order.size or toroidal[-1].order.size):
                    bar.total = order
                    break
    radii = [solver.source_elements[0].bottom, *(e.top for e in solver.source_elements)]
    joined = (
        Modes(*map(np.concatenate, zip(*part, strict=True))) for part in (spheroidal, toroidal)
    )
    return Catalogue(max_frequency_mhz, (model.radius - np.array(radii)) / 1e3, *joined)
