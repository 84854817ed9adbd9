"""A selection model: one scorer for each wave class."""

import dataclasses
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from seisjax.errors import InputError, UsageError, warn
from seisjax.io.stores.models import StoredModel, load_model, model_digest, save_model
from seisjax.io.stores.outputs import PathLike
from seisjax.io.tables.config_files import read_wave_classes
from seisjax.signal.wave_classes import WAVE_CLASSES, WaveClass, wave_class_from_config
from seisjax.tasks.select.autoencoder_scorer import autoencoder_scorer
from seisjax.tasks.select.default import DefaultScorer
from seisjax.tasks.select.paper import PaperScorer
from seisjax.tasks.select.scorer import Scorer
from seisjax.tasks.select.snr_scorer import SNR_THRESHOLD, SnrScorer

# Names of classes, or classes of the user's own as `WaveClass` or as a mapping.
ClassChoice = Sequence[str | WaveClass | Mapping[str, Any]] | str | None
Threshold = float | Mapping[str, float] | None

RECIPES: dict[str, type[Scorer]] = {"paper": PaperScorer, "default": DefaultScorer}


def load_scorers(
    model: PathLike = "default", wave_classes: ClassChoice = None, threshold: Threshold = None
) -> dict[str, Scorer]:
    """Scorers by class name, for `default`, `paper`, `snr`, `autoencoder` or a model folder.

    A class that the model was not trained on gets the signal-to-noise rule, with a warning.
    """
    if model == "snr":
        known: dict[str, Scorer] = {
            name: SnrScorer(each, SNR_THRESHOLD) for name, each in WAVE_CLASSES.items()
        }
    elif model == "autoencoder":
        known = _scorers_of(load_model("encode", "default"))
    else:
        known = _scorers_of(load_model("select", model, also=("encode",)))
    scorers = dict(known) if wave_classes is None else {}
    for each in resolve_classes(wave_classes or (), {n: s.wave_class for n, s in known.items()}):
        if each.name in known and known[each.name].wave_class == each:
            scorers[each.name] = known[each.name]
            continue
        if model != "snr":
            warn(
                f"model {model} was not trained on this wave class {each.name}, so it is scored by "
                "signal-to-noise ratio. `seisjax train select` makes a model for it."
            )
        scorers[each.name] = SnrScorer(each, SNR_THRESHOLD)
    if not scorers:
        raise UsageError("expected at least one wave class")
    if threshold is None:
        return scorers
    chosen = threshold if isinstance(threshold, Mapping) else dict.fromkeys(scorers, threshold)
    if unknown := chosen.keys() - scorers.keys():
        raise UsageError(f"a threshold for {', '.join(unknown)}, which is not being scored")
    return scorers | {
        name: dataclasses.replace(scorers[name], threshold=float(value))
        for name, value in chosen.items()
    }


def chosen_classes(options: Any) -> ClassChoice:
    """A job's `wave_classes`, with the definitions in its `config`."""
    own = (
        {each["name"]: each for each in read_wave_classes(options.config)} if options.config else {}
    )
    chosen = options.wave_classes or list(own)
    listed = [chosen] if isinstance(chosen, str) else chosen
    return [own.get(each, each) if isinstance(each, str) else each for each in listed] or None


def digest_of(model: PathLike) -> str:
    if model == "autoencoder":
        return model_digest("encode", "default")
    return "snr" if model == "snr" else model_digest("select", model)


def resolve_classes(choice: ClassChoice, known: Mapping[str, WaveClass]) -> list[WaveClass]:
    named = WAVE_CLASSES | dict(known)
    classes = []
    for each in [choice] if isinstance(choice, str) else choice or ():
        if isinstance(each, str) and each not in named:
            raise UsageError(f"expected a wave class among {', '.join(named)}, got {each!r}")
        if isinstance(each, str):
            each = named[each]
        classes.append(each if isinstance(each, WaveClass) else wave_class_from_config(each))
    return list({each.name: each for each in classes}.values())


def recipe_of(scorer: Scorer) -> str | None:
    """The name of the recipe that trains such a scorer."""
    return next((name for name, kind in RECIPES.items() if isinstance(scorer, kind)), None)


def save_scorers(folder: Path, scorers: Mapping[str, Scorer], card: str) -> None:
    classes = {
        name: {
            "recipe": recipe_of(scorer),
            "threshold": float(scorer.threshold),
            "wave_class": scorer.wave_class.to_config(),
        }
        for name, scorer in scorers.items()
    }
    arrays = {name: scorer.arrays for name, scorer in scorers.items()}
    save_model(folder, "select", {"classes": classes}, arrays, card)


def _scorers_of(stored: StoredModel) -> dict[str, Scorer]:
    if stored.job == "encode":
        scorer = autoencoder_scorer(stored)
        return {scorer.wave_class.name: scorer}
    try:
        return {
            name: RECIPES[entry["recipe"]](
                wave_class_from_config(entry["wave_class"]), entry["threshold"], stored.arrays[name]
            )
            for name, entry in stored.settings["classes"].items()
        }
    except KeyError as error:
        raise InputError(f"{stored.folder} is a damaged model folder: it lacks {error}") from None
