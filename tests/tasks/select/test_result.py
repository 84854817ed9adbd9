"""What `select` hands to the next program."""

import numpy as np
import obspy
import pandas as pd
import pytest
from obspy.geodetics import gps2dist_azimuth

import seisjax
from seisjax.cli.main import run
from tests.event_examples import aligned_station, example, windows, write_folder

OPTIONS = {"model": "snr", "wave_classes": ["surface"]}


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    root = tmp_path_factory.mktemp("select")
    stream, inventory, event = example(3)
    stream[0].data[:] = 0
    write_folder(root / "quake", stream, inventory, event)
    seisjax.select(root / "quake", write_windows="sac", out=root / "out", **OPTIONS)
    return root / "out"


def test_the_table_says_where_each_window_lies(result):
    _, inventory, event = example(3)
    origin, station = event.origins[0], inventory[0][1]
    row = pd.read_csv(result / "traces.csv").set_index("trace_id").loc[f"SY.{station.code}..LHZ"]
    places = origin.latitude, origin.longitude, station.latitude, station.longitude
    assert row.back_azimuth_deg == pytest.approx(gps2dist_azimuth(*places)[2], abs=0.5)
    times = [obspy.UTCDateTime(text) - origin.time for text in (row.window_start, row.window_end)]
    assert times == pytest.approx([0, 8192], abs=1e-3)


def test_the_run_names_its_hypocentre_and_the_file(result, tmp_path, capsys):
    origin = example()[2].origins[0]
    [row] = pd.read_csv(result / "events.csv").itertuples()
    assert (row.latitude, row.depth_km) == pytest.approx((origin.latitude, origin.depth / 1e3))
    assert row.event_file.endswith("event.xml") and obspy.UTCDateTime(row.time) == origin.time
    assert run(["select", str(result.with_name("quake")), f"--out={tmp_path}", "--model=snr"]) == 0
    assert f"{row.depth_km:.1f} km deep, magnitude 7.4, from " in capsys.readouterr().out


def test_each_sensor_has_its_share_and_its_commonest_reason(result):
    sensors = pd.read_csv(result / "stations.csv", keep_default_na=False).set_index("sensor")
    assert sensors.accepted_share.to_dict() == {
        "SY.S001..LH": 0.6667,
        "SY.S002..LH": 1.0,
        "SY.S003..LH": 1.0,
    }
    assert "dead" in sensors.commonest_reason["SY.S001..LH"]


def test_accepted_is_an_event_folder(result):
    again = seisjax.select(result / "accepted" / "quake", **OPTIONS).set_index("trace_id")
    first = pd.read_csv(result / "traces.csv").query("accepted").set_index("trace_id")
    np.testing.assert_allclose(again.amplitude_m[first.index], first.amplitude_m, rtol=1e-5)


def test_written_windows_hold_what_was_scored_with_full_headers(result):
    cut = windows(*example(3))
    written = obspy.read(str(result / "windows" / "quake" / "surface" / "*"))
    assert len(written) == 8
    origin = example()[2].origins[0]
    for trace in written.select(station="S002"):
        row, sac = cut.trace_id.tolist().index(trace.id), trace.stats.sac
        np.testing.assert_allclose(trace.data, cut.samples[row], atol=1e-5 * abs(trace.data).max())
        assert abs(trace.stats.starttime - origin.time) < 1e-3 and trace.stats.delta == 16
        assert (sac.cmpaz, sac.cmpinc) == {"Z": (0, 0), "N": (0, 90), "E": (90, 90)}[trace.id[-1]]
        assert (sac.evla, sac.gcarc) == pytest.approx((origin.latitude, cut.distance_deg[row]))


def test_python_gets_the_windows_as_a_stream_split_at_gaps(tmp_path):
    stream, inventory, event = aligned_station()
    origin = event.origins[0].time
    stream.cutout(origin + 7000, origin + 7200)
    options = OPTIONS | {"threshold": 0, "write_windows": "mseed", "out": tmp_path}
    found = seisjax.selected_windows(stream, inventory, event, **options)
    assert len(found) == 6 and {trace.stats.wave_class for trace in found} == {"surface"}
    assert found[0].stats.endtime < origin + 7001 and found[1].stats.starttime > origin + 7199
    written = obspy.read(str(tmp_path / "windows" / "*" / "surface" / "*"))
    for mine, theirs in zip(found.sort(), written.sort(), strict=True):
        assert mine.id == theirs.id and abs(mine.stats.starttime - theirs.stats.starttime) < 1e-3
        np.testing.assert_array_equal(mine.data, theirs.data)
