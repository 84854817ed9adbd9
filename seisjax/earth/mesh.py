"""Radial spectral elements, and the energy of a normal mode on them.

The energy is that of Dahlen & Tromp (1998, chapter 8), with U radial, V or W tangential and P the
change of the gravitational potential, and k = sqrt(l (l + 1)).

In a fluid, V lives at the quadrature points and is discontinuous. Any U can then be paired with a
V that causes no pressure, so the fluid's flows stay at the buoyancy frequency, far below the
seismic band, instead of scattering through it as spurious modes.
"""

import itertools
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int
from numpy.polynomial import legendre

from seisjax.earth.model import EarthModel, Layer, Material, Moduli
from seisjax.errors import InputError

DEGREE = 7
WAVELENGTHS_PER_ELEMENT = 1.2
LONGEST_ELEMENT_M = 700e3
MAX_ELEMENTS = 120
# The value with which PREM's mass and reference frequencies were computed.
FOUR_PI_G = 4 * np.pi * 6.6723e-11

Vector = Float[np.ndarray, " n"]
Matrix = Float[np.ndarray, "m n"]

_POLYNOMIAL = legendre.Legendre.basis(DEGREE)
NODES = np.concatenate([[-1], _POLYNOMIAL.deriv().roots().real, [1]])
_NODE_WEIGHTS = 2 / (DEGREE * (DEGREE + 1) * _POLYNOMIAL(NODES) ** 2)
_POINTS, _POINT_WEIGHTS = legendre.leggauss(DEGREE)
# Column j holds the Legendre coefficients of the polynomial that is one at node j alone.
NODAL_BASIS = np.linalg.inv(legendre.legvander(NODES, DEGREE))
_VALUE_AT_POINTS = legendre.legval(_POINTS, NODAL_BASIS).T
_SLOPE_AT_POINTS = legendre.legval(_POINTS, legendre.legder(NODAL_BASIS)).T
SLOPE_AT_NODES = legendre.legval(NODES, legendre.legder(NODAL_BASIS)).T


class Element(NamedTuple):
    """One interval of radius, with the numbers of its unknowns in U (and P) and in V (and W)."""

    layer: Layer
    bottom: float
    top: float
    u_index: Int[np.ndarray, " node"]
    v_index: Int[np.ndarray, " node"]

    @property
    def half_width(self) -> float:
        return (self.top - self.bottom) / 2

    def radius(self, position: Vector) -> Vector:
        return self.bottom + (position + 1) * self.half_width


def _elements(model: EarthModel, max_frequency_hz: float) -> list[Element]:
    elements: list[Element] = []
    for layer in model.layers:
        wavelength = layer.slowest_speed / max_frequency_hz
        longest = min(WAVELENGTHS_PER_ELEMENT * wavelength, LONGEST_ELEMENT_M)
        count = int(np.ceil((layer.top - layer.bottom) / longest))
        if len(elements) + count > MAX_ELEMENTS:
            raise InputError(f"Earth model {model.name} is too slow or too finely layered to solve")
        for bottom, top in itertools.pairwise(np.linspace(layer.bottom, layer.top, count + 1)):
            first_v = 0
            if elements:
                slips = layer.is_fluid or elements[-1].layer.is_fluid
                first_v = elements[-1].v_index[-1] + slips
            u_index = len(elements) * DEGREE + np.arange(DEGREE + 1)
            v_index = first_v + np.arange(DEGREE + (not layer.is_fluid))
            elements.append(Element(layer, bottom, top, u_index, v_index))
    return elements


class Mesh:
    """A model cut into elements fine enough for ``max_frequency_hz``.

    A displacement is one vector: all of U, then all of V. ``radius`` and ``mass`` (the diagonal of
    the mass matrix) have one entry for each of its unknowns.
    """

    def __init__(self, model: EarthModel, max_frequency_hz: float):
        self.model = model
        self.elements = _elements(model, max_frequency_hz)
        self.u_count = int(self.elements[-1].u_index[-1]) + 1
        size = self.u_count + int(self.elements[-1].v_index[-1]) + 1
        self.radius, self.mass = np.zeros(size), np.zeros(size)
        self._u, self._du, self._v, self._dv = np.zeros((4, len(self.elements) * DEGREE, size))
        for number, element in enumerate(self.elements):
            self._place(element, slice(number * DEGREE, (number + 1) * DEGREE))
        # The centre's node has no volume, yet degree 1 moves it.
        for centre in np.flatnonzero(self.mass == 0):
            self.mass[centre] = 1e-4 * self.mass[centre + 1]

        self.points = np.concatenate([e.radius(_POINTS) for e in self.elements])
        self.widths = np.concatenate([e.half_width * _POINT_WEIGHTS for e in self.elements])
        self.speeds = np.repeat([e.layer.slowest_speed for e in self.elements], DEGREE)
        density, *moduli = zip(
            *(e.layer.material(e.radius(_POINTS)) for e in self.elements), strict=True
        )
        self.material = Material(
            np.concatenate(density), *(Moduli(*np.hstack(part)) for part in moduli)
        )
        self._gravity = self.gravity(self.points)

    def _place(self, element: Element, rows: slice) -> None:
        u, v = element.u_index, element.v_index + self.u_count
        self._u[rows, u] = _VALUE_AT_POINTS
        self._du[rows, u] = _SLOPE_AT_POINTS / element.half_width
        nodes = (NODES, _NODE_WEIGHTS)
        if element.layer.is_fluid:
            self._v[rows, v] = np.eye(DEGREE)
        else:
            self._v[rows, v], self._dv[rows, v] = self._u[rows, u], self._du[rows, u]
        v_rule = (_POINTS, _POINT_WEIGHTS) if element.layer.is_fluid else nodes
        for index, (positions, weights) in ((u, nodes), (v, v_rule)):
            self.radius[index] = radius = element.radius(positions)
            density = element.layer.material(radius).density
            self.mass[index] += density * radius**2 * weights * element.half_width

    def gravity(self, radius: Vector) -> Vector:
        """The acceleration of gravity, in m/s2."""
        enclosed = np.zeros_like(radius)
        for layer in self.model.layers:
            half = (np.clip(radius, layer.bottom, layer.top) - layer.bottom)[:, None] / 2
            inner = layer.bottom + half * (_POINTS + 1)
            enclosed += (layer.material(inner).density * inner**2 * half) @ _POINT_WEIGHTS
        return FOUR_PI_G * enclosed / radius**2

    @property
    def outer_shell(self) -> list[Element]:
        """The outermost run of solid elements, which holds sources and receivers."""
        downwards = itertools.dropwhile(lambda e: e.layer.is_fluid, reversed(self.elements))
        return list(itertools.takewhile(lambda e: not e.layer.is_fluid, downwards))[::-1]

    def _integral(self, weight: Vector | float, left: Matrix, right: Matrix) -> Matrix:
        return (left.T * (weight * self.widths * self.points**2)) @ right

    def _cross_integral(self, weight: Vector, left: Matrix, right: Matrix) -> Matrix:
        half = self._integral(weight, left, right)
        return half + half.T

    def _stretch(self, k: float) -> Matrix:
        return (2 * self._u - k * self._v) / self.points[:, None]

    def spheroidal_elasticity(self, k: float, moduli: Moduli) -> Matrix:
        stretch = self._stretch(k)
        shear = self._dv + (k * self._u - self._v) / self.points[:, None]
        return (
            self._integral(moduli.C, self._du, self._du)
            + self._cross_integral(moduli.F, self._du, stretch)
            + self._integral(moduli.A - moduli.N, stretch, stretch)
            + self._integral(moduli.L, shear, shear)
            + self._integral(moduli.N * (k**2 - 2) / self.points**2, self._v, self._v)
        )

    def toroidal_elasticity(self, k: float, moduli: Moduli) -> Matrix:
        shear = self._dv - self._v / self.points[:, None]
        twist = self._integral(moduli.N * (k**2 - 2) / self.points**2, self._v, self._v)
        return self._integral(moduli.L, shear, shear) + twist

    def buoyancy(self, k: float) -> Matrix:
        """The work against the unperturbed gravity field."""
        density = self.material.density
        lift = self._cross_integral(density * self._gravity, self._u, self._stretch(k))
        return self._integral(FOUR_PI_G * density**2, self._u, self._u) - lift

    def potential_coupling(self, k: float) -> Matrix:
        """The load that a displacement (columns) puts on P (rows)."""
        density = self.material.density
        radial = self._integral(density, self._du, self._u)
        return (radial + self._integral(k * density / self.points, self._u, self._v))[
            : self.u_count
        ]

    def potential_energy(self, k: float) -> Matrix:
        """The energy of P inside the Earth."""
        radial = self._integral(1.0, self._du, self._du)
        energy = radial + self._integral((k / self.points) ** 2, self._u, self._u)
        return energy[: self.u_count, : self.u_count] / FOUR_PI_G
