"""What a sweep needs to know of a model, and the config that declares one."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float
from ml_collections import ConfigDict

from seisjax.errors import UsageError


@dataclasses.dataclass(frozen=True)
class Subject:
    """A model that can be swept.

    Attributes:
        kernel: `kernel(data, values, **shapes)` gives named scores, and curves if it likes. A
            value that is the same throughout a sweep comes as a Python number, not traced.
        load: From `config.data` to the data and a line that describes it.
        values: The settings that are traced, with their defaults.
        shapes: The settings that change an array's shape; each combination compiles once.
        headline: The score that is plotted.
        cpu_width: How many points a CPU device takes at once.
        points_per_save: About how many points a device finishes between saves.
        small_operations: Whether the time goes into many small steps, not large products.
        signed: Whether `values` may be negative.
        may_be_zero: The shapes that may be zero.
    """

    kernel: Callable[..., dict[str, Array]]
    load: Callable[[str], tuple[Any, str]]
    values: Mapping[str, float]
    shapes: Mapping[str, int]
    headline: str
    higher_is_better: bool
    cpu_width: int = 4
    points_per_save: int = 100
    small_operations: bool = True
    signed: bool = False
    may_be_zero: tuple[str, ...] = ()


def base_config(model: str | Subject) -> ConfigDict:
    """Fill in `grid`, or `random` and `count`. With both, each random point meets the grid."""
    config = ConfigDict()
    config.model = model
    config.data = "simulated"  # or "shared" for the project's records, or PATH[,LABELS]
    config.fixed = ConfigDict()
    config.grid = ConfigDict()
    config.random = ConfigDict()
    config.count = 0
    config.seed = 0  # of the random points; the models' own is the setting `seed`
    config.width = 0  # points that a device takes at once; 0 chooses
    config.points_per_save = 0  # on each device; 0 chooses
    config.cpu_devices = 0  # 0 leaves JAX's single one
    # HOST:PORT of process 0, or "auto" under SLURM, Open MPI or on a TPU pod.
    config.coordinator = ""
    config.process_count = 1
    config.process_id = 0
    return config


def kernel_config(
    kernel: Callable[..., dict[str, Array]],
    data: Any,
    *,
    values: Mapping[str, float],
    shapes: Mapping[str, int] | None = None,
    score: str,
    higher_is_better: bool = False,
) -> ConfigDict:
    """`base_config` for a kernel and data of your own. The arguments are those of `Subject`."""
    if not values:
        raise UsageError("expected at least one traced setting in `values`, such as a seed")
    loaded = data, "the config's data"
    return base_config(
        Subject(
            kernel, lambda _: loaded, values, shapes or {}, score, higher_is_better, signed=True
        )
    )


def traced_auc(scores: Float[Array, " n"], is_good: Bool[Array, " n"]) -> Float[Array, ""]:
    """`learn.metrics.auc` for use inside a kernel; NaN if training diverged."""
    pairs = is_good[:, None] & ~is_good
    wins = jnp.sign(scores[:, None] - scores) / 2 + 0.5
    return jnp.sum(jnp.where(pairs, wins, 0)) / jnp.sum(pairs)
