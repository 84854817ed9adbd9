"""What the user says, and what the records' headers and history say, reach the windows."""

import numpy as np
import obspy
import pytest

from seisjax.engine.windows import event_windows
from seisjax.io.events.data import open_stream
from seisjax.io.overrides import Overrides
from seisjax.io.stations.writing import write_stations
from seisjax.signal.evidence import SERIES
from seisjax.signal.wave_classes import SURFACE
from tests.event_examples import aligned_station, relative_rms


def cut(stream, inventory, event, evidence=False, **flags):
    data = open_stream(stream, inventory, event, Overrides.of(**flags))
    return event_windows(data, [SURFACE], evidence=evidence)["surface"]


def bare(stream):
    names = ("network", "station", "location", "channel", "starttime", "sampling_rate")
    return obspy.Stream([obspy.Trace(t.data, {n: t.stats[n] for n in names}) for t in stream])


@pytest.fixture(scope="module")
def expected():
    return cut(*aligned_station())


@pytest.fixture(scope="module")
def velocity():
    stream, inventory, _ = aligned_station()
    stream.detrend("linear").taper(0.5, max_length=120)
    return stream.remove_response(inventory, "vel", None, (2e-4, 5e-4, 0.2, 0.4), taper=False)


def assert_same(found, expected, tolerance=0.01):
    assert found.trace_id.tolist() == expected.trace_id.tolist() and found.calibrated.all()
    assert relative_rms(found.samples, expected.samples).max() < tolerance


def test_corrected_records_with_no_mark_are_noticed_and_units_cure_them(expected, velocity):
    _, inventory, event = aligned_station()
    assert all("--units" in reason for reason in cut(bare(velocity), inventory, event).reason)
    assert_same(cut(bare(velocity), inventory, event, units="m/s"), expected)


def test_units_of_counts_outrank_a_header(expected):
    stream, inventory, event = aligned_station()
    for trace in stream:
        trace.stats.sac = {"idep": 6}
    assert not cut(stream, inventory, event).calibrated.any()
    assert_same(cut(stream, inventory, event, units="counts"), expected, 1e-6)


def test_mapped_channels_keep_their_metadata_and_their_sources(expected):
    stream, inventory, event = aligned_station()
    for trace, channel, code in zip(stream, inventory[0][0], ("LAA", "LAB", "LAC"), strict=True):
        trace.stats.channel = channel.code = code
        channel.azimuth = channel.dip = None
    assert all("--channel_map" in reason for reason in cut(stream, inventory, event).reason)
    found = cut(stream, inventory, event, channel_map={"LAA": "LHZ", "LAB": "LHN", "LAC": "LHE"})
    assert_same(found, expected, 1e-6)
    assert [ids[0][-3:] for ids in found.sources] == ["LAC", "LAB", "LAA"]
    clash = cut(stream, inventory, event, channel_map={"LAA": "LHZ", "LAB": "LHZ"})
    assert ["another channel" in reason for reason in clash.reason] == [True, True, False]


def test_written_stations_stand_for_headers_history_and_flags(expected, velocity, tmp_path):
    _, inventory, event = aligned_station()
    site, origin, stream = inventory[0][0], event.origins[0], velocity.copy()
    places = (origin.latitude, origin.longitude, site.latitude, site.longitude)
    for trace, azimuth, dip in zip(stream, (0, 0, 90), (-90, 0, 0), strict=True):
        trace.stats.sac = {"stla": places[2], "stlo": places[3], "cmpaz": azimuth, "cmpinc": dip}
    stream.rotate("NE->RT", back_azimuth=obspy.geodetics.gps2dist_azimuth(*places)[2])
    data = open_stream(stream, None, event)
    found = cut(stream, None, event)
    assert_same(found, expected, 0.02)
    assert "cmpaz" in found.notes[0] and "cmpinc" in found.notes[2]
    write_stations(tmp_path / "s.xml", data.stations, {t.id: t.stats for t in stream}, data.event)
    assert_same(cut(bare(stream), tmp_path / "s.xml", event), found, 1e-6)


def test_a_station_at_zero_zero_is_placed_by_other_evidence_or_not_at_all(expected):
    stream, inventory, event = aligned_station()
    site = inventory[0][0]
    stream[0].stats.sac = {"stla": site.latitude, "stlo": site.longitude}
    for item in (inventory[0], *stream):
        item.code = getattr(item, "stats", item).network = "XX"
    for place in (site, *site):
        place.latitude = place.longitude = 0.0
    found = cut(stream, inventory, event)
    assert "0, 0" in found.reason[0] and "0, 0" in found.notes[2]
    assert found.usable[2] and found.distance_deg[2] == expected.distance_deg[2]


@pytest.mark.parametrize(("late_s", "is_dropout"), [(-20, False), (1500, True)])
def test_silence_is_a_dropout_only_after_the_first_arrival(expected, velocity, late_s, is_dropout):
    _, inventory, event = aligned_station()
    trace = velocity[0].copy()
    after_s = trace.times(reftime=event.origins[0].time) - expected.first_arrival_s[0] - late_s
    trace.data *= np.clip(after_s / 100, 0, 1)
    found = cut([trace], inventory, event, evidence=True)
    assert found.evidence[0, SERIES.index("still")].any() == is_dropout
    assert ("no noise" in found.notes[0]) != is_dropout
