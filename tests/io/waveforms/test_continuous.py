import gzip
import os
import pickle
import tracemalloc

import numpy as np
import obspy
import pytest
from obspy.core.inventory import Channel, Inventory, Network, Station

from seisjax.errors import InputWarning, UsageError
from seisjax.io.overrides import Overrides
from seisjax.io.waveforms.continuous import index_waveforms, pieces
from seisjax.io.waveforms.segments import cut_segments

T0 = obspy.UTCDateTime(2020, 3, 1)


def trace(data, channel="HHZ", rate=100.0, start=0.0, location=""):
    header = {"network": "NA", "station": "1E5", "location": location, "channel": channel}
    return obspy.Trace(data, {**header, "sampling_rate": rate, "starttime": T0 + start})


def noise(count, seed=0):
    return np.random.default_rng(seed).normal(0, 500, count).astype(np.int32)


def pulse(times):
    return np.exp(-(((times - 20) / 0.5) ** 2)) * np.sin(2 * np.pi * 10 * (times - 20))


def only_span(source, rate=None, **options):
    (channel,) = index_waveforms(source, **options).channels
    (span,) = channel.spans(rate)
    return span


@pytest.mark.parametrize(
    ("format_name", "options"),
    [("MSEED", {}), ("SAC", {"byteorder": "<"}), ("SAC", {"byteorder": ">"}), ("GSE2", {})],
)
@pytest.mark.parametrize("packed", [False, True])
def test_any_format_and_name(tmp_path, format_name, options, packed):
    path = tmp_path / "a [1] b.dat"
    trace(noise(3000)).write(str(path), format_name, **options)
    if packed:
        path.write_bytes(gzip.compress(path.read_bytes()))
    chunk = only_span(tmp_path, 100.0).read()
    assert chunk.start_ns == T0.ns and chunk.valid.all()
    np.testing.assert_array_equal(chunk.samples[0], noise(3000))


def test_stray_and_cut_off_files_are_named(tmp_path):
    trace(noise(30000)).write(str(tmp_path / "cut"), "MSEED", reclen=512)
    (tmp_path / "cut").write_bytes((tmp_path / "cut").read_bytes()[:5000])
    (tmp_path / "README").write_text("hello")
    (tmp_path / "empty").touch()
    with pytest.warns(InputWarning) as caught:
        chunk = only_span(tmp_path).read()
    for name in ("README", "empty", "cut"):
        assert any(name + ":" in str(warning.message) for warning in caught)
    np.testing.assert_array_equal(chunk.samples[0], noise(30000)[: chunk.samples.shape[1]])


def test_gaps_masks_nan_and_fill_are_invalid():
    data = np.ma.masked_array(noise(6000).astype(float))
    data[100:200], data[300], data[400], data[1000:1500] = np.ma.masked, np.nan, np.inf, 7.0
    span = only_span(obspy.Stream([trace(data[:3000]), trace(data[3500:], start=35)]))
    chunk = span.read()
    invalid = np.r_[100:200, 300, 400, 1000:1500, 3000:3500]
    np.testing.assert_array_equal(np.flatnonzero(~chunk.valid[0]), invalid)
    assert not chunk.samples[0, invalid].any()
    assert "NaN" in chunk.notes[0] and "constant" in chunk.notes[1]
    assert span.read(as_recorded=True).samples[0, 1200] == 7


def test_thousands_of_fragments_and_fragments_years_apart():
    data = noise(100_000)
    fragments = [trace(data[i : i + 40], start=i / 100) for i in range(0, len(data), 50)]
    (channel,) = index_waveforms(obspy.Stream([trace(data, start=1e8), *fragments[::-1]])).channels
    near, far = channel.spans(100.0)
    assert (near.length, far.length) == (99_990, 100_000)
    chunk = near.read()
    np.testing.assert_array_equal(chunk.samples[0], (data * (np.arange(100_000) % 50 < 40))[:-10])


def test_overlaps():
    data = noise(3000)
    agreeing = obspy.Stream([trace(data[:2000]), trace(data[:2000]), trace(data[1000:], start=10)])
    chunk = only_span(agreeing).read()
    assert chunk.valid.all() and not chunk.notes
    np.testing.assert_array_equal(chunk.samples[0], data)
    chunk = only_span(obspy.Stream([trace(data[:2000]), trace(data[1000:] + 1, start=10)])).read()
    np.testing.assert_array_equal(np.flatnonzero(~chunk.valid[0]), np.arange(1000, 2000))
    assert "overlapping" in chunk.notes[0]


@pytest.mark.parametrize("rate", [40.0, 75.19, 99.9, 200.0, 250.0])
def test_resampling_keeps_amplitude_and_time_in_any_chunks(rate):
    data = (
        2.0**30
        + pulse(np.arange(round(40 * rate)) / rate)
        + 1e-4 * np.sin(np.arange(round(40 * rate)))
    )
    span = only_span(trace(data, rate=rate), 100.0)
    whole = span.read()
    valid = whole.valid[0]
    assert valid[40:-40].all()
    expected = pulse(np.arange(span.length) / 100)
    np.testing.assert_allclose(whole.samples[0, valid] - 2.0**30, expected[valid], atol=0.005)
    parts = list(span.chunks(333, before=7, after=5))
    for name in ("samples", "valid"):
        joined = np.hstack([getattr(part, name)[:, 7:-5] for part in parts])
        np.testing.assert_array_equal(joined, getattr(whole, name))


def test_downsampling_does_not_alias():
    hum = np.sin(2 * np.pi * 60 * np.arange(8000) / 200)
    assert np.abs(only_span(trace(hum, rate=200.0), 100.0).read().samples).max() < 0.003


def test_a_rate_that_drifts_under_half_a_sample_is_snapped():
    chunk = only_span(trace(noise(50_000), rate=99.999992), 100.0).read()
    np.testing.assert_array_equal(chunk.samples[0], noise(50_000))


def test_mixed_rates_share_a_grid_or_stay_apart_as_recorded():
    stream = obspy.Stream([trace(noise(1000)), trace(noise(400), rate=40.0, start=10)])
    (channel,) = index_waveforms(stream).channels
    assert [span.rate_hz for span in channel.spans()] == [100.0, 40.0]
    assert [span.length for span in channel.spans(100.0)] == [2000]


def test_components_are_aligned_on_the_vertical():
    def component(channel, start, count):
        hiss = 1e-7 * noise(count)
        return trace(pulse(start + np.arange(count) / 100) + hiss, channel, start=start)

    stream = obspy.Stream(
        [component("HHE", -1.004, 4000), component("HHZ", 0, 3000), component("HHN", 0.003, 3500)]
    )
    (span,) = index_waveforms(stream).sensors()[0].spans(100.0)
    assert span.trace_ids == ("NA.1E5..HHZ", "NA.1E5..HHN", "NA.1E5..HHE")
    assert span.start_ns == (T0 - 1).ns
    chunk = span.read(span.index_at((T0 + 18).ns), 400)
    np.testing.assert_allclose(chunk.samples, [pulse(18 + np.arange(400) / 100)] * 3, atol=0.005)


@pytest.mark.parametrize(
    ("channels", "order", "note"),
    [
        ("HH2 HH1 HHZ", "HHZ HH1 HH2", ""),
        ("HHT HHR HHZ", "HHZ HHR HHT", ""),
        ("EW NS UD", "UD NS EW", ""),
        ("HH3 HH2 HH1", "HH3 HH1 HH2", "HH3 is taken as the vertical"),
        ("vel-L vel-T vel-V", "vel-V vel-L vel-T", "vel-V is taken as the vertical"),
        ("ESP NSP ZSP", "ZSP NSP ESP", ""),
        ("HHU HHV HHW", "HHU HHV HHW", "HHU is taken as the vertical"),
        ("HHE HHZ", "HHZ - HHE", "one horizontal"),
        ("HHZ", "HHZ - -", "no horizontal"),
        ("HH1 HH2", "- HH1 HH2", "no vertical"),
    ],
)
def test_component_names(channels, order, note):
    stream = obspy.Stream([trace(noise(500), name) for name in channels.split()])
    (sensor,) = index_waveforms(stream).sensors()
    (span,) = sensor.spans(100.0)
    assert " ".join(name.rpartition(".")[2] or "-" for name in span.trace_ids) == order
    assert list(span.read().valid.any(axis=1)) == [name != "-" for name in order.split()]
    assert note in "".join(sensor.notes) and bool(note) == bool(sensor.notes)


def test_metadata_name_the_vertical_and_turn_it_up(tmp_path):
    dips = {"HH1": 0, "HH2": 0, "HH3": 90}
    channels = [Channel(code, "", 0, 0, 0, 0, azimuth=0, dip=dip) for code, dip in dips.items()]
    inventory = Inventory([Network("NA", [Station("1E5", 0, 0, 0, channels)])])
    inventory.write(str(tmp_path / "stations.xml"), "STATIONXML")
    obspy.Stream([trace(noise(500), code) for code in dips]).write(str(tmp_path / "a"), "MSEED")
    (sensor,) = index_waveforms(tmp_path).sensors()
    (span,) = sensor.spans(100.0)
    assert span.trace_ids[0].endswith("HH3") and not sensor.notes
    np.testing.assert_array_equal(span.read().samples[0], -noise(500))


def test_sensors_stay_apart_and_each_skipped_channel_has_a_reason():
    names = ["HHZ", "HHN", "HHE", "HHR", "BHZ", "BDF", "VMZ"]
    stream = obspy.Stream([trace(noise(500), name) for name in names])
    stream.extend([trace(noise(500), location="10"), trace(noise(500), "LHZ", rate=1.0)])
    index = index_waveforms(stream, min_rate_hz=20)
    found = {(sensor.station, sensor.channel_prefix) for sensor in index.sensors()}
    assert found == {("NA.1E5.", "HH"), ("NA.1E5.", "BH"), ("NA.1E5.10", "HH")}
    reasons = {entry.trace_id[-3:]: entry.reason for entry in index.skipped}
    assert set(reasons) == {"BDF", "VMZ", "LHZ", "HHR"}
    assert "pressure" in reasons["BDF"] and "20 Hz" in reasons["LHZ"]


def test_sds_days_join_and_each_time_knows_its_file(tmp_path):
    folder = tmp_path / "2020/NA/1E5/HHZ.D"
    folder.mkdir(parents=True)
    data = noise(6000)
    trace(data[:3000], start=-30).write(str(folder / "NA.1E5..HHZ.D.2020.060"), "MSEED")
    trace(data[3000:]).write(str(folder / "NA.1E5..HHZ.D.2020.061"), "MSEED")
    (folder / "NA.1E5..HHZ.D.2020.200").write_text("never opened")
    span = only_span(tmp_path, end=T0 + 86400)
    np.testing.assert_array_equal(span.read().samples[0], data)
    assert span.file_at(T0.ns - 1).endswith("060") and span.file_at(T0.ns).endswith("061")
    assert len(index_waveforms(tmp_path, end=T0 + 99, independent_files=True).channels) == 2
    assert not index_waveforms(tmp_path, channels="BH?,XX.*").channels
    part = only_span(tmp_path, start=T0 - 1, end=T0 + 2, channels="HH?").read()
    np.testing.assert_array_equal(part.samples[0], data[2900:3200])

    late = pickle.loads(pickle.dumps(span.narrowed(5000, 6000)))
    np.testing.assert_array_equal(late.read(5000, 1000).samples[0], data[5000:])
    os.utime(folder / "NA.1E5..HHZ.D.2020.060", (0, 0))
    touched = only_span(tmp_path, end=T0 + 86400)
    assert touched.fingerprint() != span.fingerprint()
    assert touched.narrowed(5000, 6000).fingerprint() == late.fingerprint()


def test_bad_times_are_named():
    with pytest.raises(UsageError, match="yesterday"):
        index_waveforms(obspy.Stream(), start="yesterday")
    with pytest.raises(UsageError, match="before"):
        index_waveforms(obspy.Stream(), start=T0, end=T0 - 1)


def test_a_large_file_is_read_in_bounded_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(pieces, "_BLOCK_BYTES", 2**16)
    monkeypatch.setattr(pieces, "_CACHE_BYTES", 2**18)
    data = noise(3_000_000)
    trace(data).write(str(tmp_path / "long"), "MSEED")
    span = only_span(tmp_path)
    tracemalloc.start()
    for chunk in span.chunks(20_000):
        np.testing.assert_array_equal(chunk.samples[0], data[chunk.first : chunk.first + 20_000])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < data.nbytes / 3


@pytest.mark.parametrize("name", ["ev{n}.HH{c}.sac", "{c}/ev{n}.sac", "{serial}.sac"])
def test_independent_files_of_one_sensor_and_time_are_one_record(tmp_path, name):
    # Names tell apart records of one time; where they say nothing, the times must.
    apart_s = 100.0 * ("serial" in name)
    for serial, (n, c) in enumerate([(1, "Z"), (2, "E"), (1, "N"), (2, "Z"), (1, "E"), (3, "Z")]):
        path = tmp_path / name.format(n=n, c=c, serial=serial)
        path.parent.mkdir(exist_ok=True)
        trace(noise(500) // 100 + 1000 * n, f"HH{c}", start=n * apart_s).write(str(path), "SAC")
    sensors = index_waveforms(tmp_path, independent_files=True).sensors()
    levels = [sensor.spans(100.0)[0].read(as_recorded=True).samples.mean(1) for sensor in sensors]
    assert sorted(np.rint(np.array(levels) / 1000).tolist()) == [[1, 1, 1], [2, 0, 2], [3, 0, 0]]
    assert all(sensor.record == sensor.components[0].file for sensor in sensors)


def test_the_users_word_on_paths_codes_and_units(tmp_path):
    for code in ("HAA", "HAB", "HAC"):
        trace(noise(500), code).write(str(tmp_path / code), "SAC")
    trace(noise(500, 1), "HAA").write(str(tmp_path / "HAA.filtered"), "SAC")
    assert "--channel_map" in index_waveforms(tmp_path).skipped[0].reason
    overrides = Overrides.of("*.filtered", "nm/s", {"HAA": "HHE", "HAB": "HHN", "HAC": "HHZ"})
    (sensor,) = index_waveforms(tmp_path, overrides=overrides).sensors()
    assert [channel.file[-3:] for channel in sensor.components] == ["HAC", "HAB", "HAA"]
    assert sensor.components[0].units == "nm/s" and sensor.spans(100.0)[0].read().valid.all()
    found = [segment.trace_id for segment in cut_segments(tmp_path, overrides=overrides)]
    assert found == ["NA.1E5..HHE", "NA.1E5..HHN", "NA.1E5..HHZ"]


def test_filters_that_match_nothing_say_what_there_is():
    stream = obspy.Stream([trace(noise(500), name) for name in ("HHZ", "BHZ")])
    said = index_waveforms(stream, channels="EH?").why_empty
    assert said == "--channels=EH? matches none of BHZ, HHZ"
    said = index_waveforms(stream, start="2021-01-01").why_empty
    assert "--start=2021-01-01" in said and "2020-03-01T00:00:00 to 2020-03-01T00:00:05" in said
