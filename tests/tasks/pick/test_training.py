import jax
import numpy as np
import pandas as pd
import pytest

from seisjax.augment import local_events
from seisjax.augment.noise import rms
from seisjax.augment.pick_labels import labels_of
from seisjax.augment.pick_windows import WindowMaker
from seisjax.cli.main import run
from seisjax.errors import InputError, InputWarning, UsageError
from seisjax.io.tables.picks import read_picks
from seisjax.learn import unet_training
from seisjax.learn.compiling import on_one_thread
from seisjax.tasks.pick import default_training
from seisjax.tasks.pick.api import evaluate_pick, pick, train_pick
from seisjax.tasks.pick.cutting import cut_examples
from seisjax.tasks.pick.default_loss import initial_parameters
from seisjax.tasks.pick.default_training import (
    Recipe,
    _make_pool,
    fit_phase_picker,
    training_step,
)
from seisjax.tasks.pick.inheriting import inherited
from seisjax.tasks.pick.model import load_picker
from seisjax.tasks.pick.sources import Selection
from tests.kernel_checks import assert_lowers
from tests.local_records import RELEASE_MODEL, START, labels, record

P_TIMES = [30.0 + 61 * number for number in range(16)]


@pytest.fixture(scope="module")
def stream():
    return record(P_TIMES, 1000)


@pytest.fixture(scope="module")
def examples(stream):
    return [cut.example for cut in cut_examples(stream, read_picks(labels(P_TIMES)), Selection())]


def test_examples_pair_each_s_with_its_p_and_stop_at_gaps():
    stream = record([30.0, 40.0], 100).cutout(START + 20, START + 25)
    picks = read_picks(labels([30.0, 40.0]).drop(1))
    first, second = (cut.example for cut in cut_examples(stream, picks, Selection()))
    np.testing.assert_allclose(first.arrivals, [[500, np.nan], [1500, 1800]])
    np.testing.assert_allclose(second.arrivals, [[1500, 1800], [500, np.nan]])


def test_variants_keep_their_labels_on_the_onsets_out_to_60_seconds(examples, monkeypatch):
    # A large earthquake's onset is meant to be faint, and has a test of its own.
    monkeypatch.setattr(local_events, "enlarge", lambda rng, example: example)
    rng, delays = np.random.default_rng(0), []
    for delay in [None] * 100 + [6000] * 20:
        variant = local_events.vary(rng, examples[0], delay)
        p, s = variant.arrivals[0]
        assert rms(variant.motion, p, p + 40) > 3 * rms(variant.motion, p - 45, p - 5)
        assert rms(variant.motion, s, s + 40) > 2 * rms(variant.motion, s - 45, s - 5)
        delays.append(s - p)
    assert min(delays) < 220 and max(delays) == pytest.approx(6000, abs=1)


def test_an_enlarged_earthquake_starts_at_its_label_and_lasts_longer(examples):
    def late_share(example):
        return rms(example.motion, s + 400, s + 900) / rms(example.motion, p, s + 400)

    rng, (p, s) = np.random.default_rng(0), examples[0].arrivals[0]
    variants = [local_events.enlarge(rng, examples[0]) for _ in range(20)]
    for each in variants:
        assert rms(each.motion, p - 200, p - 5) < 2 * rms(each.motion, 0, p - 200)
    assert np.median([rms(e.motion, p, p + 60) / rms(e.motion, 0, p) for e in variants]) > 3
    # Half of the ruptures last under 2 s, and add little to the coda.
    middle, long = np.quantile([late_share(each) for each in variants], [0.5, 0.8])
    assert middle > late_share(examples[0]) and long > 1.5 * late_share(examples[0])


def test_labels_spare_an_unpicked_s_and_doubtful_times():
    events = np.array([[400.25, np.nan, 1], [1000, 1300, 0.5], [-np.inf, -np.inf, 1]])
    bells, weight, density, trust = labels_of(events, [6000], np.arange(512) < 500)
    np.testing.assert_allclose(density.sum(axis=0), [2, 1], rtol=1e-6)
    assert density[:700, 0] @ np.arange(700) == pytest.approx(400.25, abs=0.01)
    assert bells[:, 1].argmax() == 81 and trust[81, 1] == 0.5
    assert weight[[50, 81, 300, 375, 505]].tolist() == [[1, 0], [1, 1], [1, 1], [0, 0], [0, 0]]


def test_windows_hold_gaps_dropped_channels_noise_and_overlaps(examples):
    windows = WindowMaker(examples, [], seed=0).batch(100)
    assert np.isfinite(windows.motion).all()
    assert not windows.motion[~windows.live.repeat(4, axis=2)].any()
    assert not windows.labels.weight[
        ~windows.live.any(axis=1).reshape(100, -1, 4).any(axis=2)
    ].any()
    assert set(windows.live.any(axis=2).sum(axis=1)) == {1, 2, 3}
    assert {0, 1, 2, 3} <= set(np.rint(windows.labels.density[..., 0].sum(axis=1)))


def test_training_learns_and_resumes_to_the_same_weights(examples, tmp_path, monkeypatch):
    monkeypatch.setattr(default_training, "STEPS_PER_ROUND", 8)
    monkeypatch.setattr(default_training, "_ROUNDS_PER_CHECKPOINT", 2)
    recipe = Recipe(steps=40)
    whole = fit_phase_picker(examples, [], recipe, None, tmp_path)
    assert [path.name for path in tmp_path.glob("*/*")] == ["v1-step-32"]
    resumed = fit_phase_picker(examples, [], recipe, None, tmp_path)
    jax.tree.map(np.testing.assert_array_equal, whole.parameters, resumed.parameters)

    batch = _make_pool(WindowMaker(examples, [], seed=9), 16, 0)
    before, after = (
        on_one_thread(training_step)(unet_training.init(weights), batch, 0.0, 0.0)[1]
        for weights in (initial_parameters(jax.random.key(0)), whole.parameters)
    )
    assert after < before - 1
    assert_lowers(training_step, unet_training.init(resumed.parameters), batch, 0.1, 0.1)


def test_a_model_of_the_first_release_hands_on_its_layers(examples):
    old, fresh = load_picker(RELEASE_MODEL).parameters, initial_parameters(jax.random.key(0))
    weights = inherited(old, fresh, WindowMaker(examples, [], seed=0).batch(8))
    assert weights["scanner"]["Dense_7"] is old["params"]["Dense_7"]
    assert jax.tree.map(np.shape, weights) == jax.tree.map(np.shape, fresh)
    batch = _make_pool(WindowMaker(examples, [], seed=9), 16, 0)
    before, after = (
        on_one_thread(training_step)(unet_training.init(each), batch, 0.0, 0.0)[1]
        for each in (fresh, weights)
    )
    assert after < before


def test_train_command_goes_on_from_the_bundled_model(stream, tmp_path, capsys):
    stream.write(tmp_path / "day.mseed", "MSEED")
    record([], 60, seed=1).write(tmp_path / "noise.mseed", "MSEED")
    labels(P_TIMES).to_csv(tmp_path / "picks.csv", index=False)
    arguments = [f"--labels={tmp_path}/picks.csv", f"--noise={tmp_path}/noise.mseed", "--steps=2"]
    arguments += [f"--out={tmp_path}/model", "--init=default", "--held_out_share=0.4"]
    assert run(["train", "pick", f"{tmp_path}/day.mseed", *arguments]) == 0
    assert "bundled default" in capsys.readouterr().out
    scores = pd.read_csv(tmp_path / "model" / "scores.csv")
    assert (scores["recall_0.1s"] == 1).all() and 0 < scores["labels"][0] < 16
    tuned, bundled = (load_picker(name).parameters for name in (tmp_path / "model", "default"))
    changes = jax.tree.leaves(jax.tree.map(lambda a, b: np.abs(a - b).max(), tuned, bundled))
    assert 0 < max(changes) < 0.01


def test_the_paper_recipe_picks_another_record(stream, tmp_path):
    extra = pd.concat([labels(P_TIMES), labels([10.0], station="GONE")])
    with pytest.warns(InputWarning, match="cover 32 of 34 labels"):
        train_pick(stream, extra, out=tmp_path / "m", model="paper", steps=2, held_out_share=0)
    picks = pick(record([10.0, 40.0], 60, seed=5), model=tmp_path / "m")
    assert evaluate_pick(picks, labels([10.0, 40.0]))["recall_0.1s"][0] == 1


@pytest.mark.parametrize(
    ("picks", "options", "error", "message"),
    [
        (labels([30.0], station="B"), {}, InputError, "no station in common"),
        (labels(P_TIMES[:3]), {"model": "paper"}, InputError, "needs 9 P picks"),
        (labels([30.0]), {"init": "paper"}, UsageError, "not a model of the recipe"),
        (None, {}, UsageError, "give labels"),
    ],
)
def test_refusals_leave_no_folder(stream, tmp_path, picks, options, error, message):
    with pytest.raises(error, match=message):
        train_pick(stream, picks, out=tmp_path / "model", **options)
    assert not list(tmp_path.iterdir())
