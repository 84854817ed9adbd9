"""Trains the part of `select`'s default model that scores any class, and measures it."""

import functools
import zlib
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from ml_collections import ConfigDict

from experiments.datasets.select_any_class import UNSEEN, load_corpus
from experiments.train_bundled import select_any_class_checks as checks
from seisjax.io.codes import station_of
from seisjax.learn import opinions
from seisjax.learn.ensemble import logits
from seisjax.learn.holdout import group_folds, held_out, splits
from seisjax.learn.metrics import threshold_for_loss
from seisjax.signal.phase_classes import PHASE_CLASSES
from seisjax.signal.wave_classes import WaveClass
from seisjax.tasks.select.default_training import DEFAULT_THRESHOLD
from seisjax.tasks.select.general import GeneralScorer
from seisjax.tasks.select.general_corpus import GeneralCorpus
from seisjax.tasks.select.general_training import fit_general
from seisjax.tasks.select.model import ANY_CLASS
from seisjax.tasks.select.scorer import Scorer

Rows = list[dict[str, Any]]
REPORTED = (*PHASE_CLASSES, UNSEEN.name)
_SIZES = {"size under 1": (0, 1), "1 to 10": (1, 10), "over 10": (10, np.inf)}
_HIGHEST_THRESHOLD = 0.9
_LONE_STATIONS = ("CH.GIMEL", "FR.ASEAF")
# The probability is calibrated for one fault in ten otherwise good windows.
_FAULT_SHARE = 0.1


def train_any_class(config: ConfigDict, workdir: Path) -> tuple[dict[str, Scorer], dict[str, Rows]]:
    corpus = load_corpus(config, workdir)
    # Earthquakes of one day can share a stretch of record, so they share a fold.
    days = [event[:8] for event in corpus.event]
    fold = group_folds(days, config.folds, config.seed)
    untrained = GeneralScorer(PHASE_CLASSES["rayleigh"], DEFAULT_THRESHOLD)
    fit = functools.partial(
        fit_general, untrained, steps=config.steps, member_count=config.member_count
    )
    is_taught, models = corpus.wave_class != UNSEEN.name, []

    def predict(training: np.ndarray, test: np.ndarray) -> np.ndarray:
        models.append(model := fit(corpus.take(training & is_taught), seed=config.seed))
        return np.asarray(logits(model.ensemble, model.matrix(corpus.features[test])))[..., 0].T

    members = held_out(predict, splits(fold))
    development = is_development(corpus)
    chosen = development & np.isin(corpus.wave_class, list(PHASE_CLASSES))
    calibration = _calibration(models[0], corpus.take(chosen), members[chosen].mean(axis=1))
    judges = [model.with_calibration(calibration) for model in models]

    def scores(allowance: float) -> np.ndarray:
        found = np.zeros(len(corpus))
        for number, judge in enumerate(judges):
            own = corpus.features[fold == number]
            found[fold == number] = replace(judge, noise_allowance=allowance).judge(own).score
        return found

    allowance = config.regional_noise_allowance
    score = np.where(corpus.wave_class == "regional", scores(allowance), scores(0.0))
    thresholds = _thresholds(corpus.take(development), score[development], config)
    shared = thresholds[ANY_CLASS]
    rejected = score < np.array([thresholds.get(name, shared) for name in corpus.wave_class])
    unseen_by = dict(zip(days, fold, strict=True))

    def for_class(model: GeneralScorer, name: str, wave_class: WaveClass) -> GeneralScorer:
        own = allowance if name == "regional" else 0.0
        return replace(
            model, wave_class=wave_class, threshold=thresholds[name], noise_allowance=own
        )

    def judge_of(event: str, wave_class: WaveClass) -> GeneralScorer:
        name = "regional" if wave_class.name == "analysts" else wave_class.name
        return for_class(judges[unseen_by.get(event[:8], 0)], name, wave_class)

    is_real = ~np.char.endswith(corpus.event.astype(str), "simulated")
    reported = corpus.take(rows := ~development & is_real)
    tables = {
        "classes": _by_class(reported, score[rows], members[rows], rejected[rows]),
        "kinds": _by_kind(reported, rejected[rows]),
        **checks.regional_sets(judge_of),
        "splitting": checks.graded_events(judge_of),
    }
    checks.draw_samples(judge_of, workdir)
    general = fit(corpus.take(is_taught), seed=config.seed).with_calibration(calibration)
    scorers: dict[str, Scorer] = {
        name: for_class(general, name, each)
        for name, each in (PHASE_CLASSES | {ANY_CLASS: general.wave_class}).items()
    }
    return scorers, tables


def _thresholds(corpus: GeneralCorpus, score: np.ndarray, config: ConfigDict) -> dict[str, float]:
    def losing(share: float, name: str) -> float:
        rows = (corpus.wave_class == name) & (corpus.source == "labelled")
        return threshold_for_loss(score[rows], corpus.is_good[rows], share)

    # A class's few good windows can make it stricter than the many drawn ones, but no looser.
    shared = losing(config.max_good_lost, "drawn")
    found = {name: max(losing(config.max_good_lost, name), shared) for name in PHASE_CLASSES}
    # Analysts keep more regional windows than the rule calls good.
    found |= {ANY_CLASS: shared, "regional": config.regional_threshold}
    return {name: round(min(each, _HIGHEST_THRESHOLD), 2) for name, each in found.items()}


def is_development(corpus: GeneralCorpus) -> np.ndarray:
    """The half on which settings were chosen: by station, or by event at a lone station."""
    stations = (station_of(trace_id) for trace_id in corpus.trace_id)
    keys = (
        event if station in _LONE_STATIONS else station
        for event, station in zip(corpus.event, stations, strict=True)
    )
    return np.array([zlib.crc32(key.encode()) % 2 == 0 for key in keys])


def _calibration(
    model: GeneralScorer, corpus: GeneralCorpus, logit: np.ndarray
) -> opinions.Calibration:
    real = np.flatnonzero(corpus.source != "injected")
    faulty = np.flatnonzero(corpus.fault != "")
    count = round(_FAULT_SHARE * corpus.is_good[real].sum())
    rows = np.r_[real, np.random.default_rng(0).choice(faulty, count)]
    return opinions.calibrated(model.calibration, logit[rows], corpus.is_good[rows])


def _caught_at_loss(corpus: GeneralCorpus, score: np.ndarray) -> np.ndarray:
    """Which rows fall under the threshold that loses 5 % of the good windows as recorded."""
    real = corpus.source == "labelled"
    return ~(score >= threshold_for_loss(score[real], corpus.is_good[real], 0.05))


def _by_class(
    corpus: GeneralCorpus, score: np.ndarray, members: np.ndarray, rejected: np.ndarray
) -> Rows:
    table = []
    for name in (*REPORTED, "local", "drawn"):
        own = corpus.take(rows := corpus.wave_class == name)
        out, faulty = rejected[rows], (own.fault != "") & ~own.is_varied
        good = (own.source == "labelled") & own.is_good
        alone = [100 * _caught_at_loss(own, each)[faulty].mean() for each in members[rows].T]
        table.append(
            {
                "class": name,
                "good": good.sum(),
                "lost": checks.percent(out[good]),
                "noisy": (noisy := (own.source == "labelled") & ~own.is_good).sum(),
                "removed": checks.percent(out[noisy]),
                "faults": faulty.sum(),
                "caught": checks.percent(out[faulty]),
                "large, caught": checks.percent(out[faulty & (own.change >= 1)]),
                "caught at 5 % lost": checks.percent(_caught_at_loss(own, score[rows])[faulty]),
                "by one member": f"{min(alone):.0f} to {max(alone):.0f}",
                "by signal-to-noise": checks.percent(_caught_at_loss(own, own.snr)[faulty]),
                "varied, lost": checks.percent(out[(own.source == "varied") & own.is_good]),
                "varied, caught": checks.percent(out[(own.fault != "") & own.is_varied]),
            }
        )
    return table


def _by_kind(corpus: GeneralCorpus, rejected: np.ndarray) -> Rows:
    by_rule = np.zeros(len(corpus), bool)
    for name in REPORTED:
        own = corpus.take(rows := corpus.wave_class == name)
        by_rule[rows] = _caught_at_loss(own, own.snr)
    table = []
    for kind in sorted(set(corpus.fault) - {""}):
        rows = (corpus.fault == kind) & np.isin(corpus.wave_class, REPORTED) & ~corpus.is_varied
        row = {"fault": kind, "count": rows.sum(), "caught": checks.percent(rejected[rows])}
        for title, (least, most) in _SIZES.items():
            is_of_size = (corpus.change >= least) & (corpus.change < most)
            row[title] = checks.percent(rejected[rows & is_of_size])
        table.append(row | {"by signal-to-noise": checks.percent(by_rule[rows])})
    return table
