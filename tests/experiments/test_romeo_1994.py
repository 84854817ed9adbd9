import collections
import json

import numpy as np
import pandas as pd
from scipy import signal

from configs.romeo_1994 import quick
from experiments.datasets import trigger_trials
from experiments.romeo_1994 import class_claims, figures
from experiments.romeo_1994 import main as romeo_1994
from experiments.romeo_1994.trigger_tests import TRIGGERS
from seisjax.io.waveforms.segments import SegmentData
from seisjax.signal.event_features import RATE_HZ


def test_the_smoke_test_makes_every_figure(tmp_path):
    romeo_1994.run(quick.get_config(), tmp_path)
    summary = json.loads((tmp_path / "comparison.json").read_text())
    assert {f"fig{number:02}.png" for number in (8, 10, 11, 12, 13)} <= set(summary["captions"])
    assert all((tmp_path / name).stat().st_size for name in summary["captions"])
    assert summary["kind"] == "simulated" and summary["smoke"]
    model, *baselines = pd.read_csv(tmp_path / "table2.csv")["accuracy"]
    assert model > 2 * max(baselines)


def test_the_trigger_learns_a_sine_at_its_own_rate_and_notices_two_wrong_samples():
    learnt = figures.learn_a_sine(TRIGGERS["paper"].learning_rate, 0, 5000)
    assert learnt.samples_to_learn < 4000 and learnt.rise_at_corruption > 2


def test_the_unfiltered_sta_lta_is_given_the_microseisms():
    time = np.arange(8000) / 100
    samples = 100 * np.sin(2 * np.pi * 0.2 * time) + np.random.default_rng(0).normal(size=8000)
    (onset,) = trigger_trials.onsets_of([(SegmentData(samples, time >= 0, 100.0, 5000), "local")])

    def share_below_half_a_hertz(record):
        hz, power = signal.welch(trigger_trials.reduced(record, "").samples, RATE_HZ, nperseg=1024)
        return power[hz < 0.5].sum() / power.sum()

    assert share_below_half_a_hertz(onset.raw) > 0.9
    assert onset.raw.samples.std() > 3 * onset.high_passed.samples.std()


def test_the_few_examples_are_the_papers_numbers_even_of_a_class_with_only_sixteen():
    labels = np.repeat(list(class_claims.PAPER_TRAINING_SET), [900, 40, 400, 80, 16])
    used = class_claims.draw_examples(labels, np.random.default_rng(0))
    assert list(collections.Counter(labels[used]).values()) == [6, 2, 4, 5, 14]
