"""Section 5 of the paper: the adaptive trigger on a sine, and on earthquakes."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from ml_collections import ConfigDict

from experiments import harness
from experiments.datasets import trigger_trials
from experiments.datasets.trigger_trials import Onset, Trial, reduced
from experiments.harness import Claim, spread
from experiments.romeo_1994 import figures
from experiments.romeo_1994.page import Page
from experiments.romeo_1994.trigger_tests import (
    FALSE_ALARMS_PER_HOUR,
    FASTER,
    TRIGGERS,
    Counts,
    count,
    found_at,
)
from seisjax.errors import warn

_PAPER_RECORDS, _DRAWS = 50, 10
_LONG_SINE = 5000
_VARIANTS = {
    "paper": "",
    FASTER: "learning rate 0.5",
    "sta_lta": "baseline: unfiltered STA/LTA",
    "filtered_sta_lta": "baseline: filtered STA/LTA",
}
_PAPER = {"paper": "all 50 show a rise", "sta_lta": "worse", "filtered_sta_lta": "almost the same"}


def sine(config: ConfigDict, page: Page) -> Iterator[Claim]:
    shown = figures.learn_a_sine(config.sine_learning_rate, config.seed)
    page.add("fig08.png", figures.restored_sine(shown), "A trained network repairs a sine.")
    caption = f"The output during training, at a rate of {config.sine_learning_rate:g}."
    page.add("fig10.png", figures.output_while_learning(shown), caption)
    caption = f"The error, with two wrong samples at {figures.CORRUPTION_AT}."
    page.add("fig11.png", figures.error_while_learning(shown), caption)

    own, matched = (
        [figures.learn_a_sine(rate, seed, _LONG_SINE) for seed in harness.seeds(config)]
        for rate in (TRIGGERS["paper"].learning_rate, config.sine_learning_rate)
    )
    quantity, gap = "Samples to learn a sine", "The paper gives no learning rate. Ours is 0.1."
    yield Claim(quantity, "about 200", spread(run.samples_to_learn for run in own), gap)
    variant = f"learning rate {config.sine_learning_rate:g}, chosen to match and so no evidence"
    yield Claim(quantity, "", spread(run.samples_to_learn for run in matched), variant=variant)
    rise = spread(run.rise_at_corruption for run in own)
    yield Claim("Rise of the error at two wrong samples (times)", "rises", rise)


def earthquakes(config: ConfigDict, page: Page) -> Iterator[Claim]:
    data, seeds = harness.data_of(config), harness.seeds(config)
    if data.kind == harness.SHARED:
        onsets, others = trigger_trials.real_onsets(), trigger_trials.real_onsets(held_out=False)
    elif data.simulated:
        onsets, others = (trigger_trials.simulated_onsets(config.records, s) for s in (0, 1))
    elif onsets := trigger_trials.own_onsets(data):
        others = []
    else:
        warn("the trigger is not tested: no labelled event has 15 s of data before its onset")
        return
    trials = _reduced(onsets)
    _examples(trials, page)

    # The other triggers are not the paper's, and run on the first seed only.
    runs = [count(trials, _VARIANTS if n else TRIGGERS, seed) for n, seed in enumerate(seeds)]
    rng = np.random.default_rng(config.seed)
    draws = [
        run.trade_off(rng.permutation(len(trials))[:_PAPER_RECORDS])
        for run in runs
        for _ in range(_DRAWS)
    ]
    gap = "The paper counts no false alarms. Fifty records hold only half an hour of noise."
    yield from _claims(f"{_PAPER_RECORDS} records drawn at random", draws, gap, _PAPER)
    gap = (
        "Not closed: at a rate of 0.1 it trails both baselines. "
        "It has a 1 Hz high-pass of its own, standing in for the paper's sensors."
    )
    yield from _claims("all records", [run.trade_off() for run in runs], gap)
    tests = {"reduced, raw samples": runs[0]}
    if others:
        fresh = [count(_reduced(others), _VARIANTS, seed) for seed in seeds]
        gap = "These played no part in finding the variant. The rate of 0.1 was chosen on them."
        yield from _claims("other events", [run.trade_off() for run in fresh], gap)
        tests["reduced, raw, other events"] = fresh[0]

    more = {"reduced, high-passed first": [reduced(o.high_passed, o.name) for o in onsets]}
    if data.kind == harness.SHARED:
        more["Pacific Northwest"] = trigger_trials.pacific_northwest()
        more["Stromboli"] = trigger_trials.stromboli()
        more["Ridgecrest"] = trigger_trials.ridgecrest()
    _tables(tests | {name: count(test, seed=config.seed) for name, test in more.items()}, page)


def _reduced(onsets: Sequence[Onset]) -> list[Trial]:
    return [reduced(onset.raw, onset.name) for onset in onsets]


def _claims(
    test: str, tables: Sequence[pd.DataFrame], gap: str, paper: dict[str, str] | None = None
) -> Iterator[Claim]:
    quantity = f"Weakened events found at 10 false alarms an hour, {test} (%)"
    for name, variant in _VARIANTS.items():
        ours = spread(100 * found_at(table, name, 10) for table in tables)
        theirs = (paper or {"paper": "not given"}).get(name, "")
        yield Claim(quantity, theirs, ours, "" if variant else gap, variant)


def _examples(trials: Sequence[Trial], page: Page) -> None:
    caption = "The error for an event. The shade is where a trigger counts as finding it."
    page.add("fig12.png", figures.errors_on_records(trials[:1]), caption)
    regional, distant = ([t for t in trials if t.name == n] for n in ("regional", "teleseism"))
    shown = [*regional[:1], *distant[:2]] or trials[-3:]
    caption = "Further events of the test, with their signal-to-noise ratio reduced."
    page.add("fig13.png", figures.errors_on_records(shown), caption)


def _tables(tests: dict[str, Counts], page: Page) -> None:
    tables = {name: counts.trade_off() for name, counts in tests.items()}
    caption = "Events found against false alarms. Unlisted real events count as false alarms."
    page.add("trade_off.png", figures.trade_off_curves(tables), caption)
    rows = [
        {"test": name, "events": sum(len(t.events) for t in counts.trials), "false an hour": rate}
        | {trigger: found_at(tables[name], trigger, rate) for trigger in counts.by_trigger}
        for name, counts in tests.items()
        for rate in FALSE_ALARMS_PER_HOUR
    ]
    caption = "The share of events found at equal false alarms, on the first seed."
    page.add("table1.csv", pd.DataFrame(rows), caption)
