"""`train encode`: from good windows to a model folder."""

import dataclasses
import functools
from typing import Any, NamedTuple

import numpy as np
import obspy
import pandas as pd

from seisjax.engine.events import events_of
from seisjax.engine.run import Run
from seisjax.engine.windows import window_batches
from seisjax.errors import InputError, UsageError, warn
from seisjax.io.codes import station_of
from seisjax.io.tables.labels import read_labels
from seisjax.io.tables.window_matching import LabelIndex
from seisjax.learn.holdout import group_folds
from seisjax.learn.subspaces import principal_component_errors
from seisjax.signal.wave_classes import SURFACE
from seisjax.tasks.encode.fitting import KEPT_SHARE, DefaultRecipe, PaperRecipe, Recipe, fit
from seisjax.tasks.encode.model import Encoder, unit_peak
from seisjax.tasks.training import finish

RECIPES: dict[str, Any] = {"default": DefaultRecipe, "paper": PaperRecipe}
LEAST_WINDOWS = 6
_FEW_WINDOWS = 200
_FOLDS = 3  # one is for monitoring, as with the paper's 1000 and 500


class Examples(NamedTuple):
    samples: np.ndarray
    event: np.ndarray
    station: np.ndarray
    simulated: np.ndarray


def train(run: Run) -> pd.DataFrame:
    model, seed, chosen = run.options.model, run.options.seed, _recipe(run)
    examples = _examples(run)
    waveforms, scale = unit_peak(examples.samples)
    monitored, split_by = _split(examples, seed)
    sets = {"training": waveforms[~monitored], "monitoring": waveforms[monitored]}
    encoder, history = fit(
        chosen, *sets.values(), scale=scale[~monitored], seed=seed, checkpoints=run.resume
    )
    scores = pd.DataFrame(
        [_scores(name, encoder, sets["training"], each) for name, each in sets.items()]
    )
    run.write("history.csv", history)
    settings = {"recipe": model, "seed": seed, **dataclasses.asdict(chosen)}
    about = (
        f"Made from {len(waveforms)} surface-wave windows, {examples.simulated.sum()} of them "
        f"simulated. The monitoring set is {split_by}. The threshold, {encoder.threshold:.3g}, "
        f"keeps {KEPT_SHARE:.0%} of it.\n\nThe error is half the summed squared residual of a "
        f"window scaled to a peak of one, and `pca_error` is that of {encoder.code_size} principal "
        "components of the training set."
    )
    save = functools.partial(encoder.save, training=settings)
    return finish(run, save, scores, describe(chosen), about)


def describe(recipe: Recipe) -> str:
    """The method, for a model's card."""
    if isinstance(recipe, DefaultRecipe):
        return (
            f"A piecewise-linear code of {recipe.code_size} numbers: one names the subspace that "
            "holds most of the window, and the others are its coordinates there."
        )
    sizes = "-".join(map(str, (SURFACE.sample_count, *recipe.hidden_sizes)))
    return (
        f"The {sizes} autoencoder of Valentine & Trampert 2012: {recipe.crbm_iterations} "
        f"iterations for each CRBM, then up to {recipe.iterations} of fine-tuning."
    )


def _recipe(run: Run) -> Recipe:
    fields = {name: [f.name for f in dataclasses.fields(kind)] for name, kind in RECIPES.items()}
    name, settings = run.options.model, run.given(*fields["default"], *fields["paper"])
    if unknown := [setting for setting in settings if setting not in fields[name]]:
        raise UsageError(
            f"the {name} recipe has no setting {', '.join(unknown)}. "
            f"It has: {', '.join(fields[name])}"
        )
    if "hidden_sizes" in settings:
        settings["hidden_sizes"] = tuple(settings["hidden_sizes"])
    return RECIPES[name](**settings)


def _examples(run: Run) -> Examples:
    stream, labels = run.options.stream, run.options.labels
    if isinstance(stream, np.ndarray):
        if stream.ndim != 2 or stream.shape[1] != SURFACE.sample_count or labels is not None:
            raise InputError(f"expected good windows as (n, 512) and no labels, got {stream.shape}")
        count = len(stream)
        found = Examples(stream, np.full(count, ""), np.full(count, ""), np.zeros(count, bool))
    else:
        found = _cut(run, stream, labels)
    usable = unit_peak(found.samples)[1] > 0
    if not usable.all():
        warn(f"{np.sum(~usable)} windows are all zeros or not finite, and are left out")
    if usable.sum() < LEAST_WINDOWS:
        raise InputError(
            f"found {usable.sum()} good surface-wave windows, and training needs {LEAST_WINDOWS} "
            "or more. `seisjax encode` gives the reason for each channel without a window."
        )
    if usable.sum() < _FEW_WINDOWS:
        warn(f"only {usable.sum()} good windows: the bundled model may serve you better")
    return Examples(*(column[usable] for column in found))


def _cut(run: Run, stream: Any, labels: Any) -> Examples:
    index = None if labels is None else LabelIndex(read_labels(labels, "window"))
    if index and isinstance(stream, obspy.Stream | obspy.Trace):
        index.ignore_event_names()
    samples, rows = [np.zeros((0, SURFACE.sample_count), np.float32)], []
    for data in events_of(run, stream):
        if index and not index.meet(data.name, data.records.trace_ids):
            continue
        if data.problem:
            warn(f"{data.name}: {data.problem}")
        for batch in window_batches(data, [SURFACE]):
            windows = batch[SURFACE.name].take(batch[SURFACE.name].usable)
            if index:
                good = [index.is_good(data.name, each, SURFACE.name) for each in windows.trace_id]
                windows = windows.take(np.array(good, bool))
            samples.append(windows.samples)
            rows += [(data.name, station_of(each), data.simulated) for each in windows.trace_id]
    if index:
        index.report_unused([SURFACE.name], "usable surface-wave window")
    events, stations, simulated = (np.array([row[i] for row in rows]) for i in range(3))
    return Examples(np.concatenate(samples), events, stations, simulated)


def _split(examples: Examples, seed: int) -> tuple[np.ndarray, str]:
    """Holds out whole events if that leaves a fair share on each side, else whole stations."""
    for name in ("event", "station"):
        folds = group_folds(getattr(examples, name), _FOLDS, seed)
        shares = np.bincount(folds, minlength=_FOLDS) / len(folds)
        best = abs(shares - 1 / _FOLDS).argmin()
        if 0.1 <= shares[best] <= 0.5:
            return folds == best, f"whole {name}s"
    return np.arange(len(folds)) >= len(folds) - len(folds) // _FOLDS, "the last third of the rows"


def _scores(name: str, encoder: Encoder, training: np.ndarray, held: np.ndarray) -> dict[str, Any]:
    baseline = principal_component_errors(training, held, encoder.code_size)
    return {
        "set": name,
        "windows": len(held),
        "error": float(encoder.errors(held).mean()),
        "pca_error": float(baseline.mean()),
    }
