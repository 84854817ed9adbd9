"""`train screen`: a model of either recipe from users' labels, with its validation."""

import dataclasses
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from seisjax.engine.run import Run
from seisjax.errors import InputError, UsageError, warn
from seisjax.io.stores.models import save_model
from seisjax.io.tables import TableSource, write_table
from seisjax.io.tables.labels import PAIR_ALIASES, SegmentLabel, require_both_classes
from seisjax.io.waveforms.segments import Segment
from seisjax.learn.holdout import group_folds, held_out, splits
from seisjax.report.screening import plot_feature_selection, plot_learning_curve
from seisjax.signal.segment_batches import Piece, check_band
from seisjax.signal.segment_features import PAIR_FEATURES, WAVEFORM_FEATURES
from seisjax.tasks.screen import paper_training
from seisjax.tasks.screen.default import DefaultModel
from seisjax.tasks.screen.default_training import fit_default, make_examples
from seisjax.tasks.screen.evaluate import measures
from seisjax.tasks.screen.kinds import is_valid, meaning_of
from seisjax.tasks.screen.model import THRESHOLD, load_screening_model
from seisjax.tasks.screen.paper import PaperModel
from seisjax.tasks.screen.pieces import loudest, split
from seisjax.tasks.training import finish, labelled_segments_of

MIN_EXAMPLES_A_CLASS = 4
_VARIANTS_IN_ALL, _MAX_VARIANTS_A_SEGMENT = 4000, 16
_UNNAMED_EVENT_NS = 600 * 10**9

Validation = dict[str, dict[str, float]]


class _Example(NamedTuple):
    segment: Segment
    label: SegmentLabel
    meaning: str

    @property
    def group(self) -> str:
        # Segments close in time most likely record the same event.
        return self.label.event or f"at {self.segment.start_ns // _UNNAMED_EVENT_NS}"

    def value(self, column: str) -> float | None:
        return self.label.pair_values[list(PAIR_ALIASES).index(column)]

    def piece(self, max_samples: int) -> Piece | str:
        band = self.value("low_corner") or 0.0, self.value("high_corner") or 0.0
        try:
            pieces = split(self.segment.read(), max_samples, check_band(*band))
        except UsageError as error:
            raise InputError(f"{self.label.where}: {error}") from None
        return pieces if isinstance(pieces, str) else loudest(pieces)


def train(run: Run) -> pd.DataFrame:
    options = run.options
    model, labels, folds, seed = options.model, options.labels, options.folds, options.seed
    start = None if options.init is None else load_screening_model(options.init)
    if isinstance(start, PaperModel) or (start is not None and model == "paper"):
        raise UsageError("--init needs the default recipe, and a model made by it")
    kind = PaperModel if model == "paper" else DefaultModel
    usual = {"before_s": kind.before_s, "after_s": kind.after_s}
    window: dict[str, Any] = usual | run.given(*usual)
    examples = _usable(labelled_segments_of(run, **window), labels)
    groups = _groups(examples, folds)
    trained: DefaultModel | PaperModel
    if model == "paper":
        settings = paper_training.Recipe(options.log_scale, options.balance, seed=seed)
        trained, validation = _train_paper(examples, groups, settings, folds, run.output)
    else:
        trained, validation = _train_default(examples, groups, start, folds, options.steps, seed)
    stored = dataclasses.replace(trained, **window).stored()
    scores = pd.DataFrame([{"test": name, **values} for name, values in validation.items()])
    about = (
        f"The labels lie in {len(set(groups))} groups, and no group is on both sides of a split. "
        "Noise-only segments count as good, and unsure ones are left out."
    )

    def save(folder: Path, card: str) -> None:
        save_model(folder, "screen", *stored, card)

    return finish(run, save, scores, about, table="validation.csv")


def _usable(found: Sequence[tuple[Segment, SegmentLabel]], labels: TableSource) -> list[_Example]:
    examples = [_Example(segment, label, meaning_of(label)) for segment, label in found]
    examples = [example for example in examples if example.meaning != "unsure"]
    examples.sort(key=lambda e: (e.segment.file, e.segment.trace_id, e.segment.start_ns))
    problems = [(e, p) for e in examples if isinstance(p := e.piece(2**30), str)]
    if problems:
        first, reason = problems[0]
        warn(
            f"{len(problems)} segment(s) are left out; the first is {first.label.where} ({reason})"
        )
    left_out = {id(example) for example, _ in problems}
    examples = [example for example in examples if id(example) not in left_out]
    verdicts = ["good" if is_valid(example.meaning) else "bad" for example in examples]
    require_both_classes(verdicts, labels)
    if min(verdicts.count("good"), verdicts.count("bad")) < MIN_EXAMPLES_A_CLASS:
        raise InputError(
            f"{verdicts.count('good')} good and {verdicts.count('bad')} bad segments are too few; "
            f"label at least {MIN_EXAMPLES_A_CLASS} of each, and better hundreds"
        )
    return examples


def _groups(examples: Sequence[_Example], folds: int) -> np.ndarray:
    groups = [example.group for example in examples]
    if len(set(groups)) >= max(folds, 4):
        return np.array(groups)
    warn(
        f"the labels span {len(set(groups))} event(s), too few to hold whole events out, so the "
        "validation scores may be too high. An `event` column names each segment's event."
    )
    return np.arange(len(groups))


def _pieces(examples: Sequence[_Example], max_samples: int) -> Iterator[Piece]:
    return (piece for e in examples if not isinstance(piece := e.piece(max_samples), str))


def _train_default(
    examples: Sequence[_Example],
    groups: np.ndarray,
    start: DefaultModel | None,
    folds: int,
    steps: int,
    seed: int,
) -> tuple[DefaultModel, Validation]:
    count = int(np.clip(_VARIANTS_IN_ALL // len(examples), 1, _MAX_VARIANTS_A_SEGMENT))
    pieces = _pieces(examples, DefaultModel.max_piece_samples)
    made = make_examples(
        ((p, e.meaning, count) for p, e in zip(pieces, examples, strict=True)), seed
    )
    features = made.features[made.role == 0]
    is_good = np.array([is_valid(example.meaning) for example in examples])

    def fit(used: np.ndarray) -> DefaultModel:
        return fit_default(made, used * 1.0, seed=seed, steps=steps, init=start)

    among = splits(group_folds(groups, folds, seed))
    scores = held_out(lambda train, test: fit(train).judge(features[test])[0], among)
    baseline = (start or load_screening_model("default")).judge(features)[0]
    validation = {
        f"{folds}-fold cross-validation": measures(is_good, scores >= THRESHOLD, scores),
        f"baseline: the {'starting' if start else 'bundled'} model": measures(
            is_good, baseline >= THRESHOLD, baseline
        ),
    }
    return fit(np.ones(len(examples), bool)), validation


def _train_paper(
    examples: Sequence[_Example],
    groups: np.ndarray,
    recipe: paper_training.Recipe,
    folds: int,
    folder: Path,
) -> tuple[PaperModel, Validation]:
    given = {name: [example.value(name.lower()) for example in examples] for name in PAIR_FEATURES}
    pair_features = tuple(name for name, values in given.items() if None not in values)
    features = np.column_stack(
        [
            PaperModel.features(_pieces(examples, PaperModel.max_piece_samples)),
            *(np.abs(np.array(given[name], float)) for name in pair_features),
        ]
    )
    is_good = np.array([is_valid(example.meaning) for example in examples])
    data = paper_training.Labelled(features, is_good, groups)

    train, test = paper_training.hold_out(data, recipe.seed)
    tuned = paper_training.grid_search(train, recipe)
    unseen = paper_training.predict(train, test, tuned)
    curve = paper_training.learning_curve(train, test, tuned)
    write_table(
        folder / "learning_curve.csv", curve, ["size", "training_accuracy", "test_accuracy"]
    )
    plot_learning_curve(curve).savefig(folder / "learning_curve.png")
    names = WAVEFORM_FEATURES + pair_features
    steps = [(names[c], value) for c, value in paper_training.forward_selection(train, test, tuned)]
    write_table(folder / "feature_selection.csv", steps, ["feature_added", "test_accuracy"])
    plot_feature_selection({"": steps}).savefig(folder / "feature_selection.png")

    recipe = paper_training.grid_search(data, recipe)
    decisions = paper_training.cross_validate(data, recipe, folds)
    validation = {
        f"{folds}-fold cross-validation at the best C and gamma": measures(
            is_good, decisions >= 0, decisions
        ),
        "30 % held out of the search too": measures(test.is_good, unseen >= 0, unseen),
        "baseline: accept all": measures(is_good, np.ones(len(is_good)), np.ones(len(is_good))),
    }
    model = paper_training.fit_paper(data, recipe)
    return dataclasses.replace(model, pair_features=pair_features), validation
