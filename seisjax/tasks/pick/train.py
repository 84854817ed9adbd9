"""Training a picker on a user's picks."""

import dataclasses
import zlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from seisjax.augment.local_events import Example
from seisjax.engine.run import Run
from seisjax.errors import InputError, UsageError, warn
from seisjax.io.stores.outputs import resume_folder
from seisjax.io.tables.picks import PickSource, read_pick_labels
from seisjax.io.waveforms.continuous import Source, paths_of
from seisjax.io.waveforms.seisbench import is_data_set
from seisjax.signal.onset_features import PHASES
from seisjax.tasks.pick.api import evaluate_pick
from seisjax.tasks.pick.band_unet import UNetPicker
from seisjax.tasks.pick.cutting import Cut, cut_examples, cut_noise, rise
from seisjax.tasks.pick.default import CascadePicker
from seisjax.tasks.pick.default_training import (
    Recipe,
    fit_phase_picker,
)
from seisjax.tasks.pick.model import load_picker, save_picker
from seisjax.tasks.pick.paper import OnsetPicker
from seisjax.tasks.pick.paper_training import (
    fit_onset_picker,
    initial_weights,
)
from seisjax.tasks.pick.picker import Picker
from seisjax.tasks.pick.scanning import pick_columns, scan
from seisjax.tasks.pick.sources import Selection
from seisjax.tasks.training import finish

MAX_EXAMPLES = 20_000
_MAX_HELD_OUT = 2000
_FROM_SCRATCH = Recipe(steps=5000)
_FINE_TUNING = Recipe(steps=500, learning_rate=0.001)
_PAPER_TRIALS = 100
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
    picker: CascadePicker | OnsetPicker
    if model == "paper":
        weights = start.parameters if start else initial_weights(seed)
        picker = fit_onset_picker(examples, weights, steps or _PAPER_TRIALS, seed)
    else:
        recipe = _FINE_TUNING if isinstance(start, CascadePicker) else _FROM_SCRATCH
        if isinstance(start, UNetPicker):
            warn(f"{init} is from release 0.1, and has no refiner: that is trained from scratch")
        recipe = dataclasses.replace(recipe, steps=steps or recipe.steps, seed=seed)
        stretches = [] if options.noise is None else cut_noise(options.noise, selection)
        assert not isinstance(start, OnsetPicker)
        picker = fit_phase_picker(examples, stretches, recipe, start, resume_folder(run.out))
    scores = _scores({"trained": picker, f"bundled {model}": load_picker(model)}, held_out)
    stations = len({example.station for example in examples})
    about = f"It saw {len(examples)} records of {stations} stations. "
    if held_out:
        about += (
            f"The scores are on {len(held_out)} records of held-out events at the same stations. "
        )
        about += "Expect less on other networks."
    else:
        run.say("No event was held out.")
    return finish(run, lambda folder, card: save_picker(folder, picker, card), scores, about)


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
