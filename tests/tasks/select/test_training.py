import jax
import numpy as np
import pandas as pd
import pytest

import seisjax
from seisjax.cli.main import run
from seisjax.io.stores.models import load_model
from tests.event_examples import example, select, write_folder


@pytest.fixture(scope="module")
def labelled(tmp_path_factory):
    """An event folder in which every other station is drowned in noise, and its labels."""
    stream, inventory, event = example()
    rng = np.random.default_rng(0)
    for trace in stream:
        if int(trace.stats.station[1:]) % 2:
            noise = np.cumsum(rng.normal(0, trace.data.std(), len(trace)))
            trace.data = (trace.data + noise).astype(np.int32)
    folder = write_folder(tmp_path_factory.mktemp("data") / "quake", stream, inventory, event)
    trace_ids = select(folder).index
    words = ["bad" if int(trace_id[4:7]) % 2 else "good" for trace_id in trace_ids]
    columns = {"event": "quake", "trace_id": trace_ids, "wave_class": "surface", "label": words}
    pd.DataFrame(columns).to_csv(folder.parent / "labels.csv", index=False)
    return folder, folder.parent / "labels.csv"


@pytest.mark.parametrize(
    "flags",
    [["--model=paper"], ["--model=paper", "--balanced"], ["--copies=2", "--steps=200"]],
)
def test_a_trained_model_learns_the_labels_and_is_used_by_select(labelled, tmp_path, flags):
    folder, labels = labelled
    command = ["train", "select", str(folder), f"--labels={labels}", f"--out={tmp_path / 'model'}"]
    assert run([*command, *flags]) == 0
    assert "stations" in (tmp_path / "model" / "card.md").read_text()
    table = seisjax.select(folder, model=tmp_path / "model")
    assert set(table.wave_class) == {"surface"}
    assert seisjax.evaluate_select(table, labels).auc[1] > 0.95


def test_a_model_is_trained_afresh_for_a_class_of_any_band(labelled, tmp_path):
    folder, labels = labelled
    table = pd.read_csv(labels).assign(wave_class="rayleigh")
    table = table[table.trace_id.str.endswith("Z")]
    scores = seisjax.train_select(folder, table, tmp_path / "model", copies=3, steps=200)
    assert set(scores.wave_class) == {"rayleigh"}
    result = seisjax.select(folder, model=tmp_path / "model")
    assert set(result.wave_class) == {"rayleigh"}
    assert seisjax.evaluate_select(result, table).auc[1] > 0.95


def test_training_goes_on_from_a_saved_model_as_if_unbroken(labelled, tmp_path):
    seisjax.train_select(*labelled, tmp_path / "whole", model="paper", passes=5)
    seisjax.train_select(*labelled, tmp_path / "start", model="paper", passes=2)
    seisjax.train_select(*labelled, tmp_path / "rest", init=tmp_path / "start", passes=3)
    whole, rest = (load_model("select", tmp_path / name) for name in ("whole", "rest"))
    assert rest.arrays["surface"]["step"] == 5 * 24 and rest.settings == whole.settings
    jax.tree.map(np.testing.assert_array_equal, rest.arrays, whole.arrays)


def test_default_adapts_to_a_taste_and_keeps_the_other_classes(labelled, tmp_path):
    folder, labels = labelled
    taste = pd.read_csv(labels)
    taste.loc[~taste.trace_id.str.endswith("Z"), "label"] = "bad"
    seisjax.train_select(folder, taste, tmp_path / "model", init="default")
    before, after = (seisjax.select(folder, model=m) for m in ("default", tmp_path / "model"))
    is_surface = before.wave_class == "surface"
    pd.testing.assert_frame_equal(before[~is_surface], after[~is_surface])
    wanted = (taste.label == "good").to_numpy()
    assert (before.accepted[is_surface] == wanted).mean() < 0.75
    assert (after.accepted[is_surface] == wanted).mean() > 0.9


def test_labels_that_cannot_teach_get_a_message(labelled, tmp_path):
    folder, labels = labelled
    table = pd.read_csv(labels)
    with pytest.raises(seisjax.InputError, match="labelled bad"):
        seisjax.train_select(folder, table.assign(label="good"), tmp_path / "model")
    with pytest.raises(seisjax.InputError, match="no label matches .* tremor"):
        seisjax.train_select(folder, table.assign(event="tremor"), tmp_path / "model")
    table.loc[0, "trace_id"] = "NA.1E5..LHZ"
    with pytest.warns(seisjax.InputWarning, match="23 of 24 labels.* NA.1E5..LHZ"):
        seisjax.train_select(folder, table, tmp_path / "model", model="paper")


def test_evaluate_gives_the_threshold_for_a_loss_from_a_spreadsheets_labels(tmp_path, capsys):
    scores = [*range(1, 11), 0.5, 1.5, 2.5, np.nan]
    ids = [f"NA.{number}E5.00.LHZ" for number in range(14)]
    columns = {"event": "1e5", "trace_id": ids, "wave_class": "body", "score": scores}
    pd.DataFrame(columns).assign(accepted="true").to_csv(tmp_path / "traces.csv", index=False)
    rows = [f"1e5;{i};Body; {'G' if number < 10 else 'FALSE'}" for number, i in enumerate(ids)]
    text = "\r\n".join(["My labels", "Event;Trace ID;Wave Class;Label", *rows])
    (tmp_path / "labels.csv").write_text(text, encoding="utf-16")
    flags = [f"--labels={tmp_path / 'labels.csv'}", "--max_loss_percent=10"]
    assert run(["evaluate", "select", str(tmp_path), *flags, f"--out={tmp_path / 'out'}"]) == 0
    assert "score at 10 % loss" in capsys.readouterr().out
    row = pd.read_csv(tmp_path / "out" / "summary.csv").iloc[1]
    assert (row.threshold, row.good_lost_percent, row.bad_removed_percent) == (2, 10, 75)
    assert row.auc == pytest.approx(37 / 40)
    assert pd.read_csv(tmp_path / "out" / "trade_off.csv").bad_removed_percent.iloc[-1] == 100
    assert (tmp_path / "out" / "trade_off.png").stat().st_size > 10_000
