"""Training, calibration and adaptation of the ensemble."""

import functools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax
import scipy.optimize
import scipy.special
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from seisjax.learn.ensemble import Ensemble, Member, apply_member, opinion, standardised

_BATCH_SIZE = 128
_KIND_LOSS_WEIGHT = 0.3
_INPUT_NOISE = 0.25
_INPUT_DROPOUT = 0.08


def fit(
    features: Float[np.ndarray, "n inputs"],
    is_good: Bool[np.ndarray, " n"],
    kind: Int[np.ndarray, " n"],
    weight: Float[np.ndarray, " n"],
    *,
    kind_count: int,
    seed: int = 0,
    steps: int = 4000,
    member_count: int = 5,
    hidden_units: int = 64,
) -> Ensemble:
    """Examples are drawn in proportion to `weight`. A `kind` of -1 is not known."""
    known = np.ma.masked_invalid(features)
    centre, scale = known.mean(axis=0).filled(0), known.std(axis=0).filled(0)
    # A feature that never varied is ignored, whatever it does later.
    scale = np.where(scale > 1e-6, scale, np.inf)
    fields = [np.float32(values) for values in (centre, scale, 1, 0, np.zeros_like(centre))]
    ensemble = Ensemble({}, *fields)  # type: ignore[arg-type]
    shape = (member_count, steps, _BATCH_SIZE)
    batches = np.random.default_rng(seed).choice(len(weight), shape, p=weight / weight.sum())
    # Padding to a power of two lets folds of different sizes share one compilation.
    rows = np.arange(2 ** len(weight).bit_length()) % len(weight)
    inputs = standardised(ensemble, features[rows].astype(np.float32))
    keys = jax.random.split(jax.random.key(seed), member_count)
    members = train_members(
        keys, batches, inputs, is_good[rows], kind[rows], hidden_units, 1 + kind_count
    )
    return jax.device_get(ensemble._replace(members=members))


@functools.partial(jax.jit, static_argnames=("hidden_units", "outputs"))
def train_members(
    keys: PRNGKeyArray,
    batches: Int[Array, "members steps batch"],
    inputs: Float[Array, "n inputs"],
    is_good: Bool[Array, " n"],
    kind: Int[Array, " n"],
    hidden_units: int,
    outputs: int,
) -> dict[str, Any]:
    optimiser = optax.adamw(optax.cosine_decay_schedule(4e-3, batches.shape[1]), weight_decay=0.05)

    def loss(member: Any, rows: Array, noisy: Array) -> Array:
        logits = apply_member(member, noisy)
        quality = optax.sigmoid_binary_cross_entropy(logits[:, 0], is_good[rows] * 1.0)
        naming = optax.softmax_cross_entropy(logits[:, 1:], jax.nn.one_hot(kind[rows], outputs - 1))
        return jnp.mean(quality + _KIND_LOSS_WEIGHT * naming)

    def train_one(key: PRNGKeyArray, own_batches: Array) -> Any:
        init_key, noise_key, dropout_key = jax.random.split(key, 3)
        # Fresh random numbers would cost more than the step, so rows of one table are reused.
        table = (4099, inputs.shape[1])
        noise = _INPUT_NOISE * jax.random.normal(noise_key, table)
        kept = jax.random.uniform(dropout_key, table) > _INPUT_DROPOUT

        def step(state: Any, batch: Any) -> tuple[Any, None]:
            (member, optimiser_state), (number, rows) = state, batch
            drawn = (number * len(rows) + jnp.arange(len(rows))) % table[0]
            gradients = jax.grad(loss)(member, rows, (inputs[rows] + noise[drawn]) * kept[drawn])
            updates, optimiser_state = optimiser.update(gradients, optimiser_state, member)
            return (optax.apply_updates(member, updates), optimiser_state), None

        member = Member(hidden_units, outputs).init(init_key, inputs[:1])["params"]
        numbered = (jnp.arange(len(own_batches)), own_batches)
        return jax.lax.scan(step, (member, optimiser.init(member)), numbered)[0][0]

    return jax.vmap(train_one)(keys, batches)


def calibrated(ensemble: Ensemble, held_out_logits: np.ndarray, is_good: np.ndarray) -> Ensemble:
    """Platt scaling, from logits that models trained without each example gave it."""
    slope, offset = _logistic_update(held_out_logits, is_good)
    return _shifted(ensemble, slope, offset, 0.0)


def adapted(
    ensemble: Ensemble, features: np.ndarray, is_good: np.ndarray, boundary: float = 0.0
) -> Ensemble:
    """Moves what lies above the logit `boundary` towards a few new labels, and no further."""
    logits = np.asarray(opinion(ensemble, features).logit) - boundary
    inputs = np.asarray(standardised(ensemble, jnp.asarray(features)))
    slope, offset, *taste = _logistic_update(logits, is_good, inputs)
    return _shifted(ensemble, slope, offset + (1 - slope) * boundary, np.array(taste))


def _shifted(ensemble: Ensemble, slope: float, offset: float, taste: Any) -> Ensemble:
    return ensemble._replace(
        slope=np.float32(slope * ensemble.slope),  # type: ignore[arg-type]
        offset=np.float32(slope * ensemble.offset + offset),  # type: ignore[arg-type]
        taste=np.float32(slope * ensemble.taste + taste),  # type: ignore[arg-type]
    )


def _logistic_update(
    logits: np.ndarray, is_good: np.ndarray, inputs: np.ndarray | None = None
) -> np.ndarray:
    """(slope, offset, a weight for each input), with Gaussian priors on no change."""
    design = np.column_stack([logits, np.ones(len(logits)), *([] if inputs is None else [inputs])])
    prior = np.eye(design.shape[1])[0]
    precision = 1 / np.array([0.3, 4.0, *[0.5] * (design.shape[1] - 2)]) ** 2

    def cost(weights: np.ndarray) -> tuple[float, np.ndarray]:
        new, pull = design @ weights, precision * (weights - prior)
        value = np.sum(np.logaddexp(0, new) - is_good * new) + pull @ (weights - prior) / 2
        return value, design.T @ (scipy.special.expit(new) - is_good) + pull

    bounds = [(0.1, None)] + [(None, None)] * (len(prior) - 1)
    return scipy.optimize.minimize(cost, prior, jac=True, bounds=bounds).x
