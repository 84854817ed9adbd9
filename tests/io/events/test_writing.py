import numpy as np
import obspy
import pytest

from seisjax.earth.source_formats import from_obspy_event, source_of
from seisjax.io.events.data import open_events, open_stream
from seisjax.io.events.miniseed_writing import fitted_ids
from seisjax.io.events.writing import write_event_folder
from tests.event_examples import OBSPY
from tests.io.events.projects import headers, quake, record, write

FREQUENCIES_HZ = np.array([0.01, 0.1, 1.0])


def test_some_channels_keep_their_responses_and_the_event_its_tensor(tmp_path):
    [event] = obspy.read_events(str(OBSPY / "io/ndk/tests/data/C200604092050A.ndk"))
    data = open_stream(obspy.read(), obspy.read_inventory(), quake_at(event, obspy.read()[0]))
    kept = data.records.trace_ids[1:]
    write_event_folder(data, kept, tmp_path / "kept")
    [back] = open_events(tmp_path / "kept")
    assert (back.event, back.records.trace_ids, back.notes) == (data.event, kept, ())
    assert back.event.centroids == data.event.centroids
    theirs = from_obspy_event(obspy.read_events(str(tmp_path / "kept/event.xml"))[0])
    np.testing.assert_array_equal(theirs.tensor, source_of(data.event).tensor)
    for trace_id in kept:
        ours, given = (d.stations.lookup(trace_id, d.event.time_ns) for d in (back, data))
        assert (ours.latitude, ours.azimuth_deg) == (given.latitude, given.azimuth_deg)
        expected = given.response.evaluate(FREQUENCIES_HZ)
        np.testing.assert_allclose(ours.response.evaluate(FREQUENCIES_HZ), expected, rtol=1e-6)


def quake_at(event, trace):
    for origin in event.origins:
        origin.time = trace.stats.starttime
    return event


def test_sac_files_with_long_codes_keep_their_own_places(tmp_path):
    files = {
        code: record(station=code, sac=headers(quake(), stla=latitude, stlo=5.0))
        for code, latitude in (("ARRAY01", 1.0), ("ARRAY02", 2.0))
    }
    [data] = open_events(write(tmp_path / "in", files))
    with pytest.warns(match="shortens codes"):
        write_event_folder(data, data.records.trace_ids, tmp_path / "out")
    [back] = open_events(tmp_path / "out")
    places = [back.stations.lookup(i, back.event.time_ns).latitude for i in back.records.trace_ids]
    assert sorted(places) == [1, 2] and back.event.time_ns == quake().time_ns


def test_shortened_codes_never_take_anothers():
    renamed = fitted_ids(["XX.ABCDEF..HHZ", "XX.ABCDE..HHZ", "XX.ABCDEF..HH_N"])
    assert renamed == {"XX.ABCDEF..HHZ": "XX.ABCD1..HHZ", "XX.ABCDEF..HH_N": "XX.ABCD1..HHN"}
