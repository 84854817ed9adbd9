"""A committee of small classifiers that says whether an example is good and, if not, why."""

from typing import Any, NamedTuple

import flax.linen as nn
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

_INPUT_LIMIT = 6.0


class Member(nn.Module):
    """The first output is the logit of being good; the rest are logits of the kinds of fault."""

    hidden_units: int
    outputs: int

    @nn.compact
    def __call__(self, inputs: Float[Array, "n inputs"]) -> Float[Array, "n outputs"]:
        hidden = inputs
        for name in ("first", "second"):
            hidden = nn.relu(nn.Dense(self.hidden_units, name=name, precision="highest")(hidden))
        return nn.Dense(self.outputs, name="output", precision="highest")(hidden)


class Ensemble(NamedTuple):
    """`members` are Flax parameters with a leading axis. The logit of being good becomes
    `slope * logit + inputs @ taste + offset`, which calibration and adaptation set."""

    members: dict[str, Any]
    centre: Float[Array, " inputs"]
    scale: Float[Array, " inputs"]
    slope: Float[Array, ""]
    offset: Float[Array, ""]
    taste: Float[Array, " inputs"]


class Opinion(NamedTuple):
    logit: Float[Array, " n"]
    spread: Float[Array, " n"]  # the standard deviation of the members' probabilities
    kinds: Float[Array, "n kinds"]


def standardised(ensemble: Ensemble, features: Float[Array, "n inputs"]) -> Array:
    """A missing feature takes the training set's mean."""
    inputs = jnp.nan_to_num((features - ensemble.centre) / ensemble.scale)
    return jnp.clip(inputs, -_INPUT_LIMIT, _INPUT_LIMIT)


def apply_member(member: dict[str, Any], inputs: Float[Array, "n inputs"]) -> Array:
    network = Member(*member["output"]["kernel"].shape)
    return jnp.asarray(network.apply({"params": member}, inputs))


@jax.jit
def opinion(ensemble: Ensemble, features: Float[Array, "n inputs"]) -> Opinion:
    inputs = standardised(ensemble, features)
    outputs = jax.vmap(apply_member, (0, None))(ensemble.members, inputs)
    logits = ensemble.slope * outputs[..., 0] + (inputs * ensemble.taste).sum(-1) + ensemble.offset
    kinds = nn.softmax(outputs[..., 1:]).mean(axis=0)
    return Opinion(logits.mean(axis=0), nn.sigmoid(logits).std(axis=0), kinds)
