"""Every format gives the same channels. Any bytes give a result or an InputError."""

import contextlib
import io
import re
import warnings
from pathlib import Path

import numpy as np
import obspy
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from obspy.core import inventory as parts
from obspy.io.stationxml.core import validate_stationxml

from seisjax import InputError, InputWarning
from seisjax.io.events.hypocentres import Event
from seisjax.io.file_kinds import file_kind
from seisjax.io.stations.book import MetadataConflict, StationBook, epochs_of_inventory
from seisjax.io.stations.directions import orient
from seisjax.io.stations.formats import station_format
from seisjax.io.stations.reading import parse_stations
from seisjax.io.stations.responses import BrokenResponse
from seisjax.io.stations.writing import write_stations
from tests.event_examples import OBSPY

SEEDED = settings(derandomize=True, deadline=None, database=None, max_examples=25)
FREQUENCIES_HZ = np.array([0.002, 0.01, 0.2])
TIME_NS = obspy.UTCDateTime(2015, 7, 18).ns
BARE = b"ZEROS 2\nPOLES 1\n-0.5 0.0\nCONSTANT 7\n"
SPECFEM = b"ULN  IU  47.8651  107.0532  1610.0  0.0\nAAK II 42.6390 74.4940 1645.0 30.0\n"


def book_of(**files):
    return StationBook(e for name, data in files.items() for e in parse_stations(data, Path(name)))


def written(inventory, format_name):
    if format_name == "STATIONXML":
        inventory.write(file := io.BytesIO(), format_name)
        return file.getvalue()
    inventory.write(file := io.StringIO(), format_name)
    return file.getvalue().encode()


def one_channel(code="BHZ", place=(1.0, 2.0), angles=(0.0, -90.0), poles=(-1 + 0j,), gain=1e9):
    size = abs(np.prod(2j * np.pi - np.array(poles))) / (2 * np.pi)
    response = parts.Response.from_paz([0j], list(poles), gain, 1, normalization_factor=size)
    channel = parts.Channel(code, "00", *place, 5.0, 0.0, *angles, sample_rate=20.0)
    channel.response, channel.start_date = response, obspy.UTCDateTime(2001, 2, 3)
    channel.end_date, channel.sensor = obspy.UTCDateTime(2031, 1, 1), parts.Equipment("sensor")
    station = parts.Station("1E5", *place, 5.0, [channel])
    return obspy.Inventory([parts.Network("NA", [station])])


@SEEDED
@given(
    st.sampled_from(["BH1", "BHE", "HHZ"]),
    st.tuples(st.floats(1, 89), st.floats(-180, 180)),
    st.tuples(st.floats(0, 359), st.floats(-90, 90)),
    st.lists(st.builds(complex, st.floats(-500, -0.001), st.floats(-9, 9)), min_size=1, max_size=5),
    st.floats(1, 1e12),
)
def test_our_readers_agree_with_obspy(code, place, angles, poles, gain):
    inventory = one_channel(code, place, angles, poles, gain)
    response = inventory[0][0][0].response
    expected = response.get_evalresp_response_for_frequencies(FREQUENCIES_HZ, "DISP")
    for format_name in ("STATIONXML", "STATIONTXT", "SACPZ"):
        content = written(inventory, format_name)
        [epoch] = parse_stations(content, Path("file"))
        if format_name != "SACPZ":
            assert [epoch] == list(epochs_of_inventory(obspy.read_inventory(io.BytesIO(content))))
        if format_name != "STATIONTXT":
            np.testing.assert_allclose(epoch.response.evaluate(FREQUENCIES_HZ), expected, rtol=1e-4)
        found = (epoch.latitude, epoch.longitude, epoch.azimuth_deg, epoch.dip_deg)
        assert epoch.trace_id == f"NA.1E5.00.{code}" and found == pytest.approx((*place, *angles))


WORDS = [
    b"",
    b"\n",
    b"0",
    b"-1",
    b"nan",
    b"1e999",
    b"1e308",
    b"1e-320",
    b"9" * 30,
    b"|",
    b"<",
    b"x",
]
EDITS = st.tuples(st.integers(0, 10**4), st.sampled_from(WORDS) | st.binary(max_size=4))


@pytest.mark.parametrize("format_name", ["STATIONXML", "STATIONTXT", "SACPZ", "SPECFEM"])
def test_any_damage_gives_a_result_or_an_input_error(format_name):
    whole = SPECFEM if format_name == "SPECFEM" else written(one_channel(), format_name)
    pieces = re.split(rb"([-+\d.][-+\d.e]*|\n)", whole)

    @settings(SEEDED, max_examples=80)
    @given(st.lists(EDITS, min_size=1, max_size=4), st.none() | st.integers(0, len(whole)))
    def check(edits, length):
        damaged = list(pieces)
        for place, word in edits:
            damaged[place % len(pieces)] = word
        with (
            warnings.catch_warnings(action="ignore", category=InputWarning),
            contextlib.suppress(InputError, MetadataConflict, BrokenResponse),
        ):
            book = book_of(STATIONS=b"".join(damaged)[:length])
            for trace_id in book.channels_at(TIME_NS):
                epoch = book.lookup(trace_id, TIME_NS)
                assert len(orient([epoch])) == 1
                if epoch.response:
                    assert np.isfinite(epoch.response.evaluate(FREQUENCIES_HZ)).all()

    check()


@pytest.mark.parametrize(
    "name",
    [
        "seiscomp/tests/data/EB_response_sc3ml",
        "arclink/tests/data/arclink_afc.xml",
        "stationtxt/tests/data/channel_level_fdsn_faulty_header.txt",
        "stationtxt/tests/data/station_level_fdsn_no_endtime.txt",
        "xseed/tests/data/RESP.BW.FURT..EHZ",
    ],
)
def test_obspys_examples_with_any_line_ends(name):
    path = OBSPY / "io" / name
    with warnings.catch_warnings(action="ignore"):
        expected = list(epochs_of_inventory(obspy.read_inventory(str(path))))
    assert expected and file_kind(path).role == "stations"
    assert parse_stations(path.read_bytes().replace(b"\n", b"\r"), path) == expected


@pytest.mark.parametrize(
    "content",
    [b"1 2 3.5 4.5 5 6\n", b"ST01 P 12.3 0.5 1 0\n", b"<seiscomp><Inventory /><EventParameters>"],
)
def test_other_files_are_not_stations(content):
    assert station_format(Path("file.txt"), content) is None


def test_a_place_from_one_file_and_a_response_from_another():
    book = book_of(list=SPECFEM, SAC_PZs_IU_ULN_LHZ=BARE.replace(b"\n", b"\r"))
    for trace_id in ("IU.ULN..LHZ", "IU.ULN.00.LHZ", ".ULN..LHZ"):
        epoch = book.lookup(trace_id, TIME_NS)
        assert epoch.latitude == 47.8651 and epoch.response.calibrated
    assert "IU.ULN.*.LHZ" in book.lookup("IU.ULN.00.LHZ", TIME_NS).notes[0]
    assert book.lookup("XX.ULN..LHZ", TIME_NS).latitude is None


def test_sacpz_without_colons_in_nanometres():
    path = OBSPY / "io/sac/tests/data"
    neic, bare = (
        parse_stations((path / name).read_bytes(), path / name)[0]
        for name in ("NZCRLZ_HHZ10.pz", "SAC_PZs_NZ_CRLZ_HHZ")
    )
    assert (neic.trace_id, neic.latitude, neic.dip_deg) == ("NZ.CRLZ.10.HHZ", -43.57641, -90)
    assert neic.start_ns == obspy.UTCDateTime(2003, 3, 12).ns
    values = [epoch.response.evaluate(FREQUENCIES_HZ) for epoch in (neic, bare)]
    np.testing.assert_allclose(*values, rtol=1e-3)


def test_sacpz_epochs_in_names():
    stem, change = "SAC_PZs_IU_ULN_LHZ_00", "2012.072.20.28.00.0000"
    old, new = f"{stem}_2008.182.00.00.00.0000_{change}", f"{stem}_{change}_2599.365.23.59.60.99999"
    book = book_of(**{old: BARE.replace(b"7", b"14"), new: BARE})
    change_ns = obspy.UTCDateTime(2012, 3, 12, 20, 28).ns
    then, now = (book.lookup("IU.ULN.00.LHZ", t).response for t in (change_ns - 1, change_ns))
    np.testing.assert_allclose(then.evaluate(FREQUENCIES_HZ), 2 * now.evaluate(FREQUENCIES_HZ))
    assert book.lookup("IU.ULN.00.LHZ", 0).notes == ("its metadata are all for other times",)


@pytest.mark.parametrize(
    ("name", "trace_id"),
    [
        ("IU.ULN.00.LHZ.pz", "IU.ULN.00.LHZ"),
        ("SAC_PZs_IU_ULN_00_LHZ", "IU.ULN.00.LHZ"),
        ("SAC_PZs_IU_ULN_LHZ___2001.001_2599.365", "IU.ULN..LHZ"),
        ("N.AAKH.U.SAC_PZ", ".N.AAKH..U"),
    ],
)
def test_sacpz_names(name, trace_id):
    assert book_of(**{name: BARE}).lookup(trace_id, TIME_NS).response.calibrated


def test_rotated_counts_take_the_response_that_the_horizontals_share():
    north, east, other = (
        written(one_channel(code, angles=(azimuth, 0), gain=gain), "STATIONXML")
        for code, azimuth, gain in (("BH1", 10, 1e9), ("BH2", 100, 1e9), ("BH2", 100, 2e9))
    )
    epoch = book_of(a=north, b=east).lookup("NA.1E5.00.BHT", TIME_NS)
    assert epoch.response.calibrated and "rotated from BH1 and BH2" in epoch.notes[0]
    assert book_of(a=north, b=other).lookup("NA.1E5.00.BHT", TIME_NS).response is None


@pytest.mark.parametrize("name", ["core/data/BW_GR_misc.xml", "io/sac/tests/data/IU_ANMO_BH.sacpz"])
def test_written_stations_are_valid_and_read_back_alike_here_and_in_obspy(name, tmp_path):
    book, path = book_of(file=(OBSPY / name).read_bytes()), tmp_path / "stations.xml"
    trace_ids = book.channels_at(TIME_NS)
    write_stations(path, book, dict.fromkeys(trace_ids), Event(TIME_NS, 0, 0, 0))
    assert validate_stationxml(str(path))[0]
    again, inventory = book_of(file=path.read_bytes()), obspy.read_inventory(str(path))
    for trace_id in trace_ids:
        before, after = (each.lookup(trace_id, TIME_NS) for each in (book, again))
        for field in ("latitude", "longitude", "azimuth_deg", "dip_deg"):
            assert getattr(after, field) == getattr(before, field)
        expected = before.response.evaluate(FREQUENCIES_HZ)
        np.testing.assert_allclose(after.response.evaluate(FREQUENCIES_HZ), expected)
        theirs = inventory.get_response(trace_id, obspy.UTCDateTime(ns=TIME_NS))
        values = theirs.get_evalresp_response_for_frequencies(FREQUENCIES_HZ, "DISP")
        np.testing.assert_allclose(values, expected, rtol=2e-3)


def test_stationxml_with_a_stray_latin_1_letter():
    content = written(one_channel(), "STATIONXML").replace(b">sensor<", b">G\xfcralp<")
    assert b"\xfc" in content and book_of(file=content).channels_at(TIME_NS) == ["NA.1E5.00.BHZ"]
