"""What `pick` and `detect` promise alike on continuous data."""

import numpy as np
import obspy
import pandas as pd
import pytest

from seisjax import detect, pick
from seisjax.errors import InputError, InputWarning
from seisjax.io.tables.pick_outputs import COLUMNS, write_picks
from tests.local_records import START, record, seconds

MIDNIGHT = obspy.UTCDateTime(2020, 3, 1)


def joined(tables):
    return pd.concat([table for table in tables if len(table)], ignore_index=True)


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    """Day files, and an earthquake that crosses three stations at midnight."""
    folder = tmp_path_factory.mktemp("sds")
    for number, station in enumerate("ABC"):
        for trace in record([40 + number, 119.2 + number], 180, station=station, seed=number):
            trace.slice(None, MIDNIGHT - 0.005).write(f"{folder}/{trace.id}.D.2020.060", "MSEED")
            trace.slice(MIDNIGHT).write(f"{folder}/{trace.id}.D.2020.061", "MSEED")
    return folder


def test_split_runs_give_the_picks_of_one_run(archive):
    whole = pick(archive)
    cuts = [None, obspy.UTCDateTime(ns=whole["time"][0].value), MIDNIGHT, None]
    runs = [pick(archive, start=start, end=end) for start, end in zip(cuts, cuts[1:], strict=False)]
    found = joined(runs).sort_values(["station", "time"], ignore_index=True)
    assert len(whole) == 12
    pd.testing.assert_frame_equal(found, whole, check_exact=True)
    assert runs[2].attrs["coverage"][0][1:] == ("XX.A.", "HH", (START + 120).ns, (START + 180).ns)


def test_split_runs_give_the_triggers_and_events_of_one_run(archive, tmp_path):
    whole = detect(archive, out=tmp_path / "whole")
    runs = [detect(archive, out=tmp_path / end, **{end: MIDNIGHT}) for end in ("end", "start")]
    pd.testing.assert_frame_equal(joined(runs).iloc[:, :-1], whole.iloc[:, :-1], check_exact=True)
    assert set(runs[1]["event"]) == {0}

    def read(run, name):
        return pd.read_csv(tmp_path / run / f"{name}.csv")

    events = joined([read("end", "events"), read("start", "events")])
    assert list(events["station_count"]) == [3, 3]
    pd.testing.assert_frame_equal(events, read("whole", "events"))
    watched = [read(run, "channels")["watched_s"] for run in ("end", "start", "whole")]
    np.testing.assert_allclose(watched[0] + watched[1], watched[2])


def test_triggers_do_not_depend_on_which_days_were_opened(tmp_path):
    # Slowed 250 times, four days are few samples. The first starts on an odd one.
    (trace,) = record([1160.0], 1380).select(component="Z")
    trace.stats.update({"sampling_rate": 0.4, "starttime": MIDNIGHT + 2.5})
    for day in range(4):
        part = trace.slice(MIDNIGHT + day * 86_400, MIDNIGHT + day * 86_400 + 86_397.5)
        part.write(f"{tmp_path}/{trace.id}.D.2020.{61 + day:03}", "MSEED")
    slow = {"rate_hz": 0.2, "high_pass_hz": 0.004, "short_s": 375, "long_s": 5000}
    whole, start = detect(tmp_path, **slow), MIDNIGHT + 3 * 86_400
    late = whole[whole["time"] >= pd.Timestamp(start.ns, tz="UTC")].reset_index(drop=True)
    assert len(late)
    pd.testing.assert_frame_equal(detect(tmp_path, start=start, **slow), late)


@pytest.mark.parametrize("job", [pick, detect])
def test_tapers_and_fills_make_nothing_and_synthetics_are_found(job):
    stream = record([50.0], 100)
    for trace in stream:
        trace.data = trace.data + 20_000.0
        trace.taper(0.1)
        trace.data[2500:2540], trace.data[3500] = 0, -(2**31)
    assert seconds(job(stream)).min() > 49.8 and seconds(job(stream)).max() < 53.2
    time = np.arange(10_000) / 100 - 50
    wavelet = 1e-6 * (time > 0) * np.exp(-np.abs(time)) * np.sin(50 * time)
    for trace, p, s in zip(stream, (1, 0.4, 0.3), (0.4, 2, 3), strict=True):
        trace.data = p * wavelet + s * np.pad(wavelet, (400, 0))[:-400]
    assert seconds(job(stream)).min() == pytest.approx(50, abs=0.2)


@pytest.mark.parametrize("job", [pick, detect])
def test_a_filter_that_matches_nothing_is_named(job):
    with pytest.raises(InputError, match=r"--channels=EH\? matches none of HHE, HHN, HHZ"):
        job(record([], 20), channels="EH?")


def test_a_sparse_network_is_pointed_to_the_flag(recwarn):
    stream = obspy.Stream([record([30 + 7 * n], 80, station=f"S{n}", seed=n)[0] for n in range(4)])
    with pytest.warns(InputWarning, match="raise --coincidence_s from 5 to 1[56]"):
        assert detect(stream)["event"].isna().all()
    assert set(detect(stream, coincidence_s=16)["event"]) == {1}
    assert not [warning for warning in recwarn if warning.category is InputWarning]


def test_odd_codes_survive_every_output(tmp_path):
    dotted, blank = record([20.0], 40, station="N.SLA"), record([20.0], 40, station="B")[:1]
    for trace, code in zip(dotted + blank, ("HH3", "HH1", "HH2", ""), strict=True):
        trace.stats.channel = code
    with pytest.warns(InputWarning, match="is taken as the vertical") as caught:
        pick(dotted + blank, out=tmp_path / "out", plots=2, units="nm/s")
    assert any("XX.N.SLA.: no dip is stated, so HH3" in str(each.message) for each in caught)
    (event,) = obspy.read_events(tmp_path / "out" / "picks.xml")
    ids = [each.waveform_id for each in event.picks if each.phase_hint == "P"]
    assert {(i.station_code, i.channel_code) for i in ids} == {("N.SLA", "HH3"), ("B", "")}
    recorded = pd.read_csv(tmp_path / "out" / "picks.csv")["amplitude"][0]
    assert event.amplitudes[0].unit == "m/s"
    assert event.amplitudes[0].generic_amplitude == pytest.approx(recorded * 1e-9)


@pytest.mark.parametrize("in_turn", [False, True])
def test_associators_get_an_arrival_once_for_a_station(tmp_path, in_turn):
    rows = [
        ("XX.A.", "HH", "P", 10.0, 0.7),
        ("XX.A.", "HH", "S", 10.4, 0.6),
        ("XX.A.", "HN", "P", 10.1, 0.9),
        ("XX.A.", "HN", "S", 30.0, 0.5),
        ("XX.A.10", "HH", "P", 9.9, 0.8),
        ("XX.A.10", "HH", "P", 30.05, 0.4),
        ("XX.B.", "HH", "P", 10.0, 0.3),
    ]
    picks = pd.DataFrame(rows, columns=COLUMNS[1:6]).assign(uncertainty_s=0.1, amplitude=1.0)
    picks = picks.assign(file="", channel="", notes="", amplitude_m_s=1.0)[list(COLUMNS)]
    picks["time"] = pd.to_datetime(picks["time"], unit="s", utc=True)
    pieces = (picks[first : first + 2] for first in range(0, len(picks), 2))
    assert write_picks(tmp_path, pieces, stations_in_turn=in_turn) == len(rows)
    assert list(pd.read_csv(tmp_path / "picks_pyocto.csv")["probability"]) == [0.6, 0.9, 0.5, 0.3]
    assert list(pd.read_csv(tmp_path / "picks_gamma.csv")["prob"]) == [0.6, 0.9, 0.5, 0.3]
