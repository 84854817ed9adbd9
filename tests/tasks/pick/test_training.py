import jax
import numpy as np
import pandas as pd
import pytest

from seisjax.augment import local_events
from seisjax.augment.noise import rms
from seisjax.augment.pick_windows import WindowMaker
from seisjax.cli.main import run
from seisjax.errors import InputError, InputWarning, UsageError
from seisjax.io.tables.picks import read_picks
from seisjax.learn import unet_training
from seisjax.tasks.pick import default_training
from seisjax.tasks.pick.api import evaluate_pick, pick, train_pick
from seisjax.tasks.pick.cutting import cut_examples
from seisjax.tasks.pick.default_training import (
    Recipe,
    _make_pool,
    fit_phase_picker,
    initial_parameters,
)
from seisjax.tasks.pick.model import load_picker
from seisjax.tasks.pick.sources import Selection
from tests.kernel_checks import assert_lowers
from tests.local_records import START, labels, record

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


def test_variants_keep_their_labels_on_the_onsets_out_to_25_seconds(examples):
    rng, delays = np.random.default_rng(0), []
    for _ in range(150):
        variant = local_events.vary(rng, examples[0])
        p, s = variant.arrivals[0]
        assert rms(variant.motion, p, p + 40) > 3 * rms(variant.motion, p - 45, p - 5)
        assert rms(variant.motion, s, s + 40) > 2 * rms(variant.motion, s - 45, s - 5)
        delays.append(s - p)
    assert min(delays) < 220 and max(delays) > 2500


def test_windows_hold_gaps_dropped_channels_noise_and_overlaps(examples):
    windows = WindowMaker(examples, [], seed=0).batch(200)
    assert np.isfinite(windows.motion).all()
    assert not windows.motion[~windows.live.repeat(4, axis=2)].any()
    assert not windows.weight[~windows.live.any(axis=1)].any()
    assert set(windows.live.any(axis=2).sum(axis=1)) == {1, 2, 3}
    assert {0, 1, 2} <= set(np.rint(windows.target[..., 0].sum(axis=1) / 3.13))


def test_training_learns_and_resumes_to_the_same_weights(examples, tmp_path, monkeypatch):
    monkeypatch.setattr(default_training, "STEPS_PER_ROUND", 2)
    monkeypatch.setattr(default_training, "_ROUNDS_PER_CHECKPOINT", 2)
    recipe = Recipe(steps=6)
    whole = fit_phase_picker(examples, [], recipe, None, tmp_path)
    assert [path.name for path in tmp_path.glob("*/*")] == ["v1-step-4"]
    resumed = fit_phase_picker(examples, [], recipe, None, tmp_path)
    jax.tree.map(np.testing.assert_array_equal, whole.parameters, resumed.parameters)

    batch = _make_pool(WindowMaker(examples, [], seed=9), 32)
    before, after = (
        unet_training.step(unet_training.init(weights), batch, 0.0, 0.0)[1]
        for weights in (initial_parameters(jax.random.key(0)), whole.parameters)
    )
    assert after < before - 1
    assert_lowers(unet_training.step, unet_training.init(resumed.parameters), batch, 0.1, 0.1)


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
