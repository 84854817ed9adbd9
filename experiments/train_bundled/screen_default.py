"""Trains the default screening model, and scores it on regions that it has not seen."""

import zlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from ml_collections import ConfigDict

from experiments.addair import trials
from experiments.datasets import screening_regions
from experiments.datasets.screening import Case
from experiments.datasets.screening_regions import JUDGED, NORTHWEST, NORWAY, Sample
from experiments.harness import data_root
from seisjax.io.waveforms.segments import SegmentData
from seisjax.learn.holdout import held_out, splits
from seisjax.signal.segment_batches import Piece
from seisjax.tasks.classify.scores import commonest_label
from seisjax.tasks.screen.default import MAX_PIECE_SAMPLES, DefaultModel
from seisjax.tasks.screen.default_training import Examples, fit_default, make_examples
from seisjax.tasks.screen.kinds import is_valid
from seisjax.tasks.screen.model import NO_BAND, Described, describe, judge
from seisjax.tasks.screen.pieces import loudest, split

# The other regions share the last fold.
_FOLDS = {"": -1, NORTHWEST: 0, NORWAY: 1, "mexico": 2, "bolivia": 2, "iceland_glacier": 2}


class Study(NamedTuple):
    """`described` holds every piece of each judged sample, and those come first in `table`."""

    table: pd.DataFrame
    examples: Examples
    described: Described


class Findings(NamedTuple):
    """`seeds` has the judged samples once for each seed, and `baselines` each one's scores."""

    seeds: list[pd.DataFrame]
    baselines: dict[str, np.ndarray]
    tohoku: np.ndarray


def train_default(config: ConfigDict) -> tuple[DefaultModel, Findings]:
    root = data_root()
    judged = screening_regions.judged(root)
    study = prepare(
        judged + screening_regions.unjudged(root, config.unjudged_a_set, config.seed), config
    )
    model = fit(study, config, True, config.seed)
    seeds = [unseen(study, config, config.seed + number) for number in range(config.seeds)]
    tohoku = judge(model, described(screening_regions.tohoku(root))).score
    return model, Findings(seeds, _baselines(judged, seeds[0], config.seed), tohoku)


def prepare(samples: Sequence[Sample], config: ConfigDict) -> Study:
    table = pd.DataFrame(samples).drop(columns="data")
    table["valid"] = table["meaning"].map(is_valid)
    table["fold"] = [_FOLDS.get(region, 3) for region in table["region"]]
    # Norway's many good traces are of few events, and count as the unjudged ones do.
    group = table["part"].mask((table["part"] == JUDGED) & (table["region"] == NORWAY), NORWAY)
    table["group"] = group.where(table["valid"], "artifact").mask(table["meaning"] == "unsure")
    counts = table["group"].map(config.variants.to_dict()).fillna(0).astype(int)
    pieces = (_piece(sample.data) for sample in samples)
    examples = make_examples(zip(pieces, table["meaning"], counts, strict=True), config.seed)
    tested = [sample.data for sample in samples if sample.part == JUDGED]
    return Study(table, examples, described(tested))


def described(segments: Sequence[SegmentData]) -> Described:
    return describe(DefaultModel, ((data, NO_BAND) for data in segments))


def fit(study: Study, config: ConfigDict, used: np.ndarray | bool, seed: int) -> DefaultModel:
    weights = study.table["group"].map(config.weights.to_dict()).fillna(0).to_numpy(float)
    return fit_default(study.examples, weights * used, seed=seed, **config.fit)


def unseen(study: Study, config: ConfigDict, seed: int) -> pd.DataFrame:
    """The judged samples, each with the `score` and `artifact` of a model blind to its region."""
    is_judged = (study.table["part"] == JUDGED).to_numpy()

    def trial(train: np.ndarray, test: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        scores = judge(fit(study, config, train, seed), study.described)
        return scores.score[test[is_judged]], scores.artifact[test[is_judged]]

    among = ((train, test & is_judged) for train, test in splits(study.table["fold"].to_numpy()))
    score, artifact = held_out(trial, among)
    return study.table.assign(score=score, artifact=artifact)[is_judged]


def tests_of(table: pd.DataFrame) -> dict[str, tuple[pd.Series, pd.Series]]:
    """Each test's rows of the judged samples, and which samples are good."""
    counted, valid = ~table["meaning"].isin(["unsure", "noise"]), table["valid"]
    northwest, norway = table["region"] == NORTHWEST, table["region"] == NORWAY
    world = counted & ~northwest & ~norway
    # Only the other events were looked at while the recipe was being designed.
    reserved = table["event"].map(lambda event: zlib.crc32(event.encode()) % 10 >= 6)
    at_source = table["source_meaning"]
    return {
        "Ten regions, drawn at random": (world & table["drawn"], valid),
        "Ten regions, flagged": (world & ~table["drawn"], valid),
        "Northwest, drawn at random": (counted & northwest & table["drawn"], valid),
        "Northwest, all": (counted & northwest, valid),
        "Norway": (counted & norway, valid),
        "Norway, reserved events": (counted & norway & reserved, valid),
        "Norway, source's labels": (norway & (at_source != "unsure"), at_source == "good"),
    }


def _baselines(judged: Sequence[Sample], table: pd.DataFrame, seed: int) -> dict[str, np.ndarray]:
    cases = [Case(each.station, each.data, each.meaning, each.event, JUDGED) for each in judged]
    usable, folds = trials.counted(cases, JUDGED), table["fold"].to_numpy()
    stations, events = table["station"][usable].tolist(), pd.factorize(table["event"][usable])[0]
    by_station = np.zeros(len(table))
    by_station[usable] = commonest_label(table["valid"][usable], stations, events)
    return {
        "Paper's recipe": held_out(trials.paper_trial(cases, usable, seed), splits(folds)),
        "If-else rules": held_out(trials.rules_trial(cases, usable), splits(folds)),
        "Guess from the station": by_station,
    }


def _piece(data: SegmentData) -> Piece:
    pieces = split(data, MAX_PIECE_SAMPLES)
    assert not isinstance(pieces, str), pieces
    return loudest(pieces)
