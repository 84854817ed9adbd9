"""Trains the bundled screening models, and measures them for their cards."""

import zlib
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from ml_collections import ConfigDict

from experiments import harness
from experiments.addair import trials
from experiments.addair.trials import column, counted
from experiments.datasets.screening import GLOBAL, LOCAL, Case, extra_cases, labelled_cases
from experiments.train_bundled.screen_cards import paper_card
from experiments.train_bundled.screen_default import train_default
from experiments.train_bundled.screen_default_card import default_card
from seisjax.augment.variants import real_variant
from seisjax.io.stores.models import save_model
from seisjax.report.markdown import model_card
from seisjax.signal.segment_batches import Piece
from seisjax.tasks.screen import paper_training
from seisjax.tasks.screen.default import DefaultModel
from seisjax.tasks.screen.evaluate import measures
from seisjax.tasks.screen.model import THRESHOLD
from seisjax.tasks.screen.paper import PaperModel, logistic


def train(config: ConfigDict, workdir: Path) -> None:
    model: DefaultModel | PaperModel
    if config.name == "paper":
        root = harness.data_root()
        cases = labelled_cases(root) + extra_cases(root, config.extra_a_set, config.seed)
        model, card = _paper(cases, config)
    else:
        model, findings = train_default(config)
        card = default_card(config, findings)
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

    results = _held_out(trial, cases, config)
    return paper_training.fit_paper(examples.take(usable), recipe), paper_card(
        config, recipe, results
    )


def _pick_or_none(samples: np.ndarray, rng: np.random.Generator) -> int:
    """Half of the time, where a trigger would fire: the first large jump."""
    jumps = np.abs(np.diff(samples))
    pick = int(np.argmax(jumps >= rng.uniform(0.1, 0.5) * jumps.max()))
    return pick if rng.random() < 0.5 and 32 <= pick <= len(samples) - 64 else -1


def _held_out(
    trial: trials.Trial, cases: Sequence[Case], config: ConfigDict
) -> dict[str, dict[str, float]]:
    """The measures of each test."""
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
    return {
        name: measures(truth[rows], scores[rows] >= THRESHOLD, scores[rows])
        for name, (scores, truth, rows) in tests.items()
    }
