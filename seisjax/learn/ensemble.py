"""The committee of small classifiers behind every default model.

Each member is a perceptron f_m on the same standardised features:

    z_m = f_m(clip((x - centre) / scale)),    p = mean_m softmax(z_m)

`ensemble_training.fit` makes one. The 2010 paper's own committee is in `committee`.
"""

import dataclasses
from collections.abc import Sequence
from typing import Any

import flax.linen as nn
import flax.struct
import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float


@dataclasses.dataclass(frozen=True)
class Design:
    """What a job's stored weights take for granted. `limit` is in standard deviations."""

    activation: str = "relu"
    limit: float = 5.0
    layer_names: tuple[str, ...] = ("Dense_0", "Dense_1", "Dense_2")


class Member(nn.Module):
    """`widths` ends with the outputs. `masks` multiply each layer's inputs, for dropout."""

    design: Design
    widths: tuple[int, ...]

    @nn.compact
    def __call__(
        self, values: Float[Array, "n inputs"], masks: Sequence[Array] = ()
    ) -> Float[Array, "n outputs"]:
        for depth, name in enumerate(self.design.layer_names):
            values = getattr(nn, self.design.activation)(values) if depth else values
            values = values * masks[depth] if depth < len(masks) else values
            values = nn.Dense(self.widths[depth], name=name, precision="highest")(values)
        return values


@flax.struct.dataclass
class Ensemble:
    """`members` are Flax parameters with a leading axis."""

    design: Design = flax.struct.field(pytree_node=False)
    members: dict[str, Any]
    centre: Float[ArrayLike, " inputs"]
    scale: Float[ArrayLike, " inputs"]

    @property
    def network(self) -> Member:
        widths = (self.members[name]["bias"].shape[-1] for name in self.design.layer_names)
        return Member(self.design, tuple(widths))


def standardised(ensemble: Ensemble, features: Float[ArrayLike, "n inputs"]) -> Array:
    """A missing feature takes the training set's mean."""
    inputs = jnp.nan_to_num((jnp.asarray(features) - ensemble.centre) / ensemble.scale)
    return jnp.clip(inputs, -ensemble.design.limit, ensemble.design.limit)


def logits(
    ensemble: Ensemble, features: Float[ArrayLike, "n inputs"]
) -> Float[Array, "members n outputs"]:
    apply = jax.vmap(ensemble.network.apply, (0, None))
    return jnp.asarray(apply({"params": ensemble.members}, standardised(ensemble, features)))


@jax.jit
def probabilities(
    ensemble: Ensemble, features: Float[ArrayLike, "n inputs"]
) -> Float[Array, "n outputs"]:
    return nn.softmax(logits(ensemble, features)).mean(axis=0)
