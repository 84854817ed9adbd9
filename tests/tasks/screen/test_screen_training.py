from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from seisjax.cli.main import run
from seisjax.errors import InputError
from seisjax.io.tables import read_table
from seisjax.signal.segment_batches import Piece
from seisjax.tasks.screen import paper_training
from seisjax.tasks.screen.api import screen, screen_pairs, train_screen
from seisjax.tasks.screen.default_training import fit_default, make_examples
from seisjax.tasks.screen.model import load_screening_model
from seisjax.tasks.screen.paper import Scaling
from tests.screening_data import quake, write_labelled_folder


@pytest.fixture
def labels(tmp_path):
    return pd.DataFrame(write_labelled_folder(tmp_path))


def two_clouds(count=120):
    """Only feature 2 tells the classes apart, and a third of the examples are good."""
    rng = np.random.default_rng(0)
    is_good = np.arange(count) % 3 == 0
    features = 10 ** (rng.normal(size=(count, 4)) + 6 * np.outer(is_good, [0, 0, 1, 0]))
    return paper_training.Labelled(features, is_good, np.arange(count) // 4)


def test_default_recipe_trains_a_model_that_screen_uses(tmp_path, labels, monkeypatch):
    monkeypatch.setattr("seisjax.tasks.screen.train._MAX_VARIANTS_A_SEGMENT", 4)
    waveforms, model = tmp_path / "waveforms", tmp_path / "model"
    flags = [f"--labels={tmp_path / 'labels.csv'}", f"--out={model}", "--folds=2", "--steps=100"]
    assert run(["train", "screen", str(waveforms), *flags]) == 0
    assert read_table(model / "validation.csv").numbers("balanced_accuracy")[0] > 0.9
    assert (
        screen(waveforms, model=model)["accepted"].tolist() == (labels["label"] == "good").tolist()
    )


def test_going_on_from_a_model_of_the_first_release_keeps_its_features():
    made = make_examples(
        [(Piece(quake(), 100), "good", 2), (Piece(quake("spike"), 100), "bad", 2)], 0
    )
    old = load_screening_model(Path(__file__).parents[2] / "formats/v1/models/screen_default")
    tuned = fit_default(made, np.ones(2), steps=10, init=old)
    assert tuned.stored()[0]["features_version"] == 1
    assert np.size(tuned.ensemble.centre) < made.features.shape[1]
    assert np.isfinite(tuned.judge(made.features)[0]).all()


def test_paper_recipe_uses_all_15_features_given_pairs(tmp_path, labels):
    # SHIFT alone tells these labels apart, so the verdict must follow each pair's own.
    labels = labels.assign(
        label=["good"] * 12 + ["bad"] * 12, shift=[0.1] * 12 + [-9] * 12, avg_delta=3
    )
    waveforms, model = tmp_path / "waveforms", tmp_path / "model"
    train_screen(waveforms, labels, model, model="paper", folds=3)
    selected = read_table(model / "feature_selection.csv").text("feature_added")
    assert len(selected) == 15 and selected[0] == "SHIFT"
    pairs = {
        "file_1": ["00.mseed"] * 2,
        "file_2": ["14.mseed"] * 2,
        "shift": [0.1, 9],
        "avg_delta": [3, 3],
    }
    screen_pairs(waveforms, pairs, tmp_path / "out", model=model)
    assert read_table(tmp_path / "out" / "pairs.csv").text("accepted") == ["true", "false"]
    with pytest.raises(InputError, match="needs AVG_DELTA and SHIFT"):
        screen(waveforms, model=model)


@pytest.mark.parametrize(
    ("label", "message"), [("good", "labelled bad"), ("spiky", "row 1: label 'spiky'")]
)
def test_unusable_labels_are_explained(tmp_path, labels, label, message):
    with pytest.raises(InputError, match=message):
        train_screen(tmp_path / "waveforms", labels.assign(label=label), tmp_path / "model")
    assert not (tmp_path / "model").exists()


def test_scaling_is_logarithmic_into_the_unit_range():
    features = np.array([[1e2, 5, 0], [1e5, 5, 0], [1e8, 5, 1]])
    scaled = Scaling.fit(features, log_scale=True).apply(features)
    np.testing.assert_allclose(scaled, [[-1, 0, -1], [-0.3, 0, -1], [1, 0, 1]], atol=0.3)
    assert Scaling.fit(features, log_scale=False).apply(features)[1, 0] < -0.99


def test_balancing_keeps_the_largest_even_subset():
    assert np.bincount(paper_training.balanced(two_clouds(), 0).is_good).tolist() == [40, 40]


def test_held_out_rows_never_shape_the_scaling_or_the_fit():
    data, recipe = two_clouds(), paper_training.Recipe()
    before = paper_training.cross_validate(data, recipe, 3)
    data.features[0] = 1e30
    # The rest of its event is held out with it, so their values cannot move.
    np.testing.assert_array_equal(paper_training.cross_validate(data, recipe, 3)[1:4], before[1:4])


def test_forward_selection_and_learning_curve_on_a_hold_out():
    train, test = paper_training.hold_out(two_clouds(), 0)
    assert len(test.groups) == 36 and not set(train.groups) & set(test.groups)
    assert paper_training.forward_selection(train, test, paper_training.Recipe())[0] == (2, 1.0)
    size, _, accuracy = paper_training.learning_curve(train, test, paper_training.Recipe())[-1]
    assert size == 84 and accuracy > 0.9
