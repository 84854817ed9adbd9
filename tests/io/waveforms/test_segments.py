import numpy as np
import obspy
import pytest

from seisjax.errors import InputError, InputWarning, UsageError
from seisjax.io.waveforms.segments import cut_segments, labelled_segments

START = obspy.UTCDateTime(2020, 1, 1)


def write(path, first=0, count=1000, channel="HHZ", offset=0):
    """Each sample holds its own index since START, at 10 Hz."""
    header = {"network": "NA", "station": "1E5", "channel": channel, "sampling_rate": 10}
    data = np.arange(first, first + count, dtype=np.int32) + offset
    path.parent.mkdir(exist_ok=True)
    obspy.Trace(data, {**header, "starttime": START + first / 10}).write(str(path), "MSEED")


def extents(segments):
    return [tuple(segment.read().samples[[0, -1]]) for segment in segments]


@pytest.fixture
def folder(tmp_path):
    write(tmp_path / "a.mseed")
    write(tmp_path / "b.mseed", first=1000, count=1030)
    return tmp_path


def test_whole_files_and_a_reason_for_other_channels(folder):
    write(folder / "pressure.mseed", channel="BDF")
    *whole, pressure = cut_segments(folder)
    assert extents(whole) == [(0, 999), (1000, 2029)]
    assert whole[0].end_ns == (START + 99.9).ns
    assert "pressure" in pressure.reason


def test_windows_cross_files_and_cover_every_sample(folder):
    assert extents(cut_segments(folder, window_s=60)) == [
        (0, 599),
        (600, 1199),
        (1200, 1799),
        (1430, 2029),
    ]
    apart = cut_segments(folder, window_s=60, independent_files=True)
    assert extents(apart)[:2] == [(0, 599), (600, 999)]


def test_trigger_continues_into_the_next_file(folder):
    table = {"file": ["moved/a.mseed"], "trace_id": ["NA.1E5..HHZ"], "time": [START + 95]}
    [segment] = cut_segments(folder, table=table)
    assert extents([segment]) == [(850, 1250)]
    assert segment.read().pick == 100
    assert extents(cut_segments(folder, table=table, independent_files=True)) == [(850, 999)]


def test_pick_gets_each_component_of_its_sensor(folder):
    write(folder / "north.mseed", channel="HHN")
    write(folder / "other.mseed", channel="BHZ")
    table = {
        "file": ["a.mseed"] * 2,
        "station": ["NA.1E5."] * 2,
        "channel_prefix": ["HH"] * 2,
        "time": [START + 20, START + 9000],
    }
    found = [(s.row, s.trace_id[-3:], s.reason) for s in cut_segments(folder, table=table)]
    assert found == [(0, "HHN", ""), (0, "HHZ", ""), (1, "HH*", "no data at this time")]


def test_files_with_the_same_times_stay_apart(tmp_path):
    write(tmp_path / "one" / "x.mseed")
    write(tmp_path / "two" / "x.mseed", offset=5000)
    table = {"file": ["two\\x.mseed", "one/x.mseed"], "time": [START + 10] * 2}
    assert extents(cut_segments(tmp_path, table=table)) == [(5000, 5400), (0, 400)]


def test_file_of_the_same_name_does_not_stand_in_for_another(tmp_path):
    write(tmp_path / "one" / "x.mseed")
    write(tmp_path / "two" / "x.mseed", count=3000)
    (tmp_path / "table.csv").write_text("file\none/x.mseed\ntwo/x.mseed\n")
    first, second = cut_segments(tmp_path / "two", table=tmp_path / "table.csv")
    assert "no such file" in first.reason and second.length == 3000


def test_label_without_a_waveform_is_named(folder):
    labels = {"file": ["a.mseed", "lost.mseed"], "label": ["good", "bad"]}
    with pytest.warns(InputWarning, match="row 2 .lost.mseed: no such file"):
        [(segment, label)] = labelled_segments(folder, labels)
    assert (segment.length, label.label) == (1000, "good")


def test_wrong_requests_are_explained(folder):
    with pytest.raises(InputError, match="no column time"):
        cut_segments(folder, table={"trace_id": ["NA.1E5..HHZ"]})
    with pytest.raises(UsageError, match="positive"):
        cut_segments(folder, window_s=0)
