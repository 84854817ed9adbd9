import jax
import numpy as np
import pandas as pd
import pytest

import seisjax
from seisjax.cli.main import run
from seisjax.errors import InputError, UsageError
from seisjax.learn import autoencoder, autoencoder_training, crbm
from seisjax.tasks.encode import fitting
from seisjax.tasks.encode.api import train_encode
from seisjax.tasks.encode.fitting import PaperRecipe, amplitude_weights, fit
from seisjax.tasks.encode.model import load_encoder
from tests.event_examples import example, windows, write_folder

pytestmark = pytest.mark.filterwarnings("ignore:only .* good windows")

ROWS = np.random.default_rng(0).uniform(-1, 1, (18, 512)).astype(np.float32)
NOISY = PaperRecipe((4,), crbm_iterations=50, iterations=75, crbm_noise=0.1, input_noise=0.05)


def test_a_killed_run_resumes_to_the_same_weights(tmp_path, monkeypatch):
    monkeypatch.setattr(fitting, "CHECKPOINT_INTERVAL_S", 0)
    expected = fit(NOISY, ROWS[:12], ROWS[12:])
    calls = []

    def dying(function):
        def call(*args, **kwargs):
            calls.append(function)
            if len(calls) in (2, 6):
                raise KeyboardInterrupt
            return function(*args, **kwargs)

        return call

    monkeypatch.setattr(crbm, "fit", dying(crbm.fit))
    monkeypatch.setattr(autoencoder_training, "fine_tune", dying(autoencoder_training.fine_tune))
    for _ in range(2):
        with pytest.raises(KeyboardInterrupt):
            fit(NOISY, ROWS[:12], ROWS[12:], checkpoints=tmp_path)
    resumed = fit(NOISY, ROWS[:12], ROWS[12:], checkpoints=tmp_path)
    assert len(calls) == 2 + 3 + 2
    for ours, theirs in [
        (resumed.encoder.weights, expected.encoder.weights),
        (resumed.history, expected.history),
    ]:
        jax.tree.map(np.testing.assert_array_equal, ours, theirs)

    other_data = fit(NOISY, -ROWS[:12], ROWS[12:], checkpoints=tmp_path)
    assert other_data.encoder.threshold != expected.encoder.threshold


def test_training_stops_when_monitoring_stalls_and_keeps_the_best_weights():
    recipe = PaperRecipe((4,), 50, 5000, patience=50, crbm_noise=0.1, input_noise=0.05)
    encoder, history = fit(recipe, ROWS[:12], ROWS[12:])
    assert history["iteration"][-1] < 1000
    error = 0.5 * np.sum(
        (encoder.decode(autoencoder.encode(encoder.weights, ROWS[12:])) - ROWS[12:]) ** 2, axis=1
    )
    assert error.mean() == pytest.approx(history["monitoring_error"].min(), rel=1e-4)


def test_amplitude_weights_lower_small_traces_and_cap_large_ones():
    weights = amplitude_weights(np.array([1e-9, 5e-8, 1e-7, 1e-6, 1e-3]))
    np.testing.assert_allclose(weights / weights.max(), [0.01, 0.5, 1, 1, 1], rtol=1e-5)
    assert weights.mean() == pytest.approx(1)


def test_a_trained_model_serves_encode_and_select(tmp_path):
    folder, trace_ids = write_folder(tmp_path / "event", *example()), windows(*example()).trace_id
    labels = pd.DataFrame({"trace_id": trace_ids, "label": ["bad"] * 6 + ["good"] * 18})
    labels.to_csv(tmp_path / "labels.csv", index=False)
    model = tmp_path / "model"
    command = ["train", "encode", str(folder), f"--labels={tmp_path}/labels.csv", f"--out={model}"]
    assert run([*command, "--rounds=1", "--code_size=16", "--subspace_count=4"]) == 0
    card = (model / "card.md").read_text()
    assert "18 surface-wave windows, 18 of them simulated" in card and "whole stations" in card
    assert run(["encode", str(folder), f"--model={model}", f"--out={tmp_path}/out"]) == 0
    assert np.load(tmp_path / "out" / "encodings.npz")["encoding"].shape == (24, 16)
    scores = pd.read_csv(tmp_path / "out" / "traces.csv").score
    np.testing.assert_allclose(seisjax.select(folder, model=model).score, scores, rtol=1e-4)


def test_the_paper_recipe_trains_on_an_array(tmp_path):
    scores = train_encode(ROWS, tmp_path / "m", model="paper", **vars(NOISY))
    assert scores.windows.tolist() == [12, 6]
    assert load_encoder(tmp_path / "m").errors(ROWS[12:]).mean() == pytest.approx(scores.error[1])
    assert pd.read_csv(tmp_path / "m" / "history.csv").iteration.tolist() == [25, 50, 75]


@pytest.mark.parametrize(
    ("rows", "options", "error", "message"),
    [
        (ROWS[:3], {}, InputError, "found 3 good"),
        (ROWS[:, :100], {}, InputError, r"\(n, 512\)"),
        (ROWS, {"iterations": 5}, UsageError, "default recipe has no setting iterations"),
        (ROWS, {"model": "paper", "rate": float("nan")}, UsageError, "rate must be a number"),
        (ROWS, {"model": "paper", "hidden_sizes": (8, 0)}, UsageError, "hidden sizes"),
    ],
)
def test_bad_requests_are_explained_and_write_nothing(tmp_path, rows, options, error, message):
    with pytest.raises(error, match=message):
        train_encode(rows, tmp_path / "m", **options)
    assert not list(tmp_path.iterdir())
