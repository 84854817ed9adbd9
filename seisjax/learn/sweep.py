"""Runs a pure kernel at many points: under `vmap` on each device, sharded over all devices."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from typing import Any

import jax
import numpy as np
from jax.experimental import multihost_utils
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from seisjax.errors import UsageError
from seisjax.learn.compiling import small_operation_options

Point = dict[str, float]
# From the data and one point's values to named scores or curves.
Kernel = Callable[[Any, Mapping[str, Any]], dict[str, jax.Array]]

_AXIS = "points"
DISTRIBUTIONS = ("uniform", "log_uniform", "integer", "choice")


def grid_points(axes: Mapping[str, Sequence[float]]) -> list[Point]:
    """Every combination, with the last name changing fastest.

    >>> grid_points({"rate": (0.1, 0.3), "seed": (0,)})
    [{'rate': 0.1, 'seed': 0}, {'rate': 0.3, 'seed': 0}]
    """
    return [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]


def random_points(ranges: Mapping[str, Sequence[Any]], count: int, seed: int = 0) -> list[Point]:
    """Each range is a distribution's name, then its ends (both included) or the choices.

    A larger `count` keeps the points of a smaller one, so a finished sweep can be extended.
    """
    columns = {}
    for name, (kind, *values) in ranges.items():
        share = np.random.default_rng([seed, *name.encode()]).random(count)
        if kind not in DISTRIBUTIONS or not values or not all(isinstance(v, Real) for v in values):
            raise UsageError(f"{name}: expected one of {', '.join(DISTRIBUTIONS)}, then numbers")
        low, high = values[0], values[-1]
        if kind != "choice" and (len(values) != 2 or low > high):
            raise UsageError(f"{name}: expected {kind} with a lower and an upper end, got {values}")
        if kind == "choice":
            columns[name] = [values[int(each * len(values))] for each in share]
        elif kind == "integer":
            columns[name] = np.floor(low + share * (high + 1 - low)).astype(int).tolist()
        elif kind == "uniform":
            columns[name] = (low + share * (high - low)).tolist()
        elif low > 0:
            columns[name] = (low * (high / low) ** share).tolist()
        else:
            raise UsageError(f"{name}: log_uniform needs ends above zero, got {values}")
    return [{name: column[row] for name, column in columns.items()} for row in range(count)]


def _is_numbers(node: Any) -> bool:
    """A list of numbers, or of such lists, is one array and not a tree."""
    return isinstance(node, list) and all(isinstance(v, Real) or _is_numbers(v) for v in node)


class ShardedKernel:
    """Compiled once, for `capacity` points. With several processes, all must make the same calls.

    Each device takes `width` points at a time under `vmap`, `rounds` times over. On a CPU a small
    width is fastest, as it keeps the weights in the cache; an accelerator wants a large one.
    """

    def __init__(
        self,
        kernel: Kernel,
        data: Any,
        *,
        width: int,
        rounds: int = 1,
        small_operations: bool = False,
    ) -> None:
        self._mesh = Mesh(np.array(jax.devices()), (_AXIS,))
        self._shape = (self._mesh.size * rounds, width)
        self.capacity = self._mesh.size * rounds * width
        self.data = jax.tree.map(
            lambda leaf: self._place(np.asarray(leaf), PartitionSpec()), data, is_leaf=_is_numbers
        )

        def on_one_device(data: Any, values: Any) -> Any:
            at_once = jax.vmap(lambda point: kernel(data, point), axis_size=width)
            return jax.lax.map(at_once, values)

        self.function = jax.shard_map(
            on_one_device,
            mesh=self._mesh,
            in_specs=(PartitionSpec(), PartitionSpec(_AXIS)),
            out_specs=PartitionSpec(_AXIS),
            check_vma=False,
        )
        options = small_operation_options() if small_operations else None
        self._compiled = jax.jit(self.function, compiler_options=options)

    def spread(self, values: Mapping[str, np.ndarray]) -> dict[str, jax.Array]:
        """The columns on the devices, filled up to `capacity` by repeating points."""
        if any(len(column) > self.capacity for column in values.values()):
            raise ValueError(f"expected at most {self.capacity} points")
        return {
            name: self._place(np.resize(column, self._shape), PartitionSpec(_AXIS))
            for name, column in values.items()
        }

    def __call__(self, values: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        """From a column for each name to a row for each point, on every process."""
        lengths = {name: len(column) for name, column in values.items()}
        if len(set(lengths.values())) != 1:
            raise UsageError(f"expected columns of one length, got {lengths}")
        count = max(lengths.values())
        results = self._compiled(self.data, self.spread(values))
        if self._mesh.is_multi_process:
            results = multihost_utils.process_allgather(results, tiled=True)
        return {
            name: np.asarray(result).reshape(self.capacity, *result.shape[2:])[:count]
            for name, result in results.items()
        }

    def _place(self, array: np.ndarray, spec: PartitionSpec) -> jax.Array:
        sharding = NamedSharding(self._mesh, spec)
        return jax.make_array_from_callback(array.shape, sharding, lambda index: array[index])
