"""Runs a kernel over any number of rows in batches of one size, so that it compiles once."""

from collections.abc import Callable
from typing import Any

import jax
import numpy as np


def map_rows(kernel: Callable[..., Any], *rows: Any, batch_size: int = 64) -> Any:
    """`rows` are arrays, or pytrees of them, with one leading length. Returns NumPy arrays."""
    count = len(jax.tree.leaves(rows)[0])

    def batch(array: np.ndarray, start: int) -> np.ndarray:
        part = np.asarray(array)[start : start + batch_size]
        if len(part) == batch_size:
            return part
        padded = np.zeros((batch_size, *part.shape[1:]), part.dtype)
        padded[: len(part)] = part
        return padded

    results = [
        kernel(*jax.tree.map(lambda array, start=start: batch(array, start), rows))
        for start in range(0, max(count, 1), batch_size)
    ]
    return jax.tree.map(lambda *parts: np.concatenate(parts)[:count], *results)
