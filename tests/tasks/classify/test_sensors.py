"""The default classifier on whole sensors. Everything but ObsPy's example is simulated."""

import json

import numpy as np
import obspy
import pandas as pd
import pytest

from seisjax.augment.sensor_events import simulate_sensor
from seisjax.tasks.classify.api import classify, train_classify

T0 = obspy.UTCDateTime(2020, 1, 1)


def sensor(label, seed=0, station="A", start=T0):
    header = {"network": "XX", "station": station, "sampling_rate": 50.0, "starttime": start}
    components = simulate_sensor(label, np.random.default_rng(5000 + seed))
    return obspy.Stream(
        obspy.Trace(data.samples, header | {"channel": f"HH{letter}"})
        for data, letter in zip(components, "ZNE", strict=False)
    )


def chances(table):
    return table.filter(like="p_").to_numpy()


@pytest.fixture(scope="module")
def whole():
    return classify(obspy.read())


def test_three_components_share_one_verdict_whatever_their_gains(whole):
    assert set(whole["components"]) == {"EHZ EHN EHE"} and whole["onset"].nunique() == 1
    stream = obspy.read()
    stream[1].data *= -1e-6
    np.testing.assert_allclose(chances(classify(stream)), chances(whole)[[0, 0, 0]], atol=2e-3)
    assert not np.allclose(chances(classify(stream[:1])), chances(whole)[:1], atol=1e-4)


def test_one_component_a_file_is_one_record(whole, tmp_path):
    for trace in obspy.read():
        trace.write(str(tmp_path / f"{trace.id}.mseed"), "MSEED")
    table = classify(iter(sorted(tmp_path.iterdir())))
    np.testing.assert_allclose(chances(table), chances(whole), atol=1e-3)


def test_records_of_one_station_with_one_placeholder_time_stay_apart(tmp_path):
    for label in ("local", "noise"):
        for trace in sensor(label):
            trace.write(str(tmp_path / f"{label}.{trace.stats.channel}.mseed"), "MSEED")
    assert classify(tmp_path)["label"].tolist() == ["local"] * 3 + ["noise"] * 3


def test_a_faulty_component_keeps_its_own_verdict_and_has_no_say():
    stream = obspy.read()
    stream[1].data[2000] += 1e6
    table = classify(stream).set_index("trace_id")
    assert table["label"].tolist() == ["local", "spike", "local"]
    assert table["components"].tolist() == ["EHZ EHE", "EHN", "EHZ EHE"]
    stream[1].data[:] = 0
    without = classify(stream).set_index("trace_id")
    assert without["reason"].str[:4].tolist() == ["", "dead", ""]
    np.testing.assert_allclose(chances(without)[::2], chances(table)[::2])


def test_a_trigger_on_one_channel_uses_all_three_across_a_file_boundary(tmp_path):
    stream = sensor("local")
    for trace in stream:
        for name, part in (("a", trace.slice(None, T0 + 29.98)), ("b", trace.slice(T0 + 30))):
            part.write(str(tmp_path / f"{trace.id}.{name}"), "MSEED")
    trigger = {"trace_id": ["XX.A..HHN"], "time": [str(T0 + 25)]}
    split, joined = (classify(source, segments=trigger) for source in (tmp_path, stream))
    assert split["components"].tolist() == ["HHZ HHN HHE"]
    np.testing.assert_allclose(chances(split), chances(joined), atol=1e-3)


def test_overlapping_windows_are_joined_each_with_its_own():
    stream = sensor("local")
    stream[1].trim(T0 + 0.1)
    table = classify(stream, window_s=100, step_s=5)
    assert (table["components"] == "HHZ HHN HHE").all()
    assert table.groupby("trace_id")["p_local"].agg(tuple).nunique() == 1


def test_plain_noise_is_called_noise():
    stream = obspy.Stream([t for n in range(4) for t in sensor("noise", n, f"S{n}")])
    stream += obspy.Trace(np.random.default_rng(0).normal(size=6000), {"sampling_rate": 100})
    assert set(classify(stream)["label"]) == {"noise"}


@pytest.mark.parametrize("size", [1e-3, 0.1])
def test_a_foreshock_and_its_mainshock_are_both_local(size):
    stream = obspy.read().differentiate()
    for trace in stream:
        shock = trace.data * np.minimum(np.linspace(5, 0, 3000), 1)
        trace.data = size * np.pad(trace.data, (0, 1100), "reflect") + np.pad(shock, (1100, 0))
    start = stream[0].stats.starttime
    triggers = {"trace_id": [stream[0].id] * 2, "time": [str(start + 4.7), str(start + 15.7)]}
    assert set(classify(stream)["label"]) == {"local"}
    assert classify(stream, segments=triggers)["label"].tolist() == ["local"] * 2


def test_training_uses_unlabelled_components_and_finds_a_channels_own_class(tmp_path):
    """Only the horizontals tell `near` from `far`, and only verticals have those labels."""
    stream, rows = obspy.Stream(), []
    for number in range(24):
        place = number, f"S{number}", T0 + 3600 * number
        traces, name = sensor("local", *place), ("near", "far")[number % 2]
        traces = traces[:1] + (sensor("noise", *place) if name == "far" else traces)[1:]
        rows.append((traces[0].id, name))
        if number % 4 < 2:
            traces[2].data[3000] = 1e6
            rows.append((traces[2].id, "glitch"))
        if number % 4 < 2 and number < 8:
            rows.append((traces[1].id, name))
        stream += traces
    stream.write(str(tmp_path / "all.mseed"), "MSEED")
    labels = pd.DataFrame(rows, columns=["trace_id", "label"]).assign(file="all.mseed")
    train_classify(tmp_path / "all.mseed", labels, tmp_path / "m", folds=0, steps=100)
    settings = json.loads((tmp_path / "m" / "model.json").read_text())["settings"]
    assert settings["channel_classes"] == ["glitch"]
    table = classify(stream, model=tmp_path / "m").merge(labels, on="trace_id")
    assert (table["label_x"] == table["label_y"]).mean() > 0.9
