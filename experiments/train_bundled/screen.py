"""Trains the bundled screening models, and measures them for their cards."""

import zlib
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from ml_collections import ConfigDict

from experiments import harness
from experiments.addair import trials
from experiments.addair.trials import column, counted
from experiments.datasets.screening import EXTRA, GLOBAL, LOCAL, Case, extra_cases, labelled_cases
from experiments.train_bundled.screen_cards import default_card, paper_card
from seisjax.augment.variants import real_variant
from seisjax.io.stores.models import save_model
from seisjax.report.markdown import model_card
from seisjax.signal.segment_batches import Piece
from seisjax.tasks.screen import paper_training
from seisjax.tasks.screen.default import DefaultModel
from seisjax.tasks.screen.default_training import fit_default, make_examples
from seisjax.tasks.screen.evaluate import measures, measures_by_meaning
from seisjax.tasks.screen.model import NO_BAND, THRESHOLD, describe, judge
from seisjax.tasks.screen.paper import PaperModel, logistic


def train(config: ConfigDict, workdir: Path) -> None:
    root = harness.data_root()
    cases = labelled_cases(root) + extra_cases(root, config.extra_a_set, config.seed)
    model, card = _paper(cases, config) if config.name == "paper" else _default(cases, config)
    save_model(
        workdir / "model", "screen", *model.stored(), model_card("screen", config.name, card)
    )


def _paper(cases: list[Case], config: ConfigDict) -> tuple[PaperModel, str]:
    """Each segment is cut several ways and filtered into several bands, as users' will be."""
    rng = np.random.default_rng(config.seed)
    pieces, owners = [], []
    for number, case in enumerate(cases):
        whole = trials.piece_of(case, PaperModel.max_piece_samples)
        count = config.variants if case.part == GLOBAL or not case.is_valid else 1
        pieces.append(whole)
        for _ in range(count):
            samples, _ = real_variant(whole.samples, case.meaning, rng)
            band = config.bands_hz[rng.integers(len(config.bands_hz))]
            pieces.append(Piece(samples, whole.rate_hz, _pick_or_none(samples, rng), band))
        owners += [number] * (count + 1)
    own = np.array(owners)
    examples = paper_training.Labelled(
        PaperModel.features(pieces), column(cases, "is_valid")[own], column(cases, "event")[own]
    )
    as_labelled = np.diff(own, prepend=-1) > 0
    usable = ~np.isin(column(cases, "meaning"), ["unsure", "noise"])[own]
    recipe = paper_training.grid_search(
        examples.take(usable), paper_training.Recipe(seed=config.seed, search_folds=3)
    )

    def trial(train: np.ndarray, test: np.ndarray) -> np.ndarray:
        tested = examples.take(as_labelled & test[own])
        return logistic(paper_training.predict(examples.take(train[own] & usable), tested, recipe))

    results = _held_out(trial, cases, config)[0]
    return paper_training.fit_paper(examples.take(usable), recipe), paper_card(
        config, recipe, results
    )


def _pick_or_none(samples: np.ndarray, rng: np.random.Generator) -> int:
    """Half of the time, where a trigger would fire: the first large jump."""
    jumps = np.abs(np.diff(samples))
    pick = int(np.argmax(jumps >= rng.uniform(0.1, 0.5) * jumps.max()))
    return pick if rng.random() < 0.5 and 32 <= pick <= len(samples) - 64 else -1


def _default(cases: list[Case], config: ConfigDict) -> tuple[DefaultModel, str]:
    def variant_count(case: Case) -> int:
        if case.meaning == "unsure":
            return 0
        return config.valid_variants[case.part] if case.is_valid else config.artifact_variants

    size = DefaultModel.max_piece_samples
    labelled = ((trials.piece_of(c, size), c.meaning, variant_count(c)) for c in cases)
    examples = make_examples(labelled, config.seed)
    weights = np.array([config.valid_weights[c.part] if c.is_valid else 1.0 for c in cases])
    weights[column(cases, "meaning") == "unsure"] = 0
    # Tested as `screen` would: every piece of the segment, and the worst decides.
    described = describe(DefaultModel, ((case.data, NO_BAND) for case in cases))
    kinds = np.full(len(cases), "", "U16")

    def fit(train: np.ndarray) -> DefaultModel:
        return fit_default(examples, weights * train, seed=config.seed, **config.fit)

    def trial(train: np.ndarray, test: np.ndarray) -> np.ndarray:
        scores = judge(fit(train), described)
        first_time = test & (kinds == "")
        kinds[first_time] = scores.artifact[first_time]
        return scores.score[test]

    results, scores = _held_out(trial, cases, config)
    usable = counted(cases, GLOBAL) | counted(cases, LOCAL)
    for name, other in (
        ("paper recipe", trials.paper_trial(cases, usable, config.seed)),
        ("if-else rules", trials.rules_trial(cases, usable)),
    ):
        found = _held_out(other, cases, config)[0]
        results |= {f"{test}: {name}": values for test, values in found.items()}
    wide = column(cases, "part") == GLOBAL
    meanings = column(cases, "meaning")[wide]
    by_kind = measures_by_meaning(meanings, scores[wide] >= 0.5, scores[wide], kinds[wide])
    by_kind["extra_kept"] = (scores[column(cases, "part") == EXTRA] >= 0.5).mean()
    return fit(np.ones(len(cases), bool)), default_card(config, results, by_kind)


def _held_out(
    trial: trials.Trial, cases: Sequence[Case], config: ConfigDict
) -> tuple[dict[str, dict[str, float]], np.ndarray]:
    """The measures of each test, and every case's score with its event held out."""
    is_valid, events = column(cases, "is_valid"), column(cases, "event")
    wide, local = counted(cases, GLOBAL), column(cases, "part") == LOCAL
    by_event = trials.held_out_scores(trial, events, config.folds, config.seed)
    by_station = trials.held_out_scores(trial, column(cases, "station"), config.folds, config.seed)
    across = np.zeros(len(cases))
    across[local] = trial(~local, local)
    # Only the other events were scored while the recipe was being designed.
    reserved = np.array([zlib.crc32(event.encode()) % 10 >= 6 for event in events])
    first = column(cases, "first_meaning")
    tests = {
        "Events held out": (by_event, is_valid, wide),
        "Reserved events held out": (by_event, is_valid, wide & reserved),
        "Stations held out": (by_station, is_valid, wide),
        "Network held out, relabelled": (across, is_valid, counted(cases, LOCAL)),
        "Network held out, source's labels": (across, first == "good", local & (first != "unsure")),
    }
    results = {
        name: measures(truth[rows], scores[rows] >= THRESHOLD, scores[rows])
        for name, (scores, truth, rows) in tests.items()
    }
    return results, by_event
