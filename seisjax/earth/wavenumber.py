"""The response of flat layers at one complex frequency, as a sum over horizontal wavenumbers.

By reciprocity, the strain that a force on the surface causes at a depth is the motion of the
surface for a moment tensor there, so one pass serves all depths. Each layer's waves are held as
displacements rather than as P and S potentials, which become parallel at long periods. With only
decaying exponentials as well, single precision suffices. Units are km, s and g/cm3; z is down.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Complex, Float, Int

from seisjax.earth.crust import FlatLayers

# Z (up), R and T for the parts of a tensor in the frame of the path: the mean of the horizontal
# dipoles, the vertical dipole, the couples with a vertical arm, and those without.
TERMS = ("z_h", "z_v", "z_1", "z_2", "r_h", "r_v", "r_1", "r_2", "t_1", "t_2")


class _Matrix(NamedTuple):
    """A 2 x 2 matrix on horizontal and vertical motion, for each wavenumber."""

    a: Array
    b: Array
    c: Array
    d: Array

    def plus(self, other: "_Matrix", sign: int = 1) -> "_Matrix":
        return _Matrix(*(x + sign * y for x, y in zip(self, other, strict=True)))

    def __matmul__(self, other: "_Matrix") -> "_Matrix":
        (a, b, c, d), (e, f, g, h) = self, other
        return _Matrix(a * e + b * g, a * f + b * h, c * e + d * g, c * f + d * h)

    def inverse(self) -> "_Matrix":
        scale = 1 / (self.a * self.d - self.b * self.c)
        return _Matrix(scale * self.d, -scale * self.b, -scale * self.c, scale * self.a)

    def mirrored(self) -> "_Matrix":
        """For waves that go up instead of down."""
        return _Matrix(self.a, -self.b, -self.c, self.d)

    def plus_one(self) -> "_Matrix":
        return self._replace(a=self.a + 1, d=self.d + 1)


class _Waves(NamedTuple):
    """Traction is minus ``impedance`` times displacement, which ``passage`` carries down."""

    impedance: _Matrix
    passage: _Matrix
    sh_impedance: Array
    sh_passage: Array


def _moduli(layers: FlatLayers, s: Array) -> tuple[Array, Array]:
    """The P and S moduli of a solid with constant Q."""
    growth = 2 / jnp.pi * jnp.log(s / (2 * jnp.pi))
    return (
        layers.density * layers.vp**2 * jnp.exp(growth * layers.inverse_qp),
        layers.density * layers.vs**2 * jnp.exp(growth * layers.inverse_qs),
    )


def _downgoing(thickness: Array, rigidity: Array, p: Array, q: Array, k: Array) -> _Waves:
    """``p`` and ``q`` are the squares of s over the P and S speeds."""
    nu_p, nu_s = jnp.sqrt(k * k + p), jnp.sqrt(k * k + q)
    # k^2 - nu_p nu_s, in whichever form does not cancel.
    product = nu_p * nu_s
    is_close = product.real > 0
    inverse = jnp.where(is_close, -(k * k + product), 1) / jnp.where(
        is_close, k * k * (p + q) + p * q, k * k - product
    )
    decay, x = jnp.exp(-nu_s * thickness), (q - p) / (nu_p + nu_s) * thickness
    series = x * (1 + x / 2 * (1 + x / 3 * (1 + x / 4 * (1 + x / 5 * (1 + x / 6)))))
    is_small = x.real**2 + x.imag**2 < 0.09
    excess = inverse * jnp.where(is_small, decay * series, jnp.exp(-nu_p * thickness) - decay)
    coupling, stiffness = rigidity * k * (2 + q * inverse), -rigidity * q * inverse
    return _Waves(
        _Matrix(stiffness * nu_p, coupling, coupling, stiffness * nu_s),
        _Matrix(
            decay + excess * k * k, -excess * k * nu_s, excess * k * nu_p, decay - excess * product
        ),
        rigidity * nu_s,
        decay,
    )


def depth_kernels(
    layers: FlatLayers, s: Complex[Array, ""], k: Float[Array, " k"], tops: Int[Array, " depth"]
) -> Complex[Array, "depth+1 8 k"]:
    """Strains at the tops of the layers ``tops``, for unit surface forces exp(s t + i k x).

    They are the horizontal, vertical and shear strain for a vertical force, the same for a force
    along the wave, and the two shear strains for one across it. A last row stands for a force on
    the surface in place of a tensor, and holds displacements.
    """
    modulus, rigidity = _moduli(layers, s)
    inertia = layers.density * s * s
    waves = jax.vmap(_downgoing, (0, 0, 0, 0, None))(
        jnp.asarray(layers.thickness_km), rigidity, inertia / modulus, inertia / rigidity, k
    )

    def rise(below: tuple[_Matrix, Array], layer: _Waves) -> tuple:
        (load, sh_load), (own, passage, sh_own, sh_passage) = below, layer
        reflection = own.mirrored().plus(load).inverse() @ own.plus(load, -1)
        echo = passage.mirrored() @ reflection @ passage
        share = echo.plus_one().inverse()
        sh_reflection = (sh_own - sh_load) / (sh_own + sh_load)
        sh_echo = sh_reflection * sh_passage**2
        sh_share = 1 / (1 + sh_echo)
        above = own.plus(own.mirrored() @ echo, -1) @ share, sh_own * (1 - sh_echo) * sh_share
        onward = (
            reflection.plus_one() @ passage @ share,
            (1 + sh_reflection) * sh_passage * sh_share,
        )
        return above, (above, onward)

    def sink(motion: tuple[_Matrix, Array], onward: tuple[_Matrix, Array]) -> tuple:
        return (onward[0] @ motion[0], onward[1] * motion[1]), motion

    half_space = jax.tree.map(lambda x: x[-1], (waves.impedance, waves.sh_impedance))
    loads: tuple[_Matrix, Array]
    onward: tuple[_Matrix, Array]
    surface, (loads, onward) = jax.lax.scan(rise, half_space, waves, reverse=True)
    top, sh_top = surface[0].inverse(), 1 / surface[1]
    motions: tuple[_Matrix, Array] = jax.lax.scan(sink, (top, sh_top), onward)[1]
    (load, sh_load), (u, sh) = jax.tree.map(lambda x: x[tops], (loads, motions))
    pull, modulus, rigidity = load @ u, modulus[tops, None], rigidity[tops, None]
    strains = []
    for along, shear, normal in ((u.b, pull.b, pull.d), (u.a, pull.a, pull.c)):
        vertical = -(normal + (modulus - 2 * rigidity) * k * along) / modulus
        strains += [k * along, vertical, -shear / rigidity]
    zero = jnp.zeros_like(sh_top)
    force = jnp.stack([zero, top.d, top.b, zero, top.c, top.a, zero, sh_top])
    return jnp.concatenate(
        [jnp.stack([*strains, k * sh, -sh_load * sh / rigidity], 1), force[None]]
    )


def sum_over_wavenumbers(
    kernels: Complex[Array, "depth 8 k"], bessel: Float[Array, "4 k distance"]
) -> Complex[Array, "depth 10 distance"]:
    """``TERMS``, given J0 to J3 of k r times the weights k dk / 2 pi."""
    z_h, z_v, z_1, r_h, r_v, r_1, t_2, t_1 = jnp.moveaxis(kernels, 1, 0)

    def transform(order: int, *parts: Array) -> Array:
        values = jnp.stack(parts)
        real, imaginary = jnp.matmul(
            jnp.stack([values.real, values.imag]), bessel[order], precision="highest"
        )
        return jax.lax.complex(real, imaginary)

    z_mean, z_dipole, sum_1 = transform(0, z_h, z_v, (r_1 + t_1) / 2)
    z_couple, r_mean, r_dipole, sum_2 = transform(1, z_1, r_h, r_v, (r_h + t_2) / 2)
    z_flat, gap_1 = transform(2, z_h, (r_1 - t_1) / 2)
    (gap_2,) = transform(3, (r_h - t_2) / 2)
    vertical = [-z_mean, -z_dipole, z_couple, z_flat]
    radial = [r_mean, r_dipole, sum_1 - gap_1, sum_2 - gap_2]
    return jnp.stack([*vertical, *radial, sum_1 + gap_1, sum_2 + gap_2], 1)
