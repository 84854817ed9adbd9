"""What a release stored still opens. Never remake these files: add a folder for a new version."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import seisjax
from seisjax.io.stores.checkpoints import restore_checkpoint
from seisjax.io.stores.outputs import command_that_wrote, output_folder
from seisjax.io.tables.labels import read_labels
from tests.formats.model_scores import scores_of

V1 = Path(__file__).with_name("v1")


@pytest.fixture
def v1(tmp_path):
    """A copy, as a migration may write."""
    return shutil.copytree(V1, tmp_path / "v1", ignore=shutil.ignore_patterns("models"))


def test_a_model_gives_the_score_that_it_gave(v1):
    table = seisjax.select(*seisjax.example(), model=v1 / "committee")
    assert table.score.tolist() == pytest.approx([1.3081], abs=1e-3)


def test_a_label_store_keeps_its_labels_and_its_undo(v1):
    [window] = read_labels(v1 / "labels.sqlite", "window")
    assert (window.trace_id, window.wave_class, window.label) == ("NA.1E5.00.LHZ", "body", "good")
    [segment] = read_labels(v1 / "labels.sqlite", "segment")
    assert (segment.trace_id, segment.start_ns, segment.label) == ("NA.1E5..BHZ", 10**18, "spike")


def test_encodings_can_be_searched(v1):
    found = seisjax.search(v1 / "encodings.npz", "SY.A..LHZ")
    assert found.trace_id.tolist() == ["SY.B..LHZ", "SY.C..LHZ"]


def test_a_checkpoint_is_restored(v1):
    step, state = restore_checkpoint(v1 / "checkpoint", {"weights": np.zeros(3, np.float32)})
    assert (step, state["weights"].tolist()) == (7, [0, 1, 2])


@pytest.mark.parametrize(
    "folder",
    sorted(path.parent for path in V1.parent.glob("v*/models/*/expected.json")),
    ids=lambda folder: f"{folder.parts[-3]}-{folder.name}",
)
def test_each_job_and_recipe_gives_the_scores_that_its_release_gave(folder):
    """Release 0.1.0 wrote those of v1. All have their weights rounded to be small."""
    expected = json.loads((folder / "expected.json").read_text(encoding="utf-8"))
    assert scores_of(folder.name.split("_")[0], folder) == pytest.approx(expected, abs=1.1e-3)


def test_a_result_with_its_run_record_is_known_as_ours_and_can_be_scored(v1):
    result = v1 / "screen_result"
    assert command_that_wrote(result) == "screen"
    rows = pd.read_csv(result / "segments.csv")
    labels = rows[["trace_id", "start", "end"]].assign(label=["good", "good", "bad"])
    scores = seisjax.evaluate_screen(result, labels).set_index("measure").value
    assert (scores["recall"], scores["bad_rejected"]) == (1, 0)
    with output_folder(result, overwrite=True) as folder:
        (folder / "new.csv").touch()
    assert [path.name for path in result.iterdir()] == ["new.csv"]
