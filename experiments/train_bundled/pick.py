"""Trains a bundled picker and, for its card, others without the regions that they are scored on."""

import subprocess
from collections.abc import Sequence
from pathlib import Path

from ml_collections import ConfigDict

from experiments.datasets import local_events
from experiments.datasets.picker_corpus import Records, corpus
from experiments.train_bundled import pick_default_card, pick_paper_card
from seisjax.io.stores.outputs import output_folder, resume_folder
from seisjax.tasks.pick.default_training import Recipe, fit_phase_picker
from seisjax.tasks.pick.model import load_picker, save_picker
from seisjax.tasks.pick.paper import OnsetPicker
from seisjax.tasks.pick.paper_training import fit_onset_picker, initial_weights

_TEACHER_THRESHOLD = 0.15


def train(config: ConfigDict, workdir: Path) -> None:
    """Models that `workdir` already holds are kept."""
    final = workdir / "all-regions"
    card = (_train_paper if config.name == "paper" else _train_default)(config, workdir, final)
    save_picker(workdir / "model", load_picker(final), card)


def _train_paper(config: ConfigDict, workdir: Path, final: Path) -> str:
    def fit(regions: Sequence[str], steps: int, out: Path) -> None:
        if out.exists():
            return
        examples = [example for region in regions for example in local_events.examples(region)]
        picker = fit_onset_picker(examples, initial_weights(config.seed), steps, config.seed)
        with output_folder(out) as folder:
            save_picker(folder, picker, f"Trained on {', '.join(regions)}.\n")

    folds = {tuple(names): workdir / f"without-{'-'.join(names)}" for names in config.folds}
    for held_out, folder in folds.items():
        fit(
            [name for name in local_events.REGIONS if name not in held_out],
            config.fold_steps,
            folder,
        )
    fit(local_events.REGIONS, config.steps, final)
    return pick_paper_card.card(config, folds)


def _train_default(config: ConfigDict, workdir: Path, final: Path) -> str:
    release, held_out = workdir / "release", workdir / "held-out"
    _check_out(config.start_commit, release)
    records = corpus(load_picker(release, _TEACHER_THRESHOLD))
    first = Recipe(
        config.held_out_steps, learning_rate=config.held_out_learning_rate, seed=config.seed
    )
    second = Recipe(config.steps, learning_rate=config.learning_rate, seed=config.seed + 1)
    fit_default(records["training"], config.held_out, first, release, held_out)
    fit_default(records["training"], (), second, held_out, final)
    return pick_default_card.card(config, records, release, held_out, final)


def _check_out(commit: str, out: Path) -> None:
    """The default picker that a commit bundled."""
    if out.exists():
        return
    with output_folder(out) as folder:
        for name in ("model.json", "weights.npz", "card.md"):
            command = ["git", "show", f"{commit}:seisjax/weights/pick/default/{name}"]
            (folder / name).write_bytes(subprocess.check_output(command, cwd=Path(__file__).parent))


def fit_default(
    records: Records, without: Sequence[str], recipe: Recipe, start: Path, out: Path
) -> None:
    if out.exists():
        return
    names = [name for name in records.examples if name not in without]
    examples = [example for name in names for example in records.examples[name]]
    noise = [stretch for stretches in records.noise.values() for stretch in stretches]
    first = load_picker(start)
    assert not isinstance(first, OnsetPicker)
    with output_folder(out) as folder:
        picker = fit_phase_picker(examples, noise, recipe, first, resume_folder(out))
        save_picker(folder, picker, f"Trained on {', '.join(names)}.\n")
