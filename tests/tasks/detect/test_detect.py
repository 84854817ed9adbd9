import json

import numpy as np
import obspy
import pandas as pd
import pytest

from seisjax.cli.main import run
from seisjax.errors import InputError, InputWarning, UsageError
from seisjax.tasks.detect import scanning
from seisjax.tasks.detect.api import detect, trigger_curves
from seisjax.tasks.detect.coincidence import event_numbers, events_of
from seisjax.tasks.detect.model import MODELS

T0 = obspy.UTCDateTime(2020, 1, 1, 23, 59)


def record(events=((60, 20),), seconds=120, station="A", channel="HHZ", rate=100.0, seed=0):
    """White noise, with a decaying burst for each (time, size)."""
    rng, times = np.random.default_rng(seed), np.arange(round(seconds * rate)) / rate
    size = 1 + sum(s * np.exp(-np.abs(times - t) / 3) * (times >= t) for t, s in events)
    header = {"network": "XX", "station": station, "channel": channel, "sampling_rate": rate}
    samples = (100 * size * rng.normal(size=len(times))).astype(np.int32)
    return obspy.Trace(samples, {**header, "starttime": T0})


def seconds_of(table, column="time"):
    return [time.timestamp() - T0.timestamp for time in table[column]]


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("rate", [40.0, 100.0, 250.0])
def test_one_event_gives_one_trigger_at_its_onset(model, rate):
    table = detect(record(rate=rate), model=model)
    assert seconds_of(table) == pytest.approx([60], abs=0.15)
    assert 62 < seconds_of(table, "end_time")[0] < 80


@pytest.mark.parametrize("model", ["default", "paper"])
def test_a_huge_event_does_not_blind_it(model):
    table = detect(record([(30, 1e6), (130, 6)], 150), model=model)
    assert seconds_of(table) == pytest.approx([30, 130], abs=1.5)


def test_a_full_scale_spike_has_no_lasting_effect():
    trace = record()
    trace.data[2000] = 2**31 - 1
    assert seconds_of(detect(trace)) == pytest.approx([20, 60], abs=0.3)


@pytest.mark.parametrize("model", MODELS)
def test_gaps_fills_and_new_offsets_give_no_trigger(model):
    trace = record([(100, 20)])
    trace.data = trace.data + 1e6
    trace.data[2000:2500], trace.data[4000:4010] = 0, np.nan
    late = trace.slice(T0 + 70).copy()
    late.data -= 5e6
    table = detect(obspy.Stream([trace.slice(None, T0 + 60), late]), model=model)
    assert seconds_of(table) == pytest.approx([100], abs=0.15)


def test_files_that_meet_at_midnight_act_as_one(tmp_path):
    trace = record([(59.9, 20)])
    trace.slice(None, T0 + 59.99).write(str(tmp_path / "first"), "MSEED")
    trace.slice(T0 + 60).write(str(tmp_path / "second"), "MSEED")
    table = detect(tmp_path)
    assert list(table["file"]) == [str(tmp_path / "first")]
    pd.testing.assert_frame_equal(table.drop(columns="file"), detect(trace).drop(columns="file"))


@pytest.mark.parametrize("seam_s", [59.5, 60.2, 64])
def test_a_trigger_across_two_parts_is_one(monkeypatch, seam_s):
    whole = detect(record())
    monkeypatch.setattr(scanning, "PART_SAMPLES", round(seam_s * 50))
    pd.testing.assert_frame_equal(detect(record()), whole)
    assert len(trigger_curves(record())) == 1


def test_parts_that_start_afresh_agree_with_one_long_run(monkeypatch):
    trace = record([(300, 9), (398, 9), (560, 9)], 600)
    whole = detect(trace)
    monkeypatch.setattr(scanning, "PART_SAMPLES", 10_000)
    parts = detect(trace)
    assert seconds_of(parts) == pytest.approx(seconds_of(whole), abs=0.05)
    np.testing.assert_allclose(parts["score"], whole["score"], rtol=0.05)


def test_the_command_accounts_for_every_channel(tmp_path, capsys):
    traces = [record([(60 + i, 20)], station=name, seed=i) for i, name in enumerate("ABC")]
    traces += [record(channel="BDF"), record(channel="LHZ", rate=1), record((), 3, "SHORT")]
    traces += [record(station="DEAD"), record((), station="=CALM")]
    traces[-2].data[:] = 7
    obspy.Stream(traces).write(str(tmp_path / "data"), "MSEED")
    arguments = ["detect", str(tmp_path / "data"), f"--out={tmp_path / 'out'}", "--on=2.5"]
    assert run(arguments) == 0
    assert "3 trigger(s), 1 event(s)" in capsys.readouterr().out
    triggers, events, channels = (
        pd.read_csv(tmp_path / "out" / f"{name}.csv") for name in ("triggers", "events", "channels")
    )
    assert list(triggers) == ["file", "trace_id", "time", "end_time", "score", "event"]
    assert list(events["stations"]) == ["XX.A XX.B XX.C"]
    assert len(channels) == 8 and channels["used"].sum() == 4
    reasons = " ".join(channels["reason"].dropna())
    assert all(word in reasons for word in ("pressure", "1 Hz", "warm-up", "dead"))
    assert json.loads((tmp_path / "out" / "run.json").read_text())["flags"]["on"] == 2.5
    assert run(arguments) == 1 and run([*arguments, "--overwrite", "--on=99"]) == 0
    assert pd.read_csv(tmp_path / "out" / "triggers.csv").shape == (0, 6)
    assert pd.read_csv(tmp_path / "out" / "events.csv").shape == (0, 6)


def test_nothing_usable_is_an_error():
    with pytest.raises(InputError, match="pressure"):
        detect(record(channel="BDF"))
    with pytest.raises(InputError, match="none were found"):
        detect(obspy.Stream())


def test_records_with_the_same_times_need_independent_files(tmp_path):
    for seed in (1, 2):
        record(seed=seed).write(str(tmp_path / str(seed)), "MSEED")
    record(station="B").write(str(tmp_path / "b"), "MSEED")
    with pytest.warns(InputWarning, match="overlapping data differ.*--independent_files"):
        assert len(detect(tmp_path)) == 1
    assert len(detect(tmp_path, independent_files=True)) == 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "best"}, "among default"),
        ({"on": 2, "off": 3}, "not be above"),
        ({"on": float("nan")}, "must be a number"),
        ({"rate_hz": 1}, "half of --rate_hz"),
        ({"low_pass_hz": 5}, "no effect"),
        ({"coincidence_s": 0}, "positive"),
    ],
)
def test_wrong_settings_are_named(options, message):
    with pytest.raises(UsageError, match=message):
        detect(record(), **options)


def test_coincidence_counts_stations_and_follows_a_wave_across_the_network():
    rows = [("A", 0), ("A", 1), ("A", 2), ("B", 3), ("A", 50), ("B", 51), ("C", 54), ("D", 58)]
    rows += [("A", 60), ("A", 64), ("B", 66), ("C", 67)]
    times = pd.to_datetime([time for _, time in rows], unit="s", utc=True)
    ids = [f"XX.{name}.0{number % 2}.HHZ" for number, (name, _) in enumerate(rows)]
    table = pd.DataFrame({"trace_id": ids, "time": times, "end_time": times, "score": 3.0})[::-1]
    table["event"] = event_numbers(table, 3, 5.0)
    assert list(table["event"].fillna(0))[::-1] == [0] * 4 + [1] * 5 + [2] * 3
    assert list(events_of(table)["station_count"]) == [4, 3]


def test_finds_the_events_in_obspys_four_stations():
    names = [f"BW.UH{n}._.SHZ" for n in (1, 2, 3)] + ["BW.UH4._.EHZ"]
    files = [obspy.core.util.get_example_file(f"{n}.D.2010.147.cut.slist.gz") for n in names]
    onsets = detect(files).groupby("event")["time"].median()
    # The first and last events of ObsPy's own coincidence tutorial.
    for expected in ("2010-05-27T16:24:33.2Z", "2010-05-27T16:27:30.5Z"):
        assert (onsets - pd.Timestamp(expected)).abs().min() < pd.Timedelta(seconds=0.5)
    assert len(onsets) <= 4
