"""Normal-mode summation (Dahlen & Tromp 1998, section 10.3), differentiable in the source.

Overtones are summed first, into ten time series for each angular order. These depend on the depth
alone, so a station costs one product with some two hundred orders instead of thousands of modes.
"""

import functools
import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Complex, Float

from seisjax.earth.mesh import DEGREE, NODES
from seisjax.earth.modes import Catalogue, Modes

# Kernels take tensors in this unit and give nanometres, which keeps float32 far from its limits.
MOMENT_UNIT_NM = 1e18
# The modes fade out above this share of the catalogue's limit, as a sharp cut would ring.
FLAT_SHARE = 0.925
_STRAIN_SCALE = 1e18
_FLATTENING = 1 / 298.257223563

Scalar = Float[ArrayLike, ""]
_einsum = functools.partial(jnp.einsum, precision="highest")


class ModeGrid(NamedTuple):
    """Modes by angular order and overtone; empty places have no amplitude."""

    angular_frequency: Float[Array, "order overtone"]
    decay_rate: Float[Array, "order overtone"]
    receiver: Float[Array, "order overtone direction"]
    strain: Float[Array, "element order overtone term node"]


class ModeTables(NamedTuple):
    """A catalogue laid out for the kernels."""

    element_depths_km: Float[Array, " edge"]
    spheroidal: ModeGrid
    toroidal: ModeGrid


class Paths(NamedTuple):
    """Radians. Both azimuths point along the path away from the source, clockwise from north."""

    distance: Float[Array, " station"]
    azimuth_at_source: Float[Array, " station"]
    azimuth_at_station: Float[Array, " station"]


@functools.lru_cache(maxsize=4)
def mode_tables(
    catalogue: Catalogue, max_frequency_mhz: float = math.inf, *, sensor_gravity: bool = True
) -> ModeTables:
    """Lays out the modes up to a frequency.

    With ``sensor_gravity`` the result is what a seismometer records, tilt and the change of
    gravity included; without it, the motion of the ground.
    """
    catalogue = catalogue.below(max_frequency_mhz)
    orders = catalogue.order_count

    def lay_out(modes: Modes) -> ModeGrid:
        column = np.arange(len(modes.order)) - np.searchsorted(modes.order, modes.order)

        def grid(values: np.ndarray) -> np.ndarray:
            padded = np.zeros((orders, column.max(initial=0) + 1, *values.shape[1:]), np.float32)
            padded[modes.order, column] = values
            return padded

        omega = 2 * np.pi * modes.frequency_hz
        share = 1e3 * modes.frequency_hz / catalogue.max_frequency_mhz
        fade = np.sin(np.pi / 2 * np.minimum((1 - share) / (1 - FLAT_SHARE), 1)) ** 2
        weight = fade * (2 * modes.order + 1) / (4 * np.pi * omega)
        weight *= 1e9 * MOMENT_UNIT_NM / _STRAIN_SCALE
        receiver = weight[:, None] * (modes.sensor if sensor_gravity else modes.receiver)
        strain = np.moveaxis(grid(modes.strain * _STRAIN_SCALE), 3, 0)
        fields = grid(omega), grid(omega * modes.inverse_q / 2), grid(receiver), strain
        return ModeGrid(*map(jax.device_put, fields))

    depths = jax.device_put(catalogue.element_depths_km.astype(np.float32))
    return ModeTables(depths, lay_out(catalogue.spheroidal), lay_out(catalogue.toroidal))


def paths(
    latitude: Scalar,
    longitude: Scalar,
    station_latitudes: Float[ArrayLike, " station"],
    station_longitudes: Float[ArrayLike, " station"],
) -> Paths:
    """Great circles between places given in geographic degrees."""

    def geocentric(degrees: ArrayLike) -> tuple[Array, Array]:
        angle = jnp.radians(degrees)
        angle = jnp.arctan2((1 - _FLATTENING) ** 2 * jnp.sin(angle), jnp.cos(angle))
        return jnp.sin(angle), jnp.cos(angle)

    (sin_a, cos_a), (sin_b, cos_b) = geocentric(latitude), geocentric(station_latitudes)
    turn = jnp.radians(jnp.subtract(station_longitudes, longitude))
    # At the epicentre any direction will do; a metre's nudge picks one and keeps gradients finite.
    turn = jnp.where(jnp.abs(turn) < 1e-6, turn + 2e-6, turn)
    east, north = cos_b * jnp.sin(turn), cos_a * sin_b - sin_a * cos_b * jnp.cos(turn)
    return Paths(
        jnp.arctan2(jnp.hypot(east, north), sin_a * sin_b + cos_a * cos_b * jnp.cos(turn)),
        jnp.arctan2(east, north),
        jnp.arctan2(cos_a * jnp.sin(turn), cos_a * sin_b * jnp.cos(turn) - sin_a * cos_b),
    )


def order_series(
    tables: ModeTables, depth_km: Scalar, interval_s: Scalar, sample_count: int
) -> Float[Array, "order 10 time"]:
    """Each order's velocity: U then V with the four spheroidal source terms, W with its two."""
    edges = tables.element_depths_km
    element = jnp.clip(jnp.sum(edges >= depth_km) - 1, 0, len(edges) - 2)
    position = 2 * (edges[element] - depth_km) / (edges[element] - edges[element + 1]) - 1
    others = np.array([np.delete(NODES, node) for node in range(DEGREE + 1)])
    factors = (position - others) / (NODES[:, None] - others)
    lagrange = functools.reduce(jnp.multiply, factors.T)

    # exp(s (a + b)) = exp(s a) exp(s b) turns the oscillations into one small matrix product.
    block = math.isqrt(sample_count - 1) + 1
    fine = interval_s * jnp.arange(block)

    def sum_overtones(grid: ModeGrid) -> Array:
        source = _einsum("lnsk,k->lns", grid.strain[element], lagrange)
        amplitude = (grid.receiver[..., None] * source[:, :, None]).reshape(*source.shape[:2], -1)

        def oscillation(times: Array | np.ndarray) -> tuple[Array, Array]:
            phase = grid.angular_frequency[..., None] * times
            envelope = jnp.exp(-grid.decay_rate[..., None] * times)
            return envelope * jnp.sin(phase), envelope * jnp.cos(phase)

        coarse = jnp.concatenate(oscillation(block * fine), axis=1)
        weighted = jnp.tile(amplitude, (1, 2, 1))[..., None] * coarse[:, :, None]
        series = _einsum("lnca,lnb->lcab", weighted, jnp.concatenate(oscillation(fine)[::-1], 1))
        return series.reshape(*series.shape[:2], -1)[..., :sample_count]

    return jnp.concatenate([sum_overtones(tables.spheroidal), sum_overtones(tables.toroidal)], 1)


def _legendre(x: Float[Array, " station"], orders: int) -> Float[Array, "4 order station"]:
    """The Legendre polynomials and their first three derivatives."""

    def step(carry: tuple[Array, Array], order: Array) -> tuple[tuple[Array, Array], Array]:
        previous, current = carry
        value = ((2 * order + 1) * x * current[0] - order * previous) / (order + 1)
        slopes = x * current[1:] + (order + jnp.arange(1, 4)[:, None]) * current[:-1]
        return (current[0], jnp.concatenate([value[None], slopes])), current

    start = jnp.zeros((4, len(x)), x.dtype).at[0].set(1)
    _, values = jax.lax.scan(step, (jnp.zeros_like(x), start), jnp.arange(orders, dtype=x.dtype))
    return values.swapaxes(0, 1)


def elementary_seismograms(
    series: Float[Array, "order 10 time"], distance: Float[Array, " station"]
) -> Float[Array, "10 station time"]:
    """The four vertical, four radial and two transverse responses that any tensor combines."""
    x, s = jnp.cos(distance), jnp.sin(distance)
    p, dp, d2p, d3p = _legendre(x, len(series))
    values = [p, p, s * dp, s**2 * d2p]
    slopes = [-s * dp, -s * dp, x * dp - s**2 * d2p, 2 * s * x * d2p - s**3 * d3p]
    turns = [dp, 2 * s * d2p]

    def total(weights: list[Array], part: Array) -> Array:
        return _einsum("cls,lct->cst", jnp.stack(weights), part)

    main = total(values + slopes + slopes[2:], series)
    # Near the source and its antipode, Love waves also move radially and Rayleigh waves sideways.
    mixed = total(turns + turns, series[:, 6:])
    return main.at[6:8].add(mixed[2:]).at[8:].add(mixed[:2])


def radiation(tensor: Float[Array, "6"], path: Paths) -> Float[Array, "station 3 10"]:
    """The weight of each elementary seismogram in the up, north and east motion."""
    rr, tt, pp, rt, rp, tp = tensor
    angle = jnp.pi - path.azimuth_at_source
    cos, sin, cos2, sin2 = (f(m * angle) for m in (1, 2) for f in (jnp.cos, jnp.sin))
    zero = jnp.zeros_like(angle)
    even = [rr + zero, tt + pp + zero, rt * cos + rp * sin, (tt - pp) / 2 * cos2 + tp * sin2]
    odd = [rp * cos - rt * sin, tp * cos2 - (tt - pp) / 2 * sin2]
    up = jnp.stack(even + 6 * [zero], axis=1)
    forward = jnp.stack(4 * [zero] + even + 2 * [zero], axis=1)
    left = jnp.stack(8 * [zero] + odd, axis=1)
    cos, sin = (f(path.azimuth_at_station)[:, None] for f in (jnp.cos, jnp.sin))
    return jnp.stack([up, cos * forward + sin * left, sin * forward - cos * left], axis=1)


def station_velocity(
    series: Float[Array, "order 10 time"], tensor: Float[Array, "6"], path: Paths
) -> Float[Array, "station 3 time"]:
    """Up, north and east velocity in nm/s after a step of moment at time zero."""
    elementary = elementary_seismograms(series, path.distance)
    return _einsum("sdc,cst->sdt", radiation(tensor, path), elementary)


def source_spectrum(
    frequency_hz: Float[ArrayLike, " frequency"], time_shift_s: Scalar, half_duration_s: Scalar
) -> Complex[Array, " frequency"]:
    """A triangle of moment rate with unit area, centred ``time_shift_s`` after time zero."""
    delay = jnp.exp(-2j * jnp.pi * frequency_hz * time_shift_s)
    return jnp.sinc(frequency_hz * half_duration_s) ** 2 * delay


def fade_out(sample_count: int, fade_count: float) -> Float[np.ndarray, " time"]:
    """A taper for the end of a record, which still rings when it is transformed."""
    left = np.arange(sample_count, 0, -1, dtype=np.float32) / np.float32(fade_count)
    return np.sin(np.pi / 2 * np.minimum(left, 1)) ** 2
