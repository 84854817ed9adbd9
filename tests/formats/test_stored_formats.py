"""What a release stored still opens. Never remake these files: add a folder for a new version."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import seisjax
from seisjax.io.stores.checkpoints import restore_checkpoint
from seisjax.io.tables.labels import read_labels


@pytest.fixture
def v1(tmp_path):
    """A copy, as a migration may write."""
    return shutil.copytree(Path(__file__).with_name("v1"), tmp_path / "v1")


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
