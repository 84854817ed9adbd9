"""Trains the part of `select`'s default model that scores any class, and measures it."""

import dataclasses
import functools
import zlib
from pathlib import Path
from typing import Any

import numpy as np
import scipy.special
from ml_collections import ConfigDict

from experiments.datasets.select_any_class import UNSEEN, load_corpus
from experiments.train_bundled import select_any_class_checks as checks
from seisjax.io.codes import station_of
from seisjax.learn import opinions
from seisjax.learn.ensemble import logits
from seisjax.learn.holdout import group_folds, held_out, splits
from seisjax.learn.metrics import threshold_for_loss
from seisjax.signal.phase_classes import PHASE_CLASSES
from seisjax.signal.wave_classes import WAVE_CLASSES
from seisjax.tasks.select.default_training import DEFAULT_THRESHOLD
from seisjax.tasks.select.general import GeneralScorer
from seisjax.tasks.select.general_corpus import GeneralCorpus
from seisjax.tasks.select.general_training import fit_general
from seisjax.tasks.select.model import ANY_CLASS
from seisjax.tasks.select.scorer import Scorer

Rows = list[dict[str, Any]]
REPORTED = (*PHASE_CLASSES, UNSEEN.name)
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
    score = scipy.special.expit(calibration.slope * members.mean(axis=1) + calibration.offset)
    real = chosen & (corpus.source != "injected")
    threshold = round(
        threshold_for_loss(score[real], corpus.is_good[real], config.max_good_lost), 2
    )

    def finished(model: GeneralScorer) -> GeneralScorer:
        return dataclasses.replace(model.with_calibration(calibration), threshold=threshold)

    unseen_by = dict(zip(days, fold, strict=True))
    judges = [finished(model) for model in models]

    def judge_of(event: str) -> GeneralScorer:
        return judges[unseen_by.get(event[:8], 0)]

    is_real = ~np.char.endswith(corpus.event.astype(str), "simulated")
    reported = corpus.take(rows := ~development & is_real)
    tables = {
        "classes": _by_class(reported, score[rows], members[rows], threshold),
        "kinds": _by_kind(reported, score[rows] < threshold),
        "regional": checks.regional_sets(judge_of),
        "splitting": checks.graded_events(judge_of),
    }
    checks.draw_samples(judge_of, workdir)
    general = finished(fit(corpus.take(is_taught), seed=config.seed))
    scorers: dict[str, Scorer] = {
        name: dataclasses.replace(general, wave_class=each) for name, each in PHASE_CLASSES.items()
    }
    return scorers | {ANY_CLASS: general}, tables


def is_development(corpus: GeneralCorpus) -> np.ndarray:
    """The half on which settings were chosen: by station, or by event at a lone station."""
    stations = (station_of(trace_id) for trace_id in corpus.trace_id)
    keys = (
        event if station.startswith(_LONE_STATIONS) else ".".join(station.split(".")[:2])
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
    corpus: GeneralCorpus, score: np.ndarray, members: np.ndarray, threshold: float
) -> Rows:
    table = []
    for name in (*REPORTED, "local", "drawn", *WAVE_CLASSES):
        own = corpus.take(rows := corpus.wave_class == name)
        rejected, faulty = score[rows] < threshold, own.fault != ""
        good, bad = ((own.source == "labelled") & (own.is_good == each) for each in (True, False))
        alone = [100 * _caught_at_loss(own, each)[faulty].mean() for each in members[rows].T]
        table.append(
            {
                "class": name,
                "good": good.sum(),
                "lost": checks.percent(rejected[good]),
                "varied, lost": checks.percent(rejected[(own.source == "varied") & own.is_good]),
                "bad": bad.sum(),
                "removed": checks.percent(rejected[bad]),
                "faults": faulty.sum(),
                "caught": checks.percent(rejected[faulty]),
                "at 5 % lost": checks.percent(_caught_at_loss(own, score[rows])[faulty]),
                "one member": f"{min(alone):.0f} to {max(alone):.0f}",
                "signal-to-noise": checks.percent(_caught_at_loss(own, own.snr)[faulty]),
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
        rows = (corpus.fault == kind) & np.isin(corpus.wave_class, REPORTED)
        by_class = {
            name: checks.percent(rejected[rows & (corpus.wave_class == name)]) for name in REPORTED
        }
        pooled = {"all": checks.percent(rejected[rows]), "count": rows.sum()}
        baseline = {"signal-to-noise": checks.percent(by_rule[rows])}
        table.append({"fault": kind} | by_class | pooled | baseline)
    return table
