"""Trains the bundled `select` models, and measures what their cards say."""

import dataclasses
import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import scipy.special
from ml_collections import ConfigDict
from numpy.lib.recfunctions import append_fields

from experiments.datasets.select_corpus import UNTRAINED, load_corpus
from experiments.train_bundled import select_tables
from experiments.train_bundled.select_any_class import train_any_class
from experiments.train_bundled.select_validation import cross_validate, is_development
from seisjax.io.stores.models import model_folder
from seisjax.learn import opinions
from seisjax.learn.holdout import group_folds, splits
from seisjax.learn.metrics import threshold_for_loss
from seisjax.report.markdown import markdown_table
from seisjax.signal.wave_classes import SURFACE, WAVE_CLASSES
from seisjax.tasks.encode import fitting
from seisjax.tasks.encode.model import Encoder
from seisjax.tasks.select.corpus import Corpus
from seisjax.tasks.select.default import DefaultScorer
from seisjax.tasks.select.default_training import FEATURE_GROUPS, adapt_default, fit_default
from seisjax.tasks.select.model import save_scorers, stored_scorers
from seisjax.tasks.select.paper import PaperScorer
from seisjax.tasks.select.paper_training import fit_paper
from seisjax.tasks.select.scorer import Scorer, Verdict
from seisjax.tasks.select.train import with_threshold

Judge = Callable[[Corpus], Verdict]
Tables = dict[str, list[dict[str, Any]]]

# The probability is calibrated for an archive in which this share of otherwise good windows
# has a fault.
_FAULT_SHARE = 0.1
_GENERAL_HEADING = "# select: `default`, for every other class"


def train(config: ConfigDict, workdir: Path) -> None:
    """The default model has two parts, each with its config. The other is kept as it is bundled."""
    is_general = config.get("any_class", False)
    if is_general:
        scorers, rows = train_any_class(config, workdir)
    else:
        corpora = load_corpus(config, workdir)
        scorers, rows = (_paper if config.name == "paper" else _default)(config, corpora)
    part = "any_class" if is_general else config.name
    template = Path(__file__).with_name(f"select_{part}_card.md").read_text()
    filled = {name: markdown_table(pd.DataFrame(each)) for name, each in rows.items()}
    card = template.format(config=config, **filled)
    if config.name == "default":
        scorers = stored_scorers("default") | scorers
        bundled = (model_folder("select", "default") / "card.md").read_text()
        papers, heading, general = bundled.partition(_GENERAL_HEADING)
        card = f"{papers.rstrip()}\n\n{card}" if is_general else f"{card}\n{heading}{general}"
    save_scorers(workdir / "model", scorers, card)


def _paper(config: ConfigDict, corpora: dict[str, Corpus]) -> tuple[dict[str, Scorer], Tables]:
    scorers, rows = {}, []
    for name, corpus in corpora.items():
        scorers[name] = _committee(config, name, corpus)
        labelled = corpus.source == "labelled"
        # Earthquakes of one day can share a stretch of record, so they share a fold.
        fold = np.full(len(corpus), -1)
        fold[labelled] = group_folds([event[:8] for event in corpus.event[labelled]], 5)
        trainings: dict[str, dict[str, Any]] = {
            "with simulated windows": {"simulated_for": (name,)},
            "labels alone": {"simulated_for": ()},
            "labels alone, 1000 steps": {"simulated_for": (), "passes": None},
        }
        scores = {
            title: cross_validate(
                corpus, _committee_judge(config, name, **changes), splits(fold)
            ).score
            for title, changes in trainings.items()
        }
        rows += select_tables.ranking(
            name, corpus, scores | {"signal-to-noise": corpus.snr}, labelled, 10
        )
    return scorers, {"ranking": rows}


def _committee(config: ConfigDict, name: str, corpus: Corpus, **changes: Any) -> Scorer:
    settings = config.committee.to_dict() | changes
    rng = np.random.default_rng(config.seed)
    count = settings["simulated_of_each_class"] if name in settings["simulated_for"] else 0
    is_plain = (corpus.source == "simulated") & np.isin(corpus.fault, ("", "noise"))
    rows = [np.flatnonzero(corpus.source == "labelled")] + [
        rng.choice(np.flatnonzero(is_plain & chosen), count)
        for chosen in (corpus.is_good, ~corpus.is_good)
    ]
    examples = dataclasses.replace(corpus, features=corpus.paper_inputs).take(np.concatenate(rows))
    untrained = PaperScorer(WAVE_CLASSES[name], 1.0)
    trained = fit_paper(untrained, examples, seed=config.seed, passes=settings["passes"])
    return with_threshold(trained, examples.take(examples.source == "labelled"))


def _default(config: ConfigDict, corpora: dict[str, Corpus]) -> tuple[dict[str, Scorer], Tables]:
    scorers: dict[str, Scorer] = {}
    rows: Tables = {name: [] for name in (*select_tables.DEFAULT_TABLES, "ablation", "adaptation")}
    autoencoder = _autoencoder(corpora["surface"], _paper_autoencoder(config), config)
    best_encoder = _autoencoder(corpora["surface"], fitting.DefaultRecipe(), config)
    for name, corpus in corpora.items():
        size = {"steps": config.steps, "member_count": config.member_count}
        fit = functools.partial(fit_default, UNTRAINED[name], seed=config.seed)
        raw = _held_out(corpus, functools.partial(fit, **size))
        scorer = _calibrated(fit(corpus, **size), corpus, raw.score, config.seed)

        def calibrate(held_out: Verdict, scorer: DefaultScorer = scorer) -> Verdict:
            logits = scorer.calibration.slope * _logits(held_out.score) + scorer.calibration.offset
            return dataclasses.replace(held_out, score=scipy.special.expit(logits))

        held_out = calibrate(raw)
        threshold = _threshold(corpus, held_out.score, config.max_good_lost)
        scorers[name] = scorer = dataclasses.replace(scorer, threshold=threshold)

        def without_kinds(training: Corpus, fit: Any = fit) -> DefaultScorer:
            seen = training.take(~np.isin(training.fault, config.held_out_kinds))
            return fit(seen, **config.ablation)

        baselines = {
            "signal-to-noise": corpus.snr,
            "2010 committee": cross_validate(corpus, _committee_judge(config, name)).score,
        }
        if name != "body":
            baselines["2012 autoencoder"] = -_errors(autoencoder, corpus)
        unseen = calibrate(_held_out(corpus, without_kinds)).score
        results = select_tables.Results(
            name, corpus, threshold, held_out, baselines, unseen, config.held_out_kinds
        )
        for title, table in select_tables.DEFAULT_TABLES.items():
            rows[title] += table(results)
        rows["ablation"] += _ablation(config, name, corpus, best_encoder)
        rows["adaptation"].append(_adaptation(scorer, corpus, config.seed))
    return scorers, rows


def _held_out(corpus: Corpus, fit: Callable[[Corpus], DefaultScorer]) -> Verdict:
    def judge_of(training: Corpus) -> Judge:
        scorer = fit(training)
        return lambda test: scorer.judge(test.features)

    return cross_validate(corpus, judge_of)


def _committee_judge(config: ConfigDict, name: str, **changes: Any) -> Callable[[Corpus], Judge]:
    def judge_of(training: Corpus) -> Judge:
        scorer = _committee(config, name, training, **changes)
        return lambda test: scorer.judge(test.paper_inputs)

    return judge_of


def _logits(probability: np.ndarray) -> np.ndarray:
    return scipy.special.logit(np.clip(probability, 1e-15, 1 - 1e-15))


def _calibrated(
    scorer: DefaultScorer, corpus: Corpus, score: np.ndarray, seed: int
) -> DefaultScorer:
    development = is_development(corpus)
    labelled = np.flatnonzero(development & (corpus.source == "labelled"))
    faulty = np.flatnonzero(
        development & (corpus.source == "injected") & select_tables.is_trained(corpus)
    )
    count = round(_FAULT_SHARE * corpus.is_good[labelled].sum())
    rows = np.r_[labelled, np.random.default_rng(seed).choice(faulty, count)]
    return scorer.with_calibration(
        opinions.calibrated(scorer.calibration, _logits(score[rows]), corpus.is_good[rows])
    )


def _threshold(corpus: Corpus, score: np.ndarray, max_good_lost: float) -> float:
    real = is_development(corpus) & np.isin(corpus.source, ("labelled", "varied"))
    threshold = threshold_for_loss(score[real], corpus.is_good[real], max_good_lost)
    return round(float(np.clip(threshold, 0.5, 0.9)), 2)


def _paper_autoencoder(config: ConfigDict) -> fitting.PaperRecipe:
    sizes = config.autoencoder
    return fitting.PaperRecipe(crbm_iterations=sizes.crbm_iterations, iterations=sizes.iterations)


def _autoencoder(corpus: Corpus, recipe: fitting.Recipe, config: ConfigDict) -> Encoder:
    """Trained on simulated windows alone, so that every real event is held out of it."""
    good = corpus.samples[(corpus.source == "simulated") & corpus.is_good]
    monitoring, rest = good[:200], good[200:]
    training = np.random.default_rng(config.seed).permutation(rest)[: config.autoencoder.traces]
    return fitting.fit(recipe, training, monitoring, seed=config.seed).encoder


def _errors(encoder: Encoder, corpus: Corpus) -> np.ndarray:
    """A mantle window begins with its surface window."""
    return encoder.errors(np.float32(corpus.samples[:, : SURFACE.sample_count]))


def _ablation(config: ConfigDict, name: str, corpus: Corpus, encoder: Encoder) -> list[Any]:
    variants = {"all groups": FEATURE_GROUPS} | {
        f"without {left_out}": tuple(group for group in FEATURE_GROUPS if group != left_out)
        for left_out in FEATURE_GROUPS[1:]
    }
    if name != "body":
        error = np.log10(_errors(encoder, corpus), dtype=np.float32)
        features = append_fields(corpus.features, "autoencoder/error", error, usemask=False)
        corpus = dataclasses.replace(corpus, features=features)
        variants["with the autoencoder's error"] = (*FEATURE_GROUPS, "autoencoder")
    fit = functools.partial(fit_default, UNTRAINED[name], seed=config.seed, **config.ablation)
    return [
        select_tables.ablation_row(
            name, title, corpus, _held_out(corpus, functools.partial(fit, groups=g))
        )
        for title, g in variants.items()
    ]


def _adaptation(scorer: DefaultScorer, corpus: Corpus, seed: int) -> dict[str, Any]:
    """A made-up user who also refuses the noisier half of the good windows."""
    labelled = corpus.take(corpus.source == "labelled")
    wanted = labelled.is_good & (labelled.snr > np.nanmedian(labelled.snr[labelled.is_good]))
    strict, development = dataclasses.replace(labelled, is_good=wanted), is_development(labelled)
    taught = np.random.default_rng(seed).permutation(np.flatnonzero(development))[:100]
    test = strict.take(~development)

    def agreement(each: DefaultScorer) -> float:
        return 100 * np.mean((each.judge(test.features).score >= each.threshold) == test.is_good)

    return {
        "class": scorer.wave_class.name,
        "agreement before (%)": agreement(scorer),
        "after 100 labels (%)": agreement(adapt_default(scorer, strict.take(taught))),
    }
