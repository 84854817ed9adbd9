import json
import shutil

import numpy as np
import obspy
import pandas as pd
import pytest

from seisjax.augment.event_types import CLASSES, simulate
from seisjax.cli.main import run
from seisjax.errors import InputError, InputWarning, UsageError
from seisjax.io.stores.models import BUNDLED_MODELS
from seisjax.tasks.classify import model as models
from seisjax.tasks.classify import scores
from seisjax.tasks.classify.api import classify, evaluate_classify, train_classify
from seisjax.tasks.detect.api import detect

T0 = obspy.UTCDateTime(2020, 1, 1)


def simulated(label, number):
    data = simulate(label, np.random.default_rng(1000 + number))
    header = {"network": "XX", "station": f"S{number % 3}", "channel": "HHZ"}
    header |= {"sampling_rate": data.rate_hz, "starttime": T0 + 3600 * number}
    return obspy.Trace(data.samples, header)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, rows = tmp_path_factory.mktemp("classes"), []
    (folder / "data").mkdir()
    for number, label in enumerate(CLASSES * 8):
        simulated(label, number).write(str(folder / "data" / f"{number:02}"), "MSEED")
        rows.append((f"data/{number:02}", label, f"e{number}"))
    pd.DataFrame(rows, columns=["file", "label", "event"]).to_csv(
        folder / "labels.csv", index=False
    )
    return folder


@pytest.fixture
def labels(folder):
    return pd.read_csv(folder / "labels.csv").assign(file=lambda t: f"{folder}/" + t["file"])


# Guessing gets 15 of these 40 right less than once in 100 tries. The paper's perceptron beats that,
# but misses the aim of a half: it names only three of the five classes, as its card shows.
@pytest.mark.parametrize(("model", "least"), [("default", 0.85), ("paper", 15 / 40)])
def test_bundled_models_on_new_simulated_records(folder, tmp_path, capsys, model, least):
    out = tmp_path / "out"
    assert run(["classify", str(folder / "data"), f"--model={model}", f"--out={out}"]) == 0
    table = pd.read_csv(out / "classes.csv")
    assert list(table)[:6] == ["file", "trace_id", "start", "end", "label", "probability"]
    np.testing.assert_allclose(table.filter(like="p_").sum(axis=1), 1, atol=1e-3)
    found, confusion = evaluate_classify(out, folder / "labels.csv")
    assert found["accuracy"][0] >= least > found["accuracy"][1:].max()
    assert confusion.iloc[:, 1:].to_numpy().sum() == 40
    assert run(["evaluate", "classify", str(out), f"--labels={folder / 'labels.csv'}"]) == 0
    assert "true label" in capsys.readouterr().out


def test_a_real_local_event_and_its_onset():
    table = classify(obspy.read())
    assert set(table["label"]) == {"local"}
    assert (table["onset"] - table["start"]).dt.total_seconds().between(4, 6).all()


def test_a_fill_value_is_not_read_as_data():
    trace = obspy.read()[0]
    trace.data += 1e6
    trace.data[2400:2600] = 0
    (row,) = classify(trace).itertuples()
    assert row.label == "local" and "constant" in row.notes


def test_gain_offset_and_company_change_nothing():
    trace, other = simulated("local", 0), simulated("spike", 1)
    alone, compiled = classify(trace), models.input_kernel._cache_size()
    trace.data = -1e-9 * trace.data + 1e-3
    together = classify(obspy.Stream([other, trace.slice(None, T0 + 200)]))
    pd.testing.assert_frame_equal(together[:1], alone, atol=1e-3)
    assert models.input_kernel._cache_size() == compiled


def test_each_bad_trace_gets_a_reason_and_costs_no_other():
    traces = [simulated("local", 0) for _ in range(6)]
    for trace, station in zip(traces, "ABCDEF", strict=True):
        trace.stats.station = station
    traces[0].data[3000:3100] = np.nan
    traces[1].data[:] = 5
    traces[2].data[:] = np.nan
    traces[3].data = traces[3].data[:50]
    traces[4].stats.sampling_rate = 1
    traces[5].stats.channel = "BDF"
    table = classify(obspy.Stream(traces))
    assert list(table["label"]) == ["local"] + [""] * 5 and "NaN" in table["notes"][0]
    for reason, word in zip(
        table["reason"][1:], ["dead", "4 s", "4 s", "Hz", "pressure"], strict=True
    ):
        assert word in reason
    assert table["probability"][1:].isna().all()


def test_the_gate_after_detect_keeps_the_event_and_drops_the_spike():
    trace = obspy.read()[0]
    trace.data = np.concatenate([np.random.default_rng(0).normal(0, 20, 6000), trace.data])
    trace.data[2500] += 1e5
    triggers = detect(trace)
    table = classify(trace, model="gate", segments=triggers)
    assert list(table["accepted"]) == [False, True] and list(table["row"]) == [1, 2]
    assert list(table["onset"]) == list(triggers["time"])
    assert classify(trace, model="gate", segments=triggers, threshold=0)["accepted"].all()
    assert not len(classify(trace, model="gate", segments=triggers[:0]))

    labels = triggers[["trace_id", "time"]].assign(label=["glitch", "quake"])
    found = evaluate_classify(table, labels, keep="quake").scores.iloc[0]
    assert (found["work_saved"], found["true_events_lost"]) == (0.5, 0)
    with pytest.raises(InputError, match="--keep"):
        evaluate_classify(table, labels)
    with pytest.raises(UsageError, match="needs a gate"):
        classify(trace, threshold=0.5)


def test_training_on_classes_of_ones_own(folder, labels, tmp_path):
    names = {"spike": "=Glitch|<b>", "monochromatic": "Wind Farm"}
    labels["label"] = labels["label"].map(lambda name: names.get(name, "quake"))
    labels.to_csv(tmp_path / "labels.csv", index=False)
    flags = [f"--labels={tmp_path / 'labels.csv'}", "--steps=150", "--folds=2"]
    assert run(["train", "classify", str(folder / "data"), f"--out={tmp_path / 'm'}", *flags]) == 0
    held_out, by_station, *baselines = pd.read_csv(tmp_path / "m" / "scores.csv")["accuracy"]
    assert min(held_out, by_station) > 0.8 > max(baselines)
    assert "<b>" not in (tmp_path / "m" / "card.md").read_text()
    classify(folder / "data", model=tmp_path / "m", out=tmp_path / "out")
    assert ",=" not in (tmp_path / "out" / "classes.csv").read_text()
    assert evaluate_classify(tmp_path / "out", labels).scores["accuracy"][0] > 0.9


def test_training_a_gate(folder, labels, tmp_path):
    keep = "Local,regional,teleseism"
    # The paper's gate lost 10 % of the true events. Among 24, the usual 1 % is none.
    options = {"model": "paper", "keep": keep, "max_loss": 0.1}
    found = train_classify(folder / "data", labels, tmp_path / "m", **options)
    assert found["false_triggers_discarded"][0] > 0.4 > found["true_events_lost"][0]
    result = classify(folder / "data", model=tmp_path / "m")
    assert evaluate_classify(result, labels, keep=keep).scores["true_events_lost"][0] < 0.1


def test_labels_that_cannot_train_are_named(folder, labels, tmp_path):
    with pytest.raises(InputError, match="only 'local'"):
        train_classify(folder / "data", labels[labels["label"] == "local"], tmp_path / "m")
    with pytest.raises(InputError, match="--keep names 'locl'"):
        train_classify(folder / "data", labels, tmp_path / "m", keep="locl")
    assert not (tmp_path / "m").exists()
    labels.loc[0, "label"] = "locl"
    with pytest.warns(InputWarning, match="'locl'.*misspelt"):
        train_classify(folder / "data", labels, tmp_path / "m", model="paper", folds=0, steps=1)


def test_a_class_of_one_event_is_named_as_unscorable(folder, labels, tmp_path):
    labels.loc[labels["label"] == "spike", "event"] = "the only one"
    with pytest.warns(InputWarning, match="only one event of 'spike'"):
        found = train_classify(folder / "data", labels, tmp_path / "m", model="paper", folds=2)
    assert found["recall_spike"][0] == 0


@pytest.mark.parametrize(
    ("change", "message"),
    [({"classes": ["a", "b"]}, "damaged"), ({"preprocessing_version": 0}, "Train it again")],
)
def test_a_model_that_does_not_fit_is_refused(tmp_path, change, message):
    shutil.copytree(BUNDLED_MODELS / "classify" / "paper", tmp_path / "m")
    description = json.loads((tmp_path / "m" / "model.json").read_text())
    description["settings"] |= change
    (tmp_path / "m" / "model.json").write_text(json.dumps(description))
    with pytest.raises(InputError, match=message):
        classify(obspy.read(), model=tmp_path / "m")


def test_the_station_baseline_exposes_a_leak_and_never_sees_its_own_fold():
    truth, stations = ["a", "a", "b", "b", "c"], ["S", "S", "T", "T", "U"]
    guesses = scores.commonest_label(truth, stations, np.arange(5))
    assert list(guesses) == ["a", "a", "b", "b", "a"]
    found = scores.class_scores(truth, guesses)
    assert (found["accuracy"], found["balanced_accuracy"]) == pytest.approx((0.8, 2 / 3))
