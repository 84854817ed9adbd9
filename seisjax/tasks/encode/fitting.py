"""Fits either recipe to waveforms, with progress and checkpoints."""

import dataclasses
import functools
import itertools
import math
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from tqdm import tqdm

from seisjax.errors import InputError, UsageError, warn
from seisjax.io.stores.fingerprints import fingerprint
from seisjax.learn import autoencoder, autoencoder_training, crbm, subspace_training
from seisjax.learn.autoencoder_training import Rates
from seisjax.learn.subspaces import Subspaces
from seisjax.tasks.encode.model import Encoder

State = TypeVar("State")

BLOCK_ITERATIONS = 25
CHECKPOINT_INTERVAL_S = 10.0
# The share of good monitoring windows that the stored threshold keeps.
KEPT_SHARE = 0.95
_MOST_SETBACKS = 0.2


@dataclasses.dataclass(frozen=True)
class PaperRecipe:
    """Section 4 of the paper. `hidden_sizes` ends with the code's."""

    hidden_sizes: tuple[int, ...] = autoencoder.PAPER_LAYER_SIZES[1:]
    crbm_iterations: int = 500
    iterations: int = 2500
    patience: int = 500
    crbm_rate: float = 0.3
    crbm_noise: float = 0.0
    rate: float = 0.1
    input_noise: float = 0.0
    weighting: str = "none"

    def __post_init__(self) -> None:
        if not self.hidden_sizes or not all(0 < size <= 8192 for size in self.hidden_sizes):
            raise UsageError(f"expected hidden sizes from 1 to 8192, got {self.hidden_sizes}")
        if self.weighting not in ("none", "amplitude"):
            raise UsageError(f"expected weighting none or amplitude, got {self.weighting!r}")
        _require(self, 1, 1e7, "iterations", "patience")
        _require(self, 0, 1e7, "crbm_iterations")
        _require(self, 1e-6, 100, "crbm_rate", "rate")
        _require(self, 0, 100, "crbm_noise", "input_noise")

    @property
    def rates(self) -> Rates:
        return Rates(
            crbm_rate=self.crbm_rate,
            crbm_noise=self.crbm_noise or None,
            maximum_rate=self.rate,
            minimum_rate=min(0.01, self.rate),
            input_noise=self.input_noise or None,
        )


@dataclasses.dataclass(frozen=True)
class DefaultRecipe:
    """By default there is a subspace for every 16 training windows, from 16 to 256 in all."""

    code_size: int = 32
    subspace_count: int | None = None
    rounds: int = 6
    variants_per_subspace: int = 300

    def __post_init__(self) -> None:
        _require(self, 2, 128, "code_size")
        _require(self, 1, 1e4, "rounds", "variants_per_subspace")
        if self.subspace_count is not None:
            _require(self, 1, 2048, "subspace_count")


Recipe = PaperRecipe | DefaultRecipe


class Fit(NamedTuple):
    """`history` has the columns iteration, training_error and monitoring_error."""

    encoder: Encoder
    history: dict[str, np.ndarray]


def fit(
    recipe: Recipe,
    training: np.ndarray,
    monitoring: np.ndarray,
    *,
    scale: np.ndarray | None = None,
    seed: int = 0,
    checkpoints: Path | None = None,
) -> Fit:
    """Waveforms have a peak of one, and `scale` holds the training set's original peaks.

    A run that finds checkpoints of the same recipe, data and code goes on from them.
    """
    training, monitoring = np.asarray(training, np.float32), np.asarray(monitoring, np.float32)
    weights = np.ones(len(training), np.float32)
    if isinstance(recipe, PaperRecipe) and recipe.weighting == "amplitude" and scale is not None:
        weights = amplitude_weights(scale)
    if checkpoints is not None:
        checkpoints /= fingerprint(recipe, seed, training, monitoring, weights, fit)
    key = jax.random.key(seed)
    if isinstance(recipe, PaperRecipe):
        encoder, history = _fit_paper(recipe, key, training, weights, monitoring, checkpoints)
    else:
        encoder, history = _fit_default(recipe, key, training, monitoring, checkpoints)
    threshold = max(float(np.quantile(encoder.errors(monitoring), KEPT_SHARE)), 1e-6)
    return Fit(dataclasses.replace(encoder, threshold=threshold), history)


def amplitude_weights(scale: np.ndarray) -> np.ndarray:
    """Weights of mean one that grow with amplitude, but no further than the median's.

    Amplitudes span orders of magnitude, so without the cap one earthquake would be all that counts.
    """
    weights = np.minimum(scale / np.median(scale), 1)
    return (weights / weights.mean()).astype(np.float32)


def _fit_paper(
    recipe: PaperRecipe,
    key: jax.Array,
    training: np.ndarray,
    weights: np.ndarray,
    monitoring: np.ndarray,
    checkpoints: Path | None,
) -> Fit:
    rates, tuning_key = recipe.rates, autoencoder_training.tuning_key(key)
    data = jax.device_put((training, weights, monitoring))
    blocks = _block_lengths(recipe.iterations)

    def tune(step: int, carried: Any) -> Any:
        state, history = autoencoder_training.fine_tune(
            carried[0], *data, tuning_key, rates, blocks=1, block_iterations=blocks[step]
        )
        errors = np.array(carried[1])
        errors[step] = history.training_error[-1], history.monitoring_error[0]
        if not np.isfinite(errors[step]).all():
            raise InputError("training diverged. Lower the rates or the noise.")
        return state, errors

    params = _pretrain(recipe, key, data[0], data[1], checkpoints)
    state, errors = _run_stage(
        "fine-tuning",
        tune,
        (autoencoder_training.init(params), np.zeros((len(blocks), 2), np.float32)),
        len(blocks),
        checkpoints,
        is_done=lambda carried: autoencoder_training.has_stalled(carried[0], recipe.patience),
    )
    setbacks, iterations = int(state.optimiser.setbacks), int(state.iteration)
    # With input noise the error rises by chance about every other iteration.
    if not recipe.input_noise and setbacks > _MOST_SETBACKS * iterations:
        warn(f"the error rose in {setbacks} of {iterations} iterations: the rate is too high")
    ends = np.cumsum(blocks)
    history = _history(ends[ends <= iterations], np.asarray(errors)[ends <= iterations])
    autoencoder_training.check(history["training_error"][-1], training)
    return Fit(Encoder(jax.device_get(state.best_params)), history)


def _pretrain(
    recipe: PaperRecipe, key: jax.Array, rows: Any, weights: Any, checkpoints: Path | None
) -> autoencoder.Params:
    sizes = (rows.shape[1], *recipe.hidden_sizes)
    if not recipe.crbm_iterations:
        return autoencoder.init(key, sizes)
    machines, blocks = [], _block_lengths(recipe.crbm_iterations)
    for depth, (visible, hidden) in enumerate(itertools.pairwise(sizes)):
        init_key, noise_key = autoencoder_training.machine_keys(key, depth)
        fixed = (rows, weights, noise_key, recipe.crbm_rate, recipe.rates.crbm_noise)

        def learn(step: int, machine: crbm.Machine, fixed: Any = fixed) -> crbm.Machine:
            first = step * BLOCK_ITERATIONS
            return crbm.fit(machine, *fixed, iterations=blocks[step], first_iteration=first)[0]

        start = crbm.init(init_key, visible, hidden)
        machines.append(_run_stage(f"CRBM {depth + 1}", learn, start, len(blocks), checkpoints))
        rows = crbm.hidden_values(machines[-1], rows)
    return autoencoder.unroll(machines)


def _fit_default(
    recipe: DefaultRecipe,
    key: jax.Array,
    training: np.ndarray,
    monitoring: np.ndarray,
    checkpoints: Path | None,
) -> Fit:
    count = recipe.subspace_count or int(np.clip(len(training) // 16, 16, 256))
    batches = math.ceil(count * recipe.variants_per_subspace / subspace_training.BATCH_SIZE)
    waveforms = jnp.asarray(training)

    init = functools.partial(
        subspace_training.init, code_size=recipe.code_size, subspace_count=count, batches=batches
    )

    def refine(step: int, carried: Any) -> Any:
        state = carried[0] if step else init(key, waveforms)
        round_key = jax.random.fold_in(key, step + 1)
        state = subspace_training.step(state, round_key, waveforms, batches=batches)
        errors = np.array(carried[1])
        errors[step] = [Encoder(state.model).errors(each).mean() for each in (training, monitoring)]
        return state, errors

    # Only the shapes, so that a resumed run does not pay for the first grouping again.
    start = jax.tree.map(jnp.zeros_like, jax.eval_shape(init, key, waveforms))
    errors = np.zeros((recipe.rounds, 2), np.float32)
    state, errors = _run_stage("subspaces", refine, (start, errors), recipe.rounds, checkpoints)
    # Rounded as it is stored, so that the threshold belongs to the model that users get.
    model = Subspaces(
        *(
            jnp.asarray(part, jnp.float16).astype(jnp.float32)
            for part in subspace_training.finish(state)
        )
    )
    return Fit(Encoder(model), _history(np.arange(recipe.rounds) + 1, np.asarray(errors)))


def _run_stage(
    name: str,
    advance: Callable[[int, State], State],
    state: State,
    steps: int,
    checkpoints: Path | None,
    is_done: Callable[[State], bool] = lambda state: False,
) -> State:
    folder = checkpoints and checkpoints / name.replace(" ", "-")
    first, saved_at = 0, time.monotonic()
    if folder and folder.is_dir():
        first, state = _checkpoints().restore_checkpoint(folder, state)
        print(f"{name}: reusing {first} of {steps} steps from a checkpoint", file=sys.stderr)
    for step in tqdm(range(first, steps), name, steps, initial=first, delay=2, mininterval=1):
        if is_done(state):
            break
        state = jax.block_until_ready(advance(step, state))
        if folder and (step + 1 == steps or time.monotonic() - saved_at >= CHECKPOINT_INTERVAL_S):
            _checkpoints().save_checkpoint(folder, step + 1, state)
            saved_at = time.monotonic()
    return state


def _checkpoints() -> Any:
    # Importing Orbax takes seconds.
    from seisjax.io.stores import checkpoints

    return checkpoints


def _block_lengths(iterations: int) -> list[int]:
    starts = range(0, iterations, BLOCK_ITERATIONS)
    return [min(BLOCK_ITERATIONS, iterations - start) for start in starts]


def _history(iterations: np.ndarray, errors: np.ndarray) -> dict[str, np.ndarray]:
    return {
        "iteration": iterations,
        "training_error": errors[:, 0],
        "monitoring_error": errors[:, 1],
    }


def _require(recipe: Any, low: float, high: float, *names: str) -> None:
    for name in names:
        if not low <= getattr(recipe, name) <= high:
            raise UsageError(
                f"expected {name} from {low:g} to {high:g}, got {getattr(recipe, name)}"
            )
