"""Turns what a user gives a kernel into arrays, and names what is wrong with it or its result."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from seisjax.errors import InputError, warn


def as_rows(values: Any, name: str, width: int | None = None) -> Float[Array, "n width"]:
    """Only shapes are checked, so this also works under `jit`."""
    rows = _as_array(values, name)
    if rows.ndim != 2 or not rows.shape[1]:
        hint = {1: " Give one example as [row].", 3: " Flatten each example."}.get(rows.ndim, "")
        raise InputError(f"expected {name} as (examples, features), got shape {rows.shape}.{hint}")
    if width not in (None, rows.shape[1]):
        hint = " Is it transposed?" if len(rows) == width else ""
        raise InputError(
            f"expected {width} values an example, but {name} has {rows.shape[1]} "
            f"(shape {rows.shape}).{hint}"
        )
    return rows if jnp.issubdtype(rows.dtype, jnp.floating) else rows.astype(jnp.float32)


def as_column(values: Any, name: str, count: int) -> Array:
    column = _as_array(values, name)
    if column.shape != (count,):
        raise InputError(
            f"expected {name} with one value for each of {count} examples, got shape {column.shape}"
        )
    return column


def finite_rows(values: Any, name: str, width: int | None = None) -> np.ndarray:
    """`as_rows` for data to learn from, on the host."""
    rows = np.asarray(as_rows(values, name, width))
    if not len(rows):
        raise InputError(f"{name} has no examples")
    if len(broken := np.flatnonzero(~np.isfinite(rows).all(axis=1))):
        raise InputError(f"{name} has NaN or infinity in {len(broken)} rows, first in {broken[0]}")
    return rows


def warn_if_diverged(error: Any, of_zeros: Any, advice: str) -> None:
    """Under `jit` or `vmap` there are no numbers to look at, and the caller must check them."""
    if isinstance(error, jax.core.Tracer) or isinstance(of_zeros, jax.core.Tracer):
        return
    # A network that has not yet learnt anything ends near that error, on either side.
    if not error <= 1.1 * of_zeros:
        warn(
            f"training diverged: its error of {error:.3g} is worse than the {of_zeros:.3g} of an "
            f"output of zeros. {advice}"
        )


def _as_array(values: Any, name: str) -> Array:
    if isinstance(values, jax.Array):
        return values
    try:
        try:
            array = np.asarray(values)
        except jax.errors.TracerArrayConversionError:  # a list that `jit` has taken apart
            return jnp.asarray(values)
        return jnp.asarray(array.astype(float) if array.dtype == object else array)
    except (TypeError, ValueError):
        raise InputError(f"expected {name} as numbers, in rows of one length") from None
