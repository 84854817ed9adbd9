"""An `Ensemble` that says whether an example is good and, if not, why.

Its first output z is the logit of being good, and the rest are logits of the kinds of fault.
Calibration and adaptation leave the members alone, and turn z into

    slope * z + inputs @ taste + offset
"""

from typing import Any, NamedTuple

import jax
import numpy as np
import optax
import scipy.special
from jaxtyping import Array, Bool, Float, Int

from seisjax.learn.ensemble import Ensemble, logits, standardised

_KIND_LOSS_WEIGHT = 0.3


class Calibration(NamedTuple):
    slope: Any
    offset: Any
    taste: Any

    @classmethod
    def neutral(cls, inputs: int) -> "Calibration":
        return cls(np.float32(1), np.float32(0), np.zeros(inputs, np.float32))

    def then(self, slope: float, offset: float, taste: Any = 0.0) -> "Calibration":
        changed = slope * self.slope, slope * self.offset + offset, slope * self.taste + taste
        return Calibration(*map(np.float32, changed))


class Opinion(NamedTuple):
    logit: Float[Array, " n"]
    spread: Float[Array, " n"]  # the standard deviation of the members' probabilities
    kinds: Float[Array, "n kinds"]


def loss(
    outputs: Float[Array, "n outputs"], is_good: Bool[Array, " n"], kind: Int[Array, " n"]
) -> Float[Array, " n"]:
    """A `kind` of -1 is not known."""
    quality = optax.sigmoid_binary_cross_entropy(outputs[:, 0], is_good * 1.0)
    naming = optax.softmax_cross_entropy(outputs[:, 1:], jax.nn.one_hot(kind, outputs.shape[1] - 1))
    return quality + _KIND_LOSS_WEIGHT * naming


@jax.jit
def opinion(
    ensemble: Ensemble, calibration: Calibration, features: Float[Array, "n inputs"]
) -> Opinion:
    outputs, (slope, offset, taste) = logits(ensemble, features), calibration
    good = slope * outputs[..., 0] + (standardised(ensemble, features) * taste).sum(-1) + offset
    kinds = jax.nn.softmax(outputs[..., 1:]).mean(axis=0)
    return Opinion(good.mean(axis=0), jax.nn.sigmoid(good).std(axis=0), kinds)


def calibrated(calibration: Calibration, held_out: np.ndarray, is_good: np.ndarray) -> Calibration:
    """Platt scaling, from logits that models trained without each example gave it."""
    return calibration.then(*_logistic_update(held_out, is_good))


def adapted(
    ensemble: Ensemble,
    calibration: Calibration,
    features: np.ndarray,
    is_good: np.ndarray,
    boundary: float = 0.0,
) -> Calibration:
    """Moves what lies above the logit `boundary` towards a few new labels, and no further."""
    margins = np.asarray(opinion(ensemble, calibration, features).logit) - boundary
    inputs = np.asarray(standardised(ensemble, features))
    slope, offset, *taste = _logistic_update(margins, is_good, inputs)
    return calibration.then(slope, offset + (1 - slope) * boundary, np.array(taste))


def _logistic_update(old: np.ndarray, is_good: np.ndarray, *inputs: np.ndarray) -> np.ndarray:
    """(slope, offset, a weight for each input), with Gaussian priors on no change."""
    from scipy.optimize import minimize  # slow to import, and only training needs it

    design = np.column_stack([old, np.ones(len(old)), *inputs])
    prior = np.eye(design.shape[1])[0]
    precision = 1 / np.array([0.3, 4.0, *[0.5] * (design.shape[1] - 2)]) ** 2

    def cost(weights: np.ndarray) -> tuple[float, np.ndarray]:
        new, pull = design @ weights, precision * (weights - prior)
        value = np.sum(np.logaddexp(0, new) - is_good * new) + pull @ (weights - prior) / 2
        return value, design.T @ (scipy.special.expit(new) - is_good) + pull

    bounds = [(0.1, None)] + [(None, None)] * (len(prior) - 1)
    return minimize(cost, prior, jac=True, bounds=bounds).x
