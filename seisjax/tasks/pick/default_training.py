"""The training loop of the default picker."""

import dataclasses
import functools
import operator
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import jax
import numpy as np
from tqdm import tqdm

from seisjax.augment.local_events import Example
from seisjax.augment.pick_windows import WindowMaker
from seisjax.errors import InputError
from seisjax.io.stores.checkpoints import restore_checkpoint, save_checkpoint
from seisjax.io.stores.fingerprints import fingerprint
from seisjax.learn import unet_training
from seisjax.learn.compiling import on_one_thread
from seisjax.learn.unet_training import State
from seisjax.signal.scan_features import scan_features
from seisjax.tasks.pick.band_unet import UNetPicker
from seisjax.tasks.pick.cutting import noise_before
from seisjax.tasks.pick.default import CascadePicker
from seisjax.tasks.pick.default_loss import Lesson, initial_parameters, loss
from seisjax.tasks.pick.inheriting import inherited

STEPS_PER_ROUND = 100
# Making a window costs as much as learning from it, so a round shows each this many times.
_SHOWINGS = 2
_ROUNDS_PER_CHECKPOINT = 5


@dataclasses.dataclass(frozen=True)
class Recipe:
    """Settings of a training run."""

    steps: int = 5000
    batch_size: int = 16
    learning_rate: float = 0.008
    weight_decay: float = 0.03
    simulated_share: float = 0.12
    seed: int = 0


training_step = functools.partial(unet_training.step, loss)


def _make_pool(maker: WindowMaker, size: int, seed: int) -> Lesson:
    """At least `size` fresh windows, on the host."""
    batches, rng = [], np.random.default_rng(seed)
    for _ in range(0, size, 8):
        motion, live, labels = maker.batch(8)
        features = on_one_thread(scan_features)(motion.swapaxes(0, 1), live.swapaxes(0, 1))
        luck = 2 * rng.random(labels.weight.shape[:2], np.float32)
        batches.append(Lesson(motion, live, jax.device_get(features), labels, luck))
    return jax.tree.map(lambda *parts: np.concatenate(parts), *batches)


def _schedule(recipe: Recipe) -> Callable[[int], float]:
    """A short warm-up, a plateau, then a straight line down to nearly zero."""
    corners = np.array([-1, 0.02 * recipe.steps, 0.3 * recipe.steps, recipe.steps])
    return lambda step: recipe.learning_rate * float(np.interp(step, corners, [0, 1, 1, 0.01]))


def _rounds(
    state: State,
    done: int,
    examples: Sequence[Example],
    noise: Sequence[np.ndarray],
    recipe: Recipe,
) -> Iterator[tuple[State, int, float]]:
    """The state, the steps taken and the mean loss after each round from step `done` on.

    Each round seeds its own windows, so a resumed run ends with the same weights.
    """
    rate, firsts = _schedule(recipe), range(done, recipe.steps, STEPS_PER_ROUND)
    learn = on_one_thread(training_step)

    def pool_for(first: int) -> Lesson:
        draws = min(STEPS_PER_ROUND, recipe.steps - first) * recipe.batch_size
        maker = WindowMaker(examples, noise, (recipe.seed, first), recipe.simulated_share)
        return _make_pool(maker, -(-draws // _SHOWINGS), first)

    # The next round's windows are made while this round's are learnt.
    with ThreadPoolExecutor(1) as helper:
        coming = [helper.submit(pool_for, first) for first in firsts[:1]]
        for first in firsts:
            pool, stop = coming.pop().result(), min(first + STEPS_PER_ROUND, recipe.steps)
            if stop < recipe.steps:
                coming.append(helper.submit(pool_for, stop))
            rng = np.random.default_rng(first)
            order = np.concatenate([rng.permutation(len(pool.luck)) for _ in range(_SHOWINGS)])
            batches = order[: (stop - first) * recipe.batch_size].reshape(-1, recipe.batch_size)
            losses = []
            for step, rows in enumerate(batches, first):
                windows = jax.tree.map(operator.itemgetter(rows), pool)
                state, mean = learn(state, windows, rate(step), recipe.weight_decay)
                losses.append(float(mean))
            yield state, stop, float(np.mean(losses))


def fit_phase_picker(
    examples: Sequence[Example],
    noise: Sequence[np.ndarray],
    recipe: Recipe,
    start: CascadePicker | UNetPicker | None,
    resume: Path,
) -> CascadePicker:
    """The default networks, from another picker's weights or from scratch."""
    noise = [*noise, *(part for part in map(noise_before, examples) if part is not None)]
    if not isinstance(start, CascadePicker):
        weights = initial_parameters(jax.random.key(recipe.seed))
        if start:
            windows = WindowMaker(examples, noise, recipe.seed, recipe.simulated_share).batch(64)
            weights = inherited(start.parameters, weights, windows)
        start = CascadePicker(weights)
    state = unet_training.init(start.parameters)
    # A checkpoint is only of use to a run with the same data, recipe, start and code.
    data = [(example.motion, example.arrivals, example.trust) for example in examples]
    checkpoints = resume / fingerprint(recipe, state.parameters, data, noise, fit_phase_picker)
    done, restored = restore_checkpoint(checkpoints, tuple(state))
    # Restored arrays are tied to a device, for which the step would be compiled again.
    state = State(*jax.device_get(restored))
    if done:
        print(f"Reusing {done} of {recipe.steps} steps from a checkpoint", file=sys.stderr)
    rounds = _rounds(state, done, examples, noise, recipe)
    with tqdm(desc="training", total=recipe.steps, initial=done, unit="step", delay=2) as bar:
        for number, (state, done, mean) in enumerate(rounds, 1):
            bar.set_postfix(loss=f"{mean:.2f}", refresh=False)
            bar.update(done - bar.n)
            if not np.isfinite(mean):
                raise InputError(f"training diverged before step {done}")
            if number % _ROUNDS_PER_CHECKPOINT == 0:
                save_checkpoint(checkpoints, done, tuple(state))
    return dataclasses.replace(start, parameters=state.parameters)
