import os

import numpy as np
import obspy
import pytest

from seisjax import InputError, InputWarning
from seisjax.io.events import records as event_records
from seisjax.io.events.data import open_events
from seisjax.io.events.folders import find_event_folders
from seisjax.io.events.records import EventRecords


def lay_out(root, *names):
    """The digit in a file's name is the day of its record or event."""
    for name in names:
        path = root / name
        path.parent.mkdir(parents=True, exist_ok=True)
        days = [digit for digit in path.name if digit.isdigit()]
        if path.suffix == ".mseed":
            start = obspy.UTCDateTime(2020, 1, int(days[0]))
            obspy.Trace(np.arange(50, dtype=np.int32), {"starttime": start}).write(str(path))
        elif path.suffix == ".csv":
            rows = "".join(f"2020-01-0{day}T00:00:00,1,2,3\n" for day in days)
            path.write_text(f"time,lat,lon,depth\n{rows}")
        else:
            path.write_text("<FDSNStationXML/>")
    return root


def counts(folders):
    return {
        f.name: (len(f.waveform_files), len(f.station_files), len(f.event_files)) for f in folders
    }


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (["1.csv", "s.xml", "a/b/1.mseed", "c/1.mseed"], {"top": (2, 1, 1)}),
        (["meta/1.csv", "meta/s.xml", "raw/1.mseed"], {"top": (1, 1, 1)}),
        (["raw/1.csv", "raw/1.mseed", "meta/s.xml"], {"top": (1, 1, 1)}),
        (["a/1.csv", "a/1.mseed", "a/s.xml"], {"a": (1, 1, 1)}),
        (
            ["s.xml", "a/1.csv", "a/w/1.mseed", "year/b/2.csv", "year/b/2.mseed"],
            {"a": (1, 1, 1), "b": (1, 1, 1)},
        ),
        (["12.csv", "a/1.mseed", "b/2.mseed"], {"a": (1, 0, 1), "b": (1, 0, 1)}),
        (["12.csv", "a/1.mseed", "b/1.mseed"], {"top": (2, 0, 1)}),
        (["a/1.csv", "a/1.mseed", "b/2.mseed"], {"a": (1, 0, 1), "b": (1, 0, 0)}),
        (
            ["x/a/1.csv", "x/a/1.mseed", "y/a/2.csv", "y/a/2.mseed"],
            {"top/x/a": (1, 0, 1), "top/y/a": (1, 0, 1)},
        ),
    ],
)
def test_layouts(tmp_path, names, expected):
    assert counts(find_event_folders(lay_out(tmp_path / "top", *names))) == expected


def test_loose_files_make_one_event_and_given_metadata_replace_the_folders(tmp_path):
    root = lay_out(tmp_path, "a/1.mseed", "a/x1.mseed", "a/1.csv", "other/2.csv", "other/s.xml")
    assert counts(find_event_folders(sorted((root / "a").iterdir()))) == {"a": (2, 0, 1)}
    [data] = open_events(root / "a", root / "other/s.xml", root / "other/2.csv")
    assert data.event.time_ns == obspy.UTCDateTime(2020, 1, 2).ns


def test_stray_files_are_named_and_a_link_loop_ends(tmp_path):
    root = lay_out(tmp_path / "top", "1.mseed", "1.csv")
    (root / "README").write_text("About these data")
    (root / "map.png").write_bytes(b"\x89PNG\r\n" + bytes(200))
    (root / "empty.sac").touch()
    obspy.read().write(str(root / "stream.pickle"), "PICKLE")
    os.symlink(root, root / "loop")
    with pytest.warns(InputWarning) as caught:
        assert counts(find_event_folders(root)) == {"top": (1, 0, 1)}
    [said] = [str(warning.message) for warning in caught]
    assert all(name in said for name in ("README", "empty.sac", "map.png", "stream.pickle"))


def test_nothing_found_is_said_plainly(tmp_path):
    with pytest.raises(InputError, match="no waveforms found"):
        find_event_folders(lay_out(tmp_path, "1.csv"))
    with pytest.raises(InputError, match="no such file or folder"):
        find_event_folders(tmp_path / "absent")
    [data] = open_events(lay_out(tmp_path / "bare", "1.mseed"))
    assert data.event is None and "no event found" in data.problem


def test_one_file_is_read_in_batches_of_whole_stations(tmp_path, monkeypatch):
    monkeypatch.setattr(event_records, "_BATCH_CHANNELS", 2)
    stream = obspy.Stream(
        obspy.Trace(
            np.arange(900, dtype=np.int32) * n, {"station": f"S{n // 3}", "channel": "ZNE"[n % 3]}
        )
        for n in range(9)
    )
    stream.write(str(tmp_path / "all"), "MSEED", reclen=256)
    batches = list(EventRecords([tmp_path / "all"]).batches())
    assert [len(batch) for batch in batches] == [3, 3, 3]
    for trace in stream:
        [found] = batches[int(trace.stats.station[1])][trace.id]
        np.testing.assert_array_equal(found.data, trace.data)
