import math

import obspy
import pytest

from seisjax import InputError, InputWarning
from seisjax.io.events.cmtsolution import cmtsolution_text
from seisjax.io.events.formats import event_format
from seisjax.io.events.hypocentres import from_obspy, read_events
from seisjax.io.events.quakeml import quakeml_text
from seisjax.io.events.sac_headers import claim_of
from tests.event_examples import OBSPY

NDK = OBSPY / "io/ndk/tests/data/C200604092050A.ndk"
TIME = obspy.UTCDateTime("2006-04-09T20:50:46")
HYPOCENTRE = (TIME.ns, -20.45, -70.24, 34.6)
FIRST_LINE = " PDE 2006  4  9 20 50 46.00 -20.4500  -70.2400  34.6 5.5 5.8 NORTHERN CHILE"
BLOCK = """
event name:     {name}
time shift:      {shift}
half duration:   1.8000
latitude:      -20.4600
longitude:     -70.7300
depth:          39.0000
Mrr:       4.180000e+24
Mtt:      -1.700000e+24
Mpp:      -2.480000e+24
Mrt:      -1.050000e+24
Mrp:      -2.410000e+24
Mtp:      -2.280000e+24
"""
CMT = FIRST_LINE + BLOCK.format(name="C200604092050A", shift=5.3)


def place(event):
    return event.time_ns, *(
        pytest.approx(x) for x in (event.latitude, event.longitude, event.depth_km)
    )


@pytest.fixture
def read(tmp_path):
    def read_text(text, encoding="utf-8"):
        (path := tmp_path / "file").write_text(text, encoding=encoding)
        assert event_format(path, path.read_bytes())
        return read_events([path])

    return read_text


def test_every_format_gives_the_hypocentre_and_together_one_event(tmp_path):
    catalogue = obspy.read_events(str(NDK))
    for name in ("QUAKEML", "SCML"):
        catalogue.write(str(tmp_path / name), name)
    (tmp_path / "cmtsolution").write_text(CMT)
    (tmp_path / "comma").write_text("time,lat,lon,depth\n2006-04-09T20:50:46Z,-20.45,-70.24,34.6\n")
    files = [NDK, *tmp_path.iterdir()]
    for chosen in [*([path] for path in files), files]:
        [event] = read_events(chosen)
        assert place(event) == HYPOCENTRE
    assert event.describe() == (
        "2006-04-09T20:50:46.00Z, 20.450S 70.240W, 34.6 km deep, magnitude 5.7, "
        f"from {tmp_path / 'cmtsolution'}"
    )


@pytest.mark.parametrize(
    "name",
    [
        "cmtsolution/tests/data/MULTIPLE_EVENTS",
        "ndk/tests/data/multiple_events.ndk",
        "quakeml/tests/data/iris_events.xml",
        "quakeml/tests/data/neries_events.xml",
        "csv/tests/data/events.txt",
        "csv/tests/data/catalog.csv",
        "gse2/tests/data/bulletin/gse_2.0_standard.txt",
        "hypodd/tests/data/example.pha",
        "iaspei/tests/data/19670130012028.isf",
        "nied/tests/data/FNETMTCATALOG",
        "nlloc/tests/data/nlloc.hyp",
        "nordic/tests/data/01-0411-15L.S201309",
        "pde/tests/data/mchedr.dat",
        "scardec/tests/data/test.scardec",
        "sh/tests/data/tele2.evt",
        "zmap/tests/data/zmap_events.txt",
    ],
)
@pytest.mark.filterwarnings("ignore")
def test_obspys_samples_are_known_and_read_as_obspy_reads_them(name):
    path = OBSPY / "io" / name
    assert event_format(path, path.read_bytes()[:8192])
    theirs = {e.time_ns: e for e in map(from_obspy, obspy.read_events(str(path)))}
    ours = read_events([path])
    assert {event.time_ns for event in ours} == set(theirs)
    for event in ours if len(ours) == len(theirs) else ():
        other = theirs[event.time_ns]
        assert place(event) == place(other)
        assert event.magnitude == pytest.approx(other.magnitude, abs=0.05, nan_ok=True)
        for one, two in zip(event.centroids, other.centroids, strict=True):
            assert place(one) == place(two) and one.tensor == pytest.approx(two.tensor)
            assert one.half_duration_s == pytest.approx(two.half_duration_s)


@pytest.mark.parametrize(
    "text",
    [
        "Each row has a time, a latitude, a longitude and a depth.\nAsk us for more.\n",
        "network,station,latitude,longitude,depth,start_time\nIU,ANMO,34.94,-106.45,100,2001-01-01\n",
        "FORCE 001\ntime shift: 0.0\nhalf duration: 0.0\nlatitude: 10\n",
        "time,latitude,longitude,speed\n2006-04-09T20:50:46,1.25,2.25,3\n",
        "import obspy\nobspy.read_events('<quakeml>')\n",
    ],
)
def test_other_text_is_no_event_file(text, tmp_path):
    assert event_format(tmp_path, text.encode()) is None


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (" PDE 2006", "PDE 2006"),
        (" PDE 2006", "PDEW2006"),
        (" PDE 2006", "\ufeff# made by hand\n\n2006"),
        (" PDE 2006  4  9 20 50 46.00", "MLI 06 04 09 20 50 46"),
        ("2006  4  9 20 50 46.00 -20.4500  -70", "2006/04/09 20:50:46.0 -20.4500-70"),
        (" 5.5 5.8 NORTHERN CHILE", ""),
        ("\n", "\r\n\r\n"),
        ("  ", "\t"),
        ("e+24", "D24"),
        ("latitude:", "latorUTM:"),
        ("Mrp:", "MPR (dyn cm) :"),
        ("time shift:", "time_shift ="),
        ("event name:     C200604092050A\n", ""),
    ],
)
def test_a_cmtsolution_is_read_by_its_fields(read, old, new):
    [plain], [event] = read(CMT), read(CMT.replace(old, new))
    assert place(event) == HYPOCENTRE and event.centroids == plain.centroids and not event.notes
    assert event.centroids[0][:4] == ((TIME + 5.3).ns, -20.46, -70.73, 39)


def test_odd_first_lines_of_a_cmtsolution(read):
    assert read(CMT.replace("50 46.00", "59 60.00"))[0].time_ns == (TIME + 554).ns
    for leftover in ("0 0 0", "67000 67000 -25000", "35.0 139.0 10"):
        [event] = read(CMT.replace("-20.4500  -70.2400  34.6", leftover))
        assert place(event) == (TIME.ns, -20.46, -70.73, 39) and "centroid" in event.notes[0]
    [event] = read(CMT[: CMT.index("Mrp")])
    assert place(event) == HYPOCENTRE and not event.centroids and "Mrp, Mtp" in event.notes[0]


def test_subfaults_make_one_event_and_a_catalogue_several(read):
    def blocks(names, own_first_lines):
        lines = (FIRST_LINE.replace(" 50 ", f" {50 + n * own_first_lines} ") for n in range(4))
        return "".join(
            next(lines) + BLOCK.format(name=name, shift=n) for n, name in enumerate(names)
        )

    for own_first_lines in (False, True):
        [event] = read(blocks(["001", "002", "003", "004"], own_first_lines))
        assert len(event.centroids) == 4 and place(event) == HYPOCENTRE
        assert event.magnitude == pytest.approx(read(CMT)[0].magnitude + 0.4, abs=0.011)
    assert read(cmtsolution_text(event))[0].centroids == event.centroids
    assert len(read(blocks(["C200604092050A", "C200604092051A"], True))) == 2
    [short] = read(blocks("1234", False)[:-30])
    assert len(short.centroids) == 3 and "1 of the subfaults" in short.notes[1]
    assert len(read(CMT + CMT)[0].centroids) == 1


@pytest.mark.parametrize(
    "text",
    [
        "Date;Time;Latitude;Longitude;Depth (km)\r\n2006-04-09;20:50:46;-20,45;-70,24;34,6",
        "year,month,day,hour,minute,second,lat,lon,depth\n2006,4,9,20,50,46.0,-20.45,-70.24,34.6",
        "yr mo dy hr mn sec lat lon dep mag\n2006 4 9 20 50 46 20.45S 70.24W 34.6 5.7",
        "time,lat,lon,depth\n2006-04-09T20:50:46,20°27'S,W 70 14 24,34.6 km",
        "time,lat,ns,lon,ew,depth_m\n2006-04-09T20:50:46,20.45,S,70.24,W,34600",
        "time,Lat (S),Lon (W),depth\n2006-04-09T20:50:46,20.45,70.24,34600",
        "origin_time,evla,evlo,evdp,n_station\n2006-04-09T20:50:46,-20.45,-70.24,34.6,12",
        "Command line:\n---\nobspyDMT --x\n\n#number,event_id,datetime,latitude,longitude,depth\n"
        "1,20060409_205046.a,2006-04-09T20:50:46.000000Z,-20.45,-70.24,34.6",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_catalogue_tables(read, text, encoding):
    assert [place(event) for event in read(text, encoding)] == [HYPOCENTRE]


def test_a_bad_row_costs_only_itself(read):
    header, good = "time,latitude,longitude,depth,mag\n", "2006-04-09T20:50:46,1,2,3,?\n"
    bad = "2006-04-10T20:50:46,1,2,34600,5\nyesterday,1,2,3,5\n2006-04-10T20:50:46,1E,2,3,5\n"
    with pytest.warns(InputWarning, match="row 3: expected an event depth.*2 more"):
        first, second = read(header + good + bad + "2006-04-11T20:50:46,1,2,,5\n" + good)
    assert math.isnan(first.magnitude) and "no depth; 10 km is assumed" in second.notes[0]
    with pytest.raises(InputError, match="row 2: time '01/02/2006 20:50:46' could have the day"):
        read(header + "01/02/2006 20:50:46,1,2,3,5\n")


def test_an_odd_quakeml_event_costs_only_itself(read):
    [event] = read(CMT)
    text = quakeml_text(event).replace("</event>", "<type>volcano-tectonic</type></event>")
    with pytest.warns(InputWarning, match="empty: the event has no origin.*1 more"):
        [found] = read(text[: text.index("</eventP")] + '<event publicID="empty"/><event><ori')
    assert (found, found.centroids) == (event, event.centroids)


def test_files_that_differ_on_one_event_are_both_named(tmp_path):
    (tmp_path / "a").write_text(CMT)
    (tmp_path / "b").write_text("time,lat,lon,depth\n2006-04-09T20:50:46Z,-21.45,-70.24,34.6\n")
    [event] = read_events([tmp_path / "b", tmp_path / "a"])
    assert place(event) == HYPOCENTRE and f"from {tmp_path / 'b'}" in event.notes[0]


@pytest.mark.parametrize(("evdp", "depth_km"), [(34600, 34.6), (34.6, 34.6), (690, 690), (-2, -2)])
def test_sac_headers_with_a_late_start_and_a_depth_in_either_unit(evdp, depth_km):
    sac = {"evla": -20.45, "evlo": -70.24, "evdp": evdp, "b": 130.0, "o": 30.0}
    assert place(claim_of(sac, (TIME + 100).ns).event) == (*HYPOCENTRE[:3], depth_km)
