"""Training a picker on a user's picks."""

import dataclasses
import hashlib
import zlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from tqdm import tqdm

from seisjax.augment.local_example import PHASES, Example
from seisjax.engine.run import Run
from seisjax.errors import InputError, UsageError, warn
from seisjax.io.stores.checkpoints import restore_checkpoint, save_checkpoint
from seisjax.io.stores.outputs import resume_folder
from seisjax.io.tables.picks import PickSource, read_pick_labels
from seisjax.io.waveforms.continuous import Source, paths_of
from seisjax.io.waveforms.seisbench import is_data_set
from seisjax.tasks.pick import fitting, onset_training
from seisjax.tasks.pick.api import evaluate_pick
from seisjax.tasks.pick.cutting import Cut, cut_examples, cut_noise, noise_before, rise
from seisjax.tasks.pick.default import THRESHOLD, PhasePicker
from seisjax.tasks.pick.model import load_picker, save_picker
from seisjax.tasks.pick.paper import OnsetPicker
from seisjax.tasks.pick.picker import Picker
from seisjax.tasks.pick.scanning import pick_columns, scan
from seisjax.tasks.pick.sources import Selection

MAX_EXAMPLES = 20_000
_MAX_HELD_OUT = 2000
_FROM_SCRATCH = fitting.Recipe(steps=5000)
_FINE_TUNING = fitting.Recipe(steps=500, learning_rate=0.001)
_PAPER_TRIALS = 100
_ROUNDS_PER_CHECKPOINT = 5
# Labels in plain noise give a median rise of 1.
_LEAST_RISE = 1.15


def train(run: Run) -> pd.DataFrame:
    options = run.options
    model, init, steps, seed = options.model, options.init, options.steps, options.seed
    if options.held_out_share == 1:
        raise UsageError("expected a held-out share from 0 to under 1")
    start = None if init is None else load_picker(init)
    if start and isinstance(start, OnsetPicker) != (model == "paper"):
        raise UsageError(f"{init} is not a model of the recipe {model!r}")
    (source, paths), selection = paths_of(options.source), Selection.of(run)
    picks = _labels(paths, options.labels)
    examples, held_out = _split(source, picks, selection, options.held_out_share, seed)
    picker: PhasePicker | OnsetPicker
    if model == "paper":
        weights = start.parameters if start else onset_training.initial_weights(seed)
        picker = fit_onset_picker(examples, weights, steps or _PAPER_TRIALS, seed)
    else:
        recipe = _FINE_TUNING if start else _FROM_SCRATCH
        recipe = dataclasses.replace(recipe, steps=steps or recipe.steps, seed=seed)
        stretches = [] if options.noise is None else cut_noise(options.noise, selection)
        weights = start.parameters if start else None
        picker = fit_phase_picker(examples, stretches, recipe, weights, resume_folder(run.out))
    scores = _scores({"trained": picker, f"bundled {model}": load_picker(model)}, held_out)
    run.write("scores.csv", scores)
    save_picker(run.output, picker, _card(model, init, examples, len(held_out), scores))
    run.show(scores)
    if not held_out:
        run.say("No event was held out.")
    return scores


def fit_onset_picker(
    examples: Sequence[Example], weights: Any, trials: int, seed: int
) -> OnsetPicker:
    """The paper's network, trained on nine pairs chosen from the examples."""
    pairs = onset_training.choose_pairs(examples, weights, trials=trials, seed=seed)
    trained = onset_training.train_on_pairs(weights, pairs)
    if not trained.converged:
        warn(f"training stopped at a system error of {trained.system_error:.2g}, above the paper's")
    return OnsetPicker(trained.parameters)


def fit_phase_picker(
    examples: Sequence[Example],
    noise: Sequence[np.ndarray],
    recipe: fitting.Recipe,
    weights: Any,
    resume: Path,
) -> PhasePicker:
    """The default network, from `weights` or if they are None from scratch."""
    noise = [*noise, *(part for part in map(noise_before, examples) if part is not None)]
    state = fitting.start_training(recipe, weights)
    # A checkpoint is only of use to a run with the same data, recipe and start.
    digest = hashlib.sha256(repr(recipe).encode())
    first_layer = state.parameters["params"]["Dense_0"]["kernel"]
    for array in (first_layer, *noise, *(a for e in examples for a in (e.motion, e.arrivals))):
        digest.update(np.asarray(array).tobytes())
    checkpoints = resume / digest.hexdigest()[:16]
    step, (parameters, optimiser) = restore_checkpoint(checkpoints, tuple(state[:2]))
    state = fitting.TrainingState(parameters, optimiser, step)
    rounds = fitting.training_rounds(state, examples, noise, recipe)
    with tqdm(desc="training", total=recipe.steps, initial=step, unit="step", delay=2) as bar:
        for number, (state, loss) in enumerate(rounds, 1):
            bar.set_postfix(loss=f"{loss:.2f}", refresh=False)
            bar.update(state.step - bar.n)
            if not np.isfinite(loss):
                raise InputError(f"training diverged before step {state.step}")
            if number % _ROUNDS_PER_CHECKPOINT == 0:
                save_checkpoint(checkpoints, state.step, tuple(state[:2]))
    return PhasePicker(state.parameters, THRESHOLD)


def _labels(paths: list[Path], labels: PickSource) -> pd.DataFrame:
    sources = [path for path in paths if is_data_set(path)] if labels is None else [labels]
    if not sources:
        raise UsageError(
            "give labels: a table, a bulletin or SAC files. Only a SeisBench set has its own."
        )
    picks = pd.concat(map(read_pick_labels, sources))
    picks = picks[picks["split"] != "test"]
    if picks.empty:
        raise InputError("the labels hold no P or S pick to train on")
    return picks


def _split(
    source: Source, picks: pd.DataFrame, selection: Selection, share: float, seed: int
) -> tuple[list[Example], list[Cut]]:
    """Examples to train on, and the cuts of the held-out events."""
    examples: list[Example] = []
    held_out: list[Cut] = []
    rng, seen = np.random.default_rng(seed), 0
    for cut in cut_examples(source, picks, selection):
        if zlib.crc32(f"{cut.event} {seed}".encode(errors="replace")) < share * 2**32:
            held_out += [cut][: _MAX_HELD_OUT - len(held_out)]
            continue
        seen += 1
        if seen <= MAX_EXAMPLES:
            examples.append(cut.example)
        elif (slot := rng.integers(seen)) < MAX_EXAMPLES:
            examples[slot] = cut.example
    if not examples:
        examples, held_out = [cut.example for cut in held_out], []
    if not examples:
        raise InputError("no label has a second of data on each side")
    if np.median([rise(example) for example in examples[:500]]) < _LEAST_RISE:
        warn("the motion does not grow at most labels: are their times UTC, and not local?")
    if seen > MAX_EXAMPLES:
        warn(f"training on a random {MAX_EXAMPLES:,} of {seen:,} examples, to bound the memory")
    return examples, held_out


def _scores(pickers: Mapping[str, Picker], held_out: Sequence[Cut]) -> pd.DataFrame:
    """Each cut counts as a station of its own, since cuts may overlap in time."""
    if not held_out:
        return pd.DataFrame(columns=["model", "phase"])

    def row(number: int, phase: str, time_ns: int, primary: bool = True) -> dict[str, Any]:
        time = pd.Timestamp(time_ns, tz="UTC")
        return {"station": f"S{number}", "phase": phase, "time": time, "primary": primary}

    reference = pd.DataFrame(
        row(number, PHASES[phase], cut.part.span.time_ns(cut.part.first + sample), event == 0)
        for number, cut in enumerate(held_out)
        for (event, phase), sample in np.ndenumerate(cut.example.arrivals)
        if np.isfinite(sample)
    )
    spans = (cut.part.span for cut in held_out)
    coverage = [("", f".S{n}.", "", span.start_ns, span.end_ns) for n, span in enumerate(spans)]
    tables = []
    for name, picker in pickers.items():
        found = []
        for number, cut in enumerate(held_out):
            for scanned in scan(picker, cut.part):
                columns = pick_columns(picker, cut.part, scanned)
                pairs = zip(columns["phase"], columns["time"], strict=True)
                found += [row(number, *pair) for pair in pairs]
        picks = pd.DataFrame(found, columns=reference.columns)
        picks.attrs["coverage"] = coverage
        scores = evaluate_pick(picks, reference)
        scores.insert(0, "model", name)
        tables.append(scores)
    return pd.concat(tables, ignore_index=True)


def _card(
    model: str, init: Any, examples: Sequence[Example], held_out: int, scores: pd.DataFrame
) -> str:
    start = "random weights" if init is None else f"the model `{Path(init).name}`"
    stations = len({example.station for example in examples})
    text = (
        f"# A picker trained with the `{model}` recipe\n\n"
        f"It started from {start}, and saw {len(examples)} records of {stations} stations.\n\n"
    )
    if not held_out:
        return text + "No event was held out, so it has no scores.\n"
    return text + (
        f"Scores on {held_out} records of held-out events at the same stations. Expect less on "
        f"other networks.\n\n```\n{scores.round(3).to_string(index=False)}\n```\n"
    )
