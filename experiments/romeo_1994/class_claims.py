"""Section 4 of the paper: five classes from a few examples, and the gate."""

import collections
import dataclasses
import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
from ml_collections import ConfigDict

from experiments import harness
from experiments.datasets.event_types import is_event
from experiments.datasets.own_segments import own_segments
from experiments.harness import Claim, spread
from experiments.romeo_1994 import classification
from experiments.romeo_1994.classification import Study
from experiments.romeo_1994.page import Page
from seisjax.errors import warn
from seisjax.io.waveforms.segments import labelled_segments
from seisjax.tasks.classify import scores
from seisjax.tasks.classify.fitting import Schedule, Trainer
from seisjax.tasks.classify.model import Layout
from seisjax.tasks.classify.train import cross_validate, usable_examples

PAPER_TRAINING_SET = {"local": 6, "regional": 2, "teleseism": 4, "spike": 5, "monochromatic": 14}
# For a user's other classes: the paper's 31 examples over its five.
_OF_ANOTHER_CLASS = 6
_PAPER_LOSS = 0.1
_DRAWS = 3
_LEAST_AT_A_STATION = 15
_SCORES = "accuracy / balanced accuracy (%)"
_DEFAULT = "the `default` recipe"


def classes(config: ConfigDict, page: Page) -> Iterator[Claim]:
    runs = {recipe: _studies(config, Layout(recipe)) for recipe in config.recipes}
    tables = {r: [classification.class_table(done) for done in each] for r, each in runs.items()}
    for recipe, (done, *_) in runs.items():
        confusion = scores.confusion(done.truth[done.scored], done.predicted[done.scored])
        page.add(f"confusion_{recipe}.csv", confusion, f"The classes by the {recipe} recipe.")
    caption = "The classes on the first seed, beside guesses that see no waveform."
    page.add("table2.csv", _by_recipe({r: each[0] for r, each in tables.items()}), caption)

    def row(recipe: str, number: int) -> str:
        return _accuracies(table.iloc[number] for table in tables[recipe])

    quantity = f"Classes from all examples, events held out: {_SCORES}"
    if "paper" in runs:
        yield from _few_examples(runs["paper"][0], harness.seeds(config))
        gap = "Class goes with source here, so judge by the balanced accuracy."
        yield Claim(quantity, "not given", row("paper", 0), gap)
        weighted = (classification.repeated(done, balance=1.0) for done in runs["paper"])
        ours = _accuracies(classification.class_table(done).iloc[0] for done in weighted)
        yield Claim(quantity, "", ours, variant="every class weighted alike")
    if "default" in runs:
        yield Claim(quantity, "", row("default", 0), variant=_DEFAULT)
    yield Claim(
        quantity, "", row(config.recipes[0], 1), variant="baseline: a guess from the source"
    )


def gates(config: ConfigDict, page: Page) -> Iterator[Claim]:
    data = harness.data_of(config)
    if data.kind == harness.OWN and len({is_event(s.label.label) for s in own_segments(data)}) < 2:
        warn("the gate is not tested: it needs labels of events, and of noise or artifacts")
        return
    losses = (_PAPER_LOSS, config.max_loss)
    tables = {
        recipe: [
            classification.gate_table(done, losses)
            for done in _studies(config, Layout(recipe, gate=True))
        ]
        for recipe in config.recipes
    }
    caption = "The gates on the first seed, with events held out."
    page.add("table3.csv", _by_recipe({r: each[0] for r, each in tables.items()}), caption)

    def row(recipe: str, number: int) -> str:
        return " / ".join(
            spread(100 * table[column].iloc[number] for table in tables[recipe])
            for column in ("work_saved_paper_mix", "true_events_lost")
        )

    quantity = "Gate set to lose 10 %: work saved / true events lost (%)"
    if "paper" in tables:
        gap = "Another first stage, and many networks. Work is counted at the paper's 0.5 % true."
        yield Claim(quantity, "64 / 10", row("paper", 0), gap)
    if "default" in tables:
        yield Claim(quantity, "", row("default", 0), variant=_DEFAULT)
        variant = f"{_DEFAULT}, set to lose {100 * config.max_loss:g} %"
        yield Claim(quantity, "", row("default", 1), variant=variant)
    baseline = row(config.recipes[0], len(losses))
    yield Claim(quantity, "", baseline, variant="baseline: a signal-to-noise threshold")


def other_classes(config: ConfigDict, page: Page) -> None:
    """As `seisjax train classify` does it, with its defaults."""
    for number, name in enumerate(config.own_classes, 4):
        folder = harness.data_root() / "labelled" / name
        window: dict = {"before_s": Layout().before_s, "after_s": Layout().after_s}
        examples = usable_examples(
            labelled_segments(folder / "waveforms", folder / "labels.csv", **window)
        )
        tables = {
            recipe: cross_validate(Trainer(examples, Layout(recipe), Schedule()), config.folds)[0]
            for recipe in config.recipes
        }
        caption = (
            f"`seisjax train classify` on other classes: the {len(examples)} traces of {name}."
        )
        page.add(f"table{number}.csv", _by_recipe(tables), caption)


def draw_examples(labels: np.ndarray, rng: np.random.Generator, most: float = 1.0) -> np.ndarray:
    """Which rows to train on: the paper's number of each class, or the share `most` of it."""
    used = np.zeros(len(labels), bool)
    for name in np.unique(labels):
        rows = rng.permutation(np.flatnonzero(labels == name))
        wanted = PAPER_TRAINING_SET.get(name, _OF_ANOTHER_CLASS)
        used[rows[: min(wanted, int(most * len(rows)))]] = True
    return used


def _studies(config: ConfigDict, layout: Layout) -> list[Study]:
    first = classification.study(config, layout)
    return [first, *(classification.repeated(first, seed=s) for s in harness.seeds(config)[1:])]


def _by_recipe(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(t.assign(recipe=recipe)[["recipe", *t]] for recipe, t in tables.items())


def _accuracies(runs: Iterable[Mapping]) -> str:
    listed = list(runs)
    names = ("accuracy", "balanced_accuracy")
    return " / ".join(spread(100 * run[name] for run in listed) for name in names)


def _few_examples(done: Study, seeds: range) -> Iterator[Claim]:
    rows, draws = np.flatnonzero(done.scored), range(seeds[0] * _DRAWS, seeds.stop * _DRAWS)
    quantity = f"Classes from the paper's 6, 2, 4, 5 and 14 examples: {_SCORES}"
    gap = "The paper trains and tests at one station. This row pools many networks."
    pooled = _accuracies(_from_a_few(done, [rows], draw, 1.0)[0] for draw in draws)
    yield Claim(quantity, "about 90 / not given", pooled, gap)
    stations = np.array([example.station for example in done.trainer.examples])
    for name, keys in (("station", stations[rows]), ("network", done.sources[rows])):
        groups = [
            rows[keys == key]
            for key, size in collections.Counter(keys).items()
            if size >= _LEAST_AT_A_STATION and _classes_to_learn(done, rows[keys == key]) > 1
        ]
        if groups and (name == "station" or (stations[rows] != keys).any()):
            ours, guess = zip(
                *(_from_a_few(done, groups, draw, 0.5) for draw in draws), strict=True
            )
            variant = f"trained and tested within one {name}, on up to half of each class"
            gap = f"Of {len(groups)} {name}s with several classes; none has all five."
            yield Claim(quantity, "", _accuracies(ours), gap, variant)
            variant = f"baseline: the {name}'s commonest class"
            yield Claim(quantity, "", _accuracies(guess), variant=variant)


def _classes_to_learn(done: Study, rows: np.ndarray) -> int:
    """A class needs one event to train on and another to test."""
    pairs = {(example.label, example.event) for example in (done.trainer.examples[r] for r in rows)}
    return sum(events > 1 for events in collections.Counter(name for name, _ in pairs).values())


def _from_a_few(
    done: Study, groups: Sequence[np.ndarray], seed: int, most: float
) -> tuple[dict[str, float], dict[str, float]]:
    """The scores of a perceptron for each group on its other events, and of its commonest class."""
    trainer, rng = done.trainer, np.random.default_rng(seed)
    schedule, truth = dataclasses.replace(trainer.schedule, seed=seed), done.truth
    events = np.array([example.event for example in trainer.examples])
    tested, predicted = [], []
    guessed: list[str] = []
    for rows in groups:
        used = rows[draw_examples(truth[rows], rng, most)]
        held = rows[~np.isin(events[rows], events[used])]
        # Each counts alike, as in the paper; the study's own weights balance its sources.
        few = [trainer.examples[row]._replace(weight=1.0) for row in used]
        model = Trainer(few, trainer.layout, schedule, trainer.classes).fit()
        chosen = model.probabilities(trainer.inputs[held]).argmax(axis=1)
        tested += list(truth[held])
        predicted += [trainer.classes[number] for number in chosen]
        guessed += itertools.repeat(collections.Counter(truth[rows]).most_common()[0][0], len(held))
    if not tested:
        return (dict.fromkeys(("accuracy", "balanced_accuracy"), np.nan),) * 2
    return scores.class_scores(tested, predicted), scores.class_scores(tested, guessed)
