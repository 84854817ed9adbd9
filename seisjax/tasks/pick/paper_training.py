"""Training the paper's picker: a few pairs of windows, and how to choose them."""

from collections.abc import Sequence
from typing import Any

import jax
import numpy as np
from jaxtyping import Float

from seisjax.augment.local_events import Example
from seisjax.errors import InputError, warn
from seisjax.learn import delta_rule
from seisjax.learn.delta_rule import DeltaRule, SigmoidNetwork, Trained
from seisjax.signal.modulus import normalise, vector_modulus
from seisjax.signal.onset_network import HIDDEN, INPUTS, ONSET_INDEX, discriminant
from seisjax.tasks.pick.paper import OnsetPicker
from seisjax.tasks.pick.picker import Arrivals, Block, Curves

# A P wave is clear enough to train on from this signal-to-noise ratio.
_CLEAR = 2.5
_SCORED_EXAMPLES = 150
_CLIP_BEFORE, _CLIP = 400, 1600
_STRIP = 2**16


def signal_to_noise(example: Example, sample: float) -> float:
    """The paper's SNR: the largest modulus in the 30 samples after over the 30 before."""
    if not INPUTS <= sample <= example.motion.shape[1] - INPUTS:
        return np.nan
    onset = round(sample)
    modulus = np.linalg.norm(example.motion[:, onset - INPUTS : onset + INPUTS], axis=0)
    return float(modulus[INPUTS:].max() / max(modulus[:INPUTS].max(), 1e-30))


def training_pairs(
    examples: Sequence[Example], inputs: int = INPUTS
) -> tuple[Float[np.ndarray, "patterns inputs"], Float[np.ndarray, "patterns 2"]]:
    """Each example's P window and a noise window just before it, with their targets."""
    windows = []
    for example in examples:
        first = example.onset - ONSET_INDEX
        modulus = np.linalg.norm(example.motion, axis=0)
        windows += [modulus[first : first + inputs], modulus[first - inputs - 10 : first - 10]]
    targets = np.tile(np.eye(2, dtype=np.float32), (len(examples), 1))
    return np.asarray(jax.jit(normalise)(np.stack(windows))), targets


def initial_weights(seed: int, inputs: int = INPUTS) -> Any:
    """Random weights of the network with `inputs` input nodes."""
    return SigmoidNetwork(HIDDEN).init(jax.random.key(seed), np.zeros(inputs, np.float32))


def train_on_pairs(weights: Any, examples: Sequence[Example]) -> Trained:
    """Train by the delta rule on one pair of windows from each example."""
    inputs = len(weights["params"]["hidden"]["kernel"])
    return delta_rule.fit(weights, *training_pairs(examples, inputs), DeltaRule())


@jax.jit
def _curve(parameters: Any, motion: Float[jax.Array, "3 samples"]) -> Float[jax.Array, " samples"]:
    return discriminant(parameters, vector_modulus(motion))


def onsets_of(picker: OnsetPicker, motion: np.ndarray) -> tuple[Arrivals, np.ndarray]:
    """The onsets and F(t) of motion that is already high-passed; zeros are gaps."""
    length = motion.shape[1]
    padded = np.pad(motion, ((0, 0), (0, -length % (_STRIP if length > 8192 else 8192))))
    curve = np.asarray(_curve(picker.parameters, padded))
    found = picker.arrivals(Block(padded, padded != 0, 1.0), Curves(padded, curve))
    return found, curve[:length]


def _strip(examples: Sequence[Example]) -> tuple[np.ndarray, np.ndarray]:
    """Clips of the examples end to end, with gaps between, and the times of their arrivals."""
    motion = np.zeros((3, len(examples), _CLIP + 64), np.float32)
    arrivals = []
    for index, example in enumerate(examples):
        first = max(example.onset - _CLIP_BEFORE, 0)
        clip = example.motion[:, first : first + _CLIP]
        motion[:, index, : clip.shape[1]] = clip
        times = example.arrivals.ravel() - first
        arrivals.append(times[(times > 0) & (times < _CLIP)] + index * motion.shape[2])
    return motion.reshape(3, -1), np.concatenate(arrivals)


def _merit(trained: Trained, motion: np.ndarray, arrivals: np.ndarray) -> float:
    """Recall at 10 ms and at 100 ms, less a little for each false onset."""
    onsets = onsets_of(OnsetPicker(trained.parameters), motion)[0].sample
    if not trained.converged or not len(onsets):
        return -np.inf
    errors = np.abs(arrivals.round()[:, None] - onsets).min(axis=1)
    false_per_arrival = (len(onsets) - (errors <= 10).sum()) / len(arrivals)
    return float((errors <= 1).mean() + (errors <= 10).mean() - 0.15 * false_per_arrival)


def choose_pairs(
    examples: Sequence[Example],
    weights: Any,
    *,
    pairs: int = 9,
    trials: int = 100,
    seed: int = 0,
    keep: Sequence[Example] = (),
) -> list[Example]:
    """The examples to train on, after those in `keep`.

    The paper's authors chose theirs by eye. This draws clear P waves at random, then for
    each trial swaps one for another and keeps the swap if `examples` are picked better.
    """
    rng = np.random.default_rng(seed)
    clear = [
        example
        for example in examples
        if signal_to_noise(example, example.arrivals[0, 0]) >= _CLEAR
        and not any(example is kept for kept in keep)
    ]
    wanted = pairs - len(keep)
    if len(clear) < wanted:
        raise InputError(
            f"the paper's recipe needs {wanted} P picks with a signal-to-noise ratio of "
            f"{_CLEAR} or more, and the labels have {len(clear)}"
        )
    strip = _strip([examples[i] for i in rng.permutation(len(examples))[:_SCORED_EXAMPLES]])

    def merit(order: np.ndarray) -> float:
        return _merit(train_on_pairs(weights, [*keep, *(clear[i] for i in order[:wanted])]), *strip)

    best = rng.permutation(len(clear))
    best_merit = merit(best)
    for _ in range(trials if len(clear) > wanted else 0):
        order, swap = best.copy(), [rng.integers(wanted), rng.integers(wanted, len(clear))]
        order[swap] = order[swap[::-1]]
        if (score := merit(order)) >= best_merit:
            best, best_merit = order, score
    return [*keep, *(clear[i] for i in best[:wanted])]


def fit_onset_picker(
    examples: Sequence[Example], weights: Any, trials: int, seed: int
) -> OnsetPicker:
    """The paper's network, trained on nine pairs chosen from the examples."""
    pairs = choose_pairs(examples, weights, trials=trials, seed=seed)
    trained = train_on_pairs(weights, pairs)
    if not trained.converged:
        warn(f"training stopped at a system error of {trained.system_error:.2g}, above the paper's")
    return OnsetPicker(trained.parameters)
