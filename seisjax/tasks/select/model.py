"""A selection model: one scorer for each wave class."""

import dataclasses
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from seisjax.engine.windows.phases import check_phase
from seisjax.errors import InputError, UsageError, warn
from seisjax.io.stores.models import StoredModel, load_model, model_digest, save_model
from seisjax.io.stores.outputs import PathLike
from seisjax.io.tables.config_files import read_wave_classes
from seisjax.signal.phase_classes import BUILT_IN_CLASSES, PHASE_CLASSES
from seisjax.signal.wave_classes import WaveClass, component_letters, wave_class_from_config
from seisjax.tasks.select.autoencoder_scorer import autoencoder_scorer
from seisjax.tasks.select.default import DefaultScorer, EnsembleScorer
from seisjax.tasks.select.general import GeneralScorer
from seisjax.tasks.select.paper import PaperScorer
from seisjax.tasks.select.scorer import Scorer
from seisjax.tasks.select.snr_scorer import SNR_THRESHOLD, SnrScorer

# Names of classes, or classes of the user's own as `WaveClass` or as a mapping.
ClassChoice = Sequence[str | WaveClass | Mapping[str, Any]] | str | None
Threshold = float | Mapping[str, float] | None

RECIPES: dict[str, type[Scorer]] = {
    "paper": PaperScorer,
    "default": DefaultScorer,
    "general": GeneralScorer,
}
# The general scorer of every class that a model does not list. No class can have this name.
ANY_CLASS = "_any"
_LAYOUT = 2


def load_scorers(
    model: PathLike = "default",
    wave_classes: ClassChoice = None,
    threshold: Threshold = None,
    components: str | None = None,
) -> dict[str, Scorer]:
    """Scorers by class name, for `default`, `paper`, `snr`, `autoencoder` or a model folder.

    With no `wave_classes`: the model's, of which the built-in ones beyond the papers' are optional.
    """
    known = stored_scorers(model)
    listed = {name: scorer for name, scorer in known.items() if name != ANY_CLASS}
    scorers = {
        each.name: _scorer_among(known, each, model)
        for each in resolve_classes(wave_classes, {n: s.wave_class for n, s in listed.items()})
    }
    if wave_classes is None:
        for name, scorer in listed.items():
            is_extra = scorer.wave_class == PHASE_CLASSES.get(name) and "body" in listed
            scorers[name] = dataclasses.replace(scorer, optional=is_extra)
    if not scorers:
        raise UsageError("expected at least one wave class")
    chosen = threshold if isinstance(threshold, Mapping) else dict.fromkeys(scorers, threshold)
    if unknown := chosen.keys() - scorers.keys():
        raise UsageError(f"a threshold for {', '.join(unknown)}, which is not being scored")
    scorers = {name: _with_threshold(each, chosen.get(name)) for name, each in scorers.items()}
    if components is not None:
        for name, scorer in scorers.items():
            turned = dataclasses.replace(
                scorer.wave_class, components=component_letters(components)
            )
            scorers[name] = dataclasses.replace(scorer, wave_class=turned)
    return scorers


def scorer_for(model: PathLike, wave_class: WaveClass, threshold: Threshold = None) -> Scorer:
    """The model's scorer for any class. Cut its own `wave_class`, with `needs_evidence`."""
    scorer = _scorer_among(stored_scorers(model), wave_class, model)
    chosen = threshold.get(wave_class.name) if isinstance(threshold, Mapping) else threshold
    return _with_threshold(scorer, chosen)


def stored_scorers(model: PathLike) -> dict[str, Scorer]:
    """By class name, and perhaps one under ANY_CLASS."""
    if model == "snr":
        return {name: SnrScorer(each, SNR_THRESHOLD) for name, each in BUILT_IN_CLASSES.items()}
    if model == "autoencoder":
        return _scorers_of(load_model("encode", "default"))
    return _scorers_of(load_model("select", model, also=("encode",)))


def trained_scorer(known: Mapping[str, Scorer], wave_class: WaveClass) -> Scorer | None:
    """The one of `stored_scorers` that can score this class, if any."""
    if own := known.get(wave_class.name):
        trained = own.wave_class
        # Weights hold for other components and distances, and were cut the way that they say.
        asked = dataclasses.replace(
            trained,
            components=wave_class.components,
            distance_range_deg=wave_class.distance_range_deg,
        )
        if dataclasses.replace(asked, from_origin=False) == dataclasses.replace(
            wave_class, from_origin=False
        ):
            return dataclasses.replace(own, wave_class=asked)
        # They were trained on records that end early, so they hold for a window that does.
        is_shortened = dataclasses.replace(asked, end=wave_class.end) == wave_class
        if isinstance(own, DefaultScorer) and is_shortened:
            return dataclasses.replace(own, wave_class=wave_class)
    if general := known.get(ANY_CLASS):
        # In another band, a class keeps its threshold and its taste.
        general = own if isinstance(own, GeneralScorer) else general
        return dataclasses.replace(
            general, wave_class=dataclasses.replace(wave_class, from_origin=False)
        )
    return None


def _scorer_among(known: Mapping[str, Scorer], wave_class: WaveClass, model: PathLike) -> Scorer:
    if scorer := trained_scorer(known, wave_class):
        return scorer
    if model != "snr":
        warn(
            f"model {model} was not trained on this wave class {wave_class.name}, so it is scored "
            "by signal-to-noise ratio. `seisjax train select` makes a model for it."
        )
    return SnrScorer(wave_class, SNR_THRESHOLD)


def _with_threshold(scorer: Scorer, threshold: float | None) -> Scorer:
    if threshold is None:
        return scorer
    is_own = scorer.wave_class != BUILT_IN_CLASSES.get(scorer.wave_class.name)
    if isinstance(scorer, GeneralScorer) and is_own and threshold > 1:
        return SnrScorer(scorer.wave_class, float(threshold))
    return dataclasses.replace(scorer, threshold=float(threshold))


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
    named = BUILT_IN_CLASSES | dict(known)
    classes = []
    for each in [choice] if isinstance(choice, str) else choice or ():
        if isinstance(each, str):
            if each.lower() not in named:
                raise UsageError(f"expected a wave class among {', '.join(named)}, got {each!r}")
            each = named[each.lower()]
        elif not isinstance(each, WaveClass):
            each = wave_class_from_config({"from_origin": False, **each})
            for rule in filter(None, (each.start, each.end, each.needed)):
                check_phase(rule.phase)
        classes.append(each)
    return list({each.name: each for each in classes}.values())


def recipe_of(scorer: Scorer) -> str | None:
    """The name of the recipe that trains such a scorer."""
    if isinstance(scorer, EnsembleScorer):
        return "default"
    return "paper" if isinstance(scorer, PaperScorer) else None


def save_scorers(folder: Path, scorers: Mapping[str, Scorer], card: str) -> None:
    """Classes that share their arrays with ANY_CLASS store them once."""
    classes, arrays = {}, {}
    shared = scorers[ANY_CLASS].arrays if ANY_CLASS in scorers else None
    for name, scorer in scorers.items():
        classes[name] = {
            "recipe": next(key for key, kind in RECIPES.items() if isinstance(scorer, kind)),
            "threshold": float(scorer.threshold),
            "wave_class": scorer.wave_class.to_config(),
        }
        if isinstance(scorer, GeneralScorer) and scorer.noise_allowance:
            classes[name]["options"] = {"noise_allowance": scorer.noise_allowance}
        if scorer.arrays is shared and name != ANY_CLASS:
            classes[name]["arrays"] = ANY_CLASS
        else:
            arrays[name] = scorer.arrays
    save_model(folder, "select", {"layout": _LAYOUT, "classes": classes}, arrays, card)


def _scorers_of(stored: StoredModel) -> dict[str, Scorer]:
    if stored.job == "encode":
        scorer = autoencoder_scorer(stored)
        return {scorer.wave_class.name: scorer}
    if stored.settings.get("layout", 1) not in range(1, _LAYOUT + 1):
        raise InputError(f"{stored.folder} was written by a later seisjax. Upgrade seisjax.")
    try:
        return {
            name: RECIPES[entry["recipe"]](
                wave_class_from_config(entry["wave_class"]),
                entry["threshold"],
                stored.arrays[entry.get("arrays", name)],
                **entry.get("options", {}),
            )
            for name, entry in stored.settings["classes"].items()
        }
    except KeyError as error:
        raise InputError(f"{stored.folder} is a damaged model folder: it lacks {error}") from None
