"""A support vector machine with a Gaussian kernel: fitted by LIBSVM, evaluated in JAX."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

# The kernel matrix of this many examples stays in the processor's cache.
_TILE = 128


class Svm(NamedTuple):
    support_vectors: Float[ArrayLike, "vector feature"]
    dual_coefficients: Float[ArrayLike, " vector"]
    intercept: Float[ArrayLike, ""]
    gamma: Float[ArrayLike, ""]


def fit_svm(inputs: np.ndarray, is_good: np.ndarray, penalty: float, gamma: float) -> Svm:
    """C-SVC with penalty C and the kernel exp(-gamma |u - v|^2)."""
    from sklearn.svm import SVC  # slow to import, and only training needs it

    fitted = SVC(C=penalty, gamma=gamma).fit(inputs, np.asarray(is_good, bool))
    return Svm(fitted.support_vectors_, fitted.dual_coef_[0], fitted.intercept_[0], gamma)


@jax.jit
def decision_values(svm: Svm, inputs: Float[Array, "example feature"]) -> Float[Array, " example"]:
    """LIBSVM's decision value, sum_i a_i K(v_i, x) + b. Positive means good."""
    vectors, gamma = jnp.asarray(svm.support_vectors), jnp.asarray(svm.gamma)
    # Centring shrinks the terms that cancel in |x|^2 - 2 x.v + |v|^2.
    centre = vectors.mean(0)
    vectors, inputs = vectors - centre, inputs - centre
    # Two more columns let one matrix product give the whole exponent.
    right = jnp.column_stack([2 * vectors, -(vectors**2).sum(1), -jnp.ones(len(vectors))]).T * gamma
    left = jnp.column_stack([inputs, jnp.ones(len(inputs)), (inputs**2).sum(1)])
    tiles = jnp.pad(left, ((0, -len(left) % _TILE), (0, 0))).reshape(-1, _TILE, left.shape[1])

    def tile_values(tile: Float[Array, "tile column"]) -> Float[Array, " tile"]:
        kernel = jnp.exp(jnp.matmul(tile, right, precision="highest"))
        return jnp.matmul(kernel, jnp.asarray(svm.dual_coefficients), precision="highest")

    return jax.lax.map(tile_values, tiles).reshape(-1)[: len(inputs)] + svm.intercept
