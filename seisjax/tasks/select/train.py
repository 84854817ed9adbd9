"""`train select`: a model from the user's labels, scored on examples that it did not see."""

import collections
import dataclasses
import functools
import itertools
from collections.abc import Callable, Iterable, Mapping
from typing import Any, cast

import numpy as np
import obspy
import pandas as pd
from tqdm import tqdm

from seisjax.engine.events import events_of
from seisjax.engine.run import Run
from seisjax.errors import UsageError, warn
from seisjax.io.codes import station_of
from seisjax.io.events.data import EventData
from seisjax.io.stores.outputs import PathLike
from seisjax.io.tables.labels import read_labels, require_both_classes
from seisjax.io.tables.window_matching import LabelIndex
from seisjax.learn.holdout import group_folds, held_out, splits
from seisjax.learn.metrics import threshold_for_loss
from seisjax.signal.phase_classes import BUILT_IN_CLASSES
from seisjax.signal.wave_classes import WAVE_CLASSES
from seisjax.tasks.select.corpus import Corpus, labelled_corpus, simulated_corpus
from seisjax.tasks.select.default import DefaultScorer, EnsembleScorer
from seisjax.tasks.select.default_training import DEFAULT_THRESHOLD, adapt_default, fit_default
from seisjax.tasks.select.evaluate import summarise
from seisjax.tasks.select.examples import Examples, collect_examples
from seisjax.tasks.select.general import GeneralScorer
from seisjax.tasks.select.general_corpus import CorpusMaker, GeneralCorpus
from seisjax.tasks.select.general_training import fit_general
from seisjax.tasks.select.model import (
    ANY_CLASS,
    RECIPES,
    ClassChoice,
    chosen_classes,
    recipe_of,
    resolve_classes,
    save_scorers,
    stored_scorers,
    trained_scorer,
)
from seisjax.tasks.select.paper_training import fit_paper
from seisjax.tasks.select.scorer import Scorer
from seisjax.tasks.training import finish

_FOLDS = 3
# Faulty copies are made until there are about this many.
_WANTED_COPIES = 12_000
_MOST_COPIES = 40

Fit = Callable[[Any, Any], Scorer]


def train(run: Run) -> pd.DataFrame:
    options = run.options
    labels, init, seed = options.labels, options.init, options.seed
    label_rows = read_labels(labels)
    require_both_classes((row.label for row in label_rows), labels)
    index = LabelIndex(label_rows)
    if isinstance(options.data, obspy.Stream | obspy.Trace):
        index.ignore_event_names()
    kept, scorers = _starting_scorers(options.model, init, chosen_classes(options), index)
    recipe = run.facts["model"] = recipe_of(next(iter(scorers.values())))
    if recipe == "default" and (options.balanced or options.passes):
        raise UsageError("passes and balanced belong to the paper's recipe: add --model=paper")

    events = tqdm(events_of(run, options.data), "reading", unit="event", delay=2)
    examples: dict[str, Any]
    fit: Fit
    if recipe == "default" and init is None:
        copies = options.copies or int(np.clip(_WANTED_COPIES // len(label_rows), 1, _MOST_COPIES))
        examples = build_corpus(events, index, scorers, copies, options.simulated_events, seed)
        fit = functools.partial(_fit_afresh, **run.given("seed", "steps"))
    else:
        examples = collect_examples(events, index, scorers)
        paper = functools.partial(fit_paper, **run.given("seed", "passes", "balanced"))
        fit = cast(Fit, paper if recipe == "paper" else adapt_default)
    rows = []
    for name, each in _with_both_classes(examples, labels).items():
        kept[name] = with_threshold(fit(scorers[name], each), each)
        rows += _held_out_scores(scorers[name], each, fit, seed)
    about = (
        f"The scores are from {_FOLDS}-fold cross-validation, beside the signal-to-noise rule "
        "(snr). Held-out stations of the same events flatter a model."
    )
    return finish(run, lambda to, card: save_scorers(to, kept, card), pd.DataFrame(rows), about)


def build_corpus(
    events: Iterable[EventData],
    labels: LabelIndex,
    scorers: Mapping[str, Any],
    copies: int,
    simulated_events: int,
    seed: int,
) -> dict[str, Any]:
    parts = collections.defaultdict(list)
    rng = np.random.default_rng(seed)
    maker = CorpusMaker(rng)
    on_grid = {name: each for name, each in scorers.items() if isinstance(each, DefaultScorer)}
    others = {name: each.wave_class for name, each in scorers.items() if name not in on_grid}
    for data in events:
        if data.event and labels.meet(data.name, data.records.trace_ids):
            for name, corpus in itertools.chain(
                labelled_corpus(data, labels, on_grid, copies, rng) if on_grid else (),
                maker.labelled(data, labels, others, copies) if others else (),
            ):
                parts[name].append(corpus)
    labels.report_unused(scorers, "usable window")
    if simulated_events and not on_grid:
        warn("simulated events serve only body, mantle and surface, so none is used")
    for number in tqdm(range(simulated_events * bool(on_grid)), "simulating", delay=2):
        for name, corpus in simulated_corpus(1000 * seed + number, on_grid):
            parts[name].append(corpus)
    return {name: found[0].concatenate(found) for name, found in parts.items()}


def _fit_afresh(scorer: Any, corpus: Any, **settings: int) -> Scorer:
    fit: Any = fit_general if isinstance(scorer, GeneralScorer) else fit_default
    return fit(scorer, corpus, **settings)


def _starting_scorers(
    model: str | None, init: PathLike | None, wave_classes: ClassChoice, labels: LabelIndex
) -> tuple[dict[str, Scorer], dict[str, Scorer]]:
    """Those of `init`, and those to train."""
    known = {} if init is None else stored_scorers(init)
    recipe = recipe_of(next(iter(known.values()))) if known else model or "default"
    if recipe is None or model not in (None, recipe):
        raise UsageError(f"training by the {model or 'same'} recipe cannot go on from {init}")
    listed = {name: scorer.wave_class for name, scorer in known.items() if name != ANY_CLASS}
    # The paper's recipe takes on another class than its own only when a label names it.
    usual = BUILT_IN_CLASSES if recipe == "default" else WAVE_CLASSES
    usual = usual | {name: c for name, c in BUILT_IN_CLASSES.items() if labels.names_class(name)}
    scorers = {}
    for each in resolve_classes(wave_classes or list(listed or usual), listed):
        if known:
            scorer = trained_scorer(known, each)
            if scorer is None:
                raise UsageError(f"{init} was not trained on this wave class {each.name}")
        elif recipe == "default" and not each.from_origin:
            scorer = GeneralScorer(each, DEFAULT_THRESHOLD)
        else:
            scorer = RECIPES[recipe](each, DEFAULT_THRESHOLD)
        if labels.has_class(each.name):
            scorers[each.name] = scorer
    if not scorers:
        raise UsageError("no label is for these wave classes; see --wave_classes and --config")
    return known, scorers


def _as_labelled(examples: Examples) -> np.ndarray:
    if isinstance(examples, Corpus | GeneralCorpus):
        return examples.source == "labelled"
    return np.ones(len(examples), bool)


def _with_both_classes(examples: Mapping[str, Examples], labels: Any) -> dict[str, Examples]:
    found = {
        name: set(each.is_good[_as_labelled(each)].tolist()) for name, each in examples.items()
    }
    usable = {name: each for name, each in examples.items() if len(found[name]) == 2}
    if not usable:
        best = max(found.values(), key=len)
        require_both_classes(["good" if is_good else "bad" for is_good in best], labels)
    if left := [name for name in examples if name not in usable and found[name]]:
        warn(f"not trained, for lack of both good and bad usable examples: {', '.join(left)}")
    return usable


def with_threshold(scorer: Scorer, examples: Examples) -> Scorer:
    """Q has no fixed scale, so its threshold is set to lose a tenth of the good examples."""
    if isinstance(scorer, EnsembleScorer):
        return scorer
    scores = scorer.judge(examples.features).score
    threshold = threshold_for_loss(scores, examples.is_good, 0.1)
    return dataclasses.replace(scorer, threshold=round(threshold, 3))


def _held_out_scores(scorer: Scorer, examples: Examples, fit: Fit, seed: int) -> list[Any]:
    labelled = _as_labelled(examples)
    by_event = len(set(examples.event[labelled])) >= _FOLDS
    groups = examples.event if by_event else list(map(station_of, examples.trace_id))

    def predict(train: np.ndarray, test: np.ndarray) -> tuple[Any, float]:
        rest = examples.take(train)
        if len(set(rest.is_good)) < 2 or not labelled[test].any():
            return np.nan, np.nan
        trained = with_threshold(fit(scorer, rest), rest)
        return trained.judge(examples.features[test]).score, trained.threshold

    score, threshold = held_out(predict, splits(group_folds(groups, _FOLDS, seed)))
    accepted = score >= threshold
    rows = labelled & np.isfinite(score)
    scores = {"score": score[rows], "snr": examples.snr[rows]}
    summary = summarise(scorer.wave_class.name, examples.is_good[rows], accepted[rows], scores)
    return [row | {"held_out": "events" if by_event else "stations"} for row in summary]
