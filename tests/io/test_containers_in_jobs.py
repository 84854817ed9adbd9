"""The jobs give the same rows for archives, ASDF and miniSEED 3 as for plain files."""

import shutil

import obspy
import pandas as pd
import pymseed
import pytest
from obspy.core.event import Event, Magnitude, Origin

import seisjax
from seisjax.io.waveforms.continuous import index_waveforms
from tests.event_examples import OBSPY
from tests.io.test_files import encoded, write_asdf

CONTAINERS = ["santa_cruz.zip", "santa_cruz.tar.gz", "santa_cruz.h5", "version_3/santa_cruz"]


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    top = tmp_path_factory.mktemp("containers")
    stream = obspy.read(OBSPY / "core/tests/data/IU_ULN_00_LH1_2015-07-18T02.mseed")
    inventory = obspy.read_inventory(OBSPY / "core/tests/data/IU_ULN_00_LH1.xml")
    channel = inventory[0][0][0]
    stream[0].stats.channel, channel.code, channel.dip = "LHZ", "LHZ", -90
    origin = Origin(time="2015-07-18T02:27:33", latitude=-10.4, longitude=165.1, depth=11e3)
    events = obspy.Catalog([Event(origins=[origin], magnitudes=[Magnitude(mag=7.0)])])
    plain = top / "santa_cruz"
    plain.mkdir()
    (plain / "a").write_bytes(encoded(stream, "MSEED"))
    (plain / "b").write_bytes(encoded(inventory, "STATIONXML"))
    (plain / "c").write_bytes(encoded(events, "QUAKEML"))
    shutil.make_archive(str(plain), "zip", plain)
    shutil.make_archive(str(plain), "gztar", top, "santa_cruz")
    write_asdf(top / "santa_cruz.h5", {"raw_recording": stream}, inventory, events)
    newer = shutil.copytree(plain, top / "version_3" / "santa_cruz")
    traces = pymseed.MS3TraceList(buffer=(plain / "a").read_bytes(), unpack_data=True)
    (newer / "a").write_bytes(b"".join(traces.generate(format_version=3)))
    return top


def test_select(inputs, tmp_path):
    def result(name):
        out = tmp_path / name.replace("/", "_")
        table = seisjax.select(inputs / name, out=out, wave_classes=["body"], workers=1)
        return table, [obspy.read(path)[0].data.tolist() for path in out.glob("acc*/*/*.mseed")]

    expected, accepted = result("santa_cruz")
    assert expected["score"].notna().any() and len(accepted) == 1
    for name in CONTAINERS:
        table, samples = result(name)
        pd.testing.assert_frame_equal(table, expected)
        assert samples == accepted


def test_the_continuous_index(inputs):
    def result(name):
        index = index_waveforms(inputs / name)
        [channel] = index.channels
        [(_, piece)] = channel.runs[0].placed
        assert piece.file.startswith(str(inputs / name)) and len(index.station_files) == 1
        return piece.trace_id, piece.start_ns, piece.samples().tolist()

    assert [result(name) for name in CONTAINERS] == [result("santa_cruz")] * len(CONTAINERS)
