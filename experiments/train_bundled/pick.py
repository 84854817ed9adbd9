"""Trains a bundled picker, and for its card, one more without each group of regions."""

from collections.abc import Sequence
from pathlib import Path

from ml_collections import ConfigDict

from experiments.datasets import local_events
from experiments.train_bundled.pick_card import card
from seisjax.io.stores.outputs import output_folder, resume_folder
from seisjax.tasks.pick.default_training import Recipe, fit_phase_picker
from seisjax.tasks.pick.model import load_picker, save_picker
from seisjax.tasks.pick.paper_training import fit_onset_picker, initial_weights


def train(config: ConfigDict, workdir: Path) -> None:
    """Models that `workdir` already holds are kept."""
    models = {}
    for held_out in config.folds:
        folder = workdir / f"without-{'-'.join(held_out)}"
        regions = [region for region in local_events.REGIONS if region not in held_out]
        fit(config, regions, config.fold_steps, folder)
        models[tuple(held_out)] = folder
    # The default network goes on from the first fold's, to save time.
    start = next(iter(models.values())) if config.name == "default" else None
    fit(config, local_events.REGIONS, config.steps, workdir / "all-regions", start)
    save_picker(workdir / "model", load_picker(workdir / "all-regions"), card(config, models))


def fit(
    config: ConfigDict, regions: Sequence[str], steps: int, out: Path, start: Path | None = None
) -> None:
    if out.exists():
        return
    examples = [example for region in regions for example in local_events.examples(region)]
    with output_folder(out) as folder:
        note = f"Trained on {', '.join(regions)}.\n"
        if config.name == "paper":
            weights = initial_weights(config.seed)
            save_picker(folder, fit_onset_picker(examples, weights, steps, config.seed), note)
        else:
            recipe = Recipe(steps=steps, seed=config.seed + bool(start))
            weights = load_picker(start).parameters if start else None
            noise = local_events.noise(regions)
            picker = fit_phase_picker(examples, noise, recipe, weights, resume_folder(out))
            save_picker(folder, picker, note)
