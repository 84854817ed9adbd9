"""Any input gives a result or an InputError, and where ObsPy reads the same file both agree."""

import contextlib
import io
import math

import obspy
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from seisjax import InputError
from seisjax.io.events.cmtsolution import cmtsolution_text, read_cmtsolution
from seisjax.io.events.event import Centroid, Event
from seisjax.io.events.extents import extents_of_file, glance
from seisjax.io.events.folders import find_event_folders
from seisjax.io.events.hypocentres import from_obspy, read_events
from seisjax.io.events.quakeml import quakeml_text, read_quakeml
from tests.io.events.projects import T0, headers, quake, record, write
from tests.io.events.test_hypocentres import CMT, NDK, place

pytestmark = pytest.mark.filterwarnings("ignore")
QUICK = settings(
    max_examples=40,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
WORDS = [b"", b"\n", b"-", b"nan", b"inf", b"1e999", b"9" * 30, b"60.00", b",", b'"', b"<", b"\xff"]
EDITS = st.lists(
    st.tuples(st.floats(0, 1), st.integers(0, 8), st.sampled_from(WORDS) | st.binary(max_size=4)),
    max_size=4,
)
SAMPLES = {
    "cmtsolution": (CMT + CMT.replace("5.3", "9.3")).encode(),
    "ndk": NDK.read_bytes(),
    "quakeml": quakeml_text(next(read_cmtsolution(CMT))).encode(),
    "table": b"date,time,lat,lon,depth,mag\n2006-04-09,20:50:46,20.45S,70 14 24W,34.6,5.7\n",
}


@st.composite
def events(draw):
    time_ns = draw(st.integers(0, 2 * 10**11)) * 10**7
    latitude, longitude = draw(st.floats(1, 89)), draw(st.floats(-179, 179))
    where = (latitude * draw(st.sampled_from([1, -1])), longitude, draw(st.floats(0, 700)))
    tensor = (draw(st.floats(1e15, 1e22)), *draw(st.tuples(*[st.floats(-1e22, 1e22)] * 5)))
    shift_ns = draw(st.integers(-(10**10), 10**11)) // 1000 * 1000
    centroid = Centroid(time_ns + shift_ns, *where, tensor, draw(st.floats(0, 99)))
    return Event(time_ns, *where, 6.5, "A1", centroids=(centroid,))


@pytest.mark.parametrize("name", SAMPLES)
@QUICK
@given(edits=EDITS)
def test_a_damaged_event_file_gives_events_or_an_input_error(tmp_path, name, edits):
    content = SAMPLES[name]
    for share, removed, added in edits:
        at = int(share * len(content))
        content = content[:at] + added + content[at + removed :]
    (tmp_path / "file").write_bytes(content)
    with contextlib.suppress(InputError):
        for event in read_events([tmp_path / "file"]):
            assert abs(event.latitude) <= 90 and math.isfinite(event.longitude + event.depth_km)
            assert next(read_quakeml(quakeml_text(event).encode())).time_ns == event.time_ns
            assert event.describe().endswith("file")


@pytest.mark.parametrize("name", ["CMTSOLUTION", "QUAKEML"])
@settings(QUICK, max_examples=25)
@given(event=events())
def test_obspy_reads_the_same_event(name, event):
    content = (quakeml_text if name == "QUAKEML" else cmtsolution_text)(event).encode()
    [ours] = read_quakeml(content) if name == "QUAKEML" else read_cmtsolution(content.decode())
    theirs = from_obspy(obspy.read_events(io.BytesIO(content), name)[0])
    assert place(ours)[1:] == place(theirs)[1:] and ours.magnitude == theirs.magnitude
    assert abs(ours.time_ns - theirs.time_ns) <= 1000 and ours.time_ns == event.time_ns
    [one], [two] = ours.centroids, theirs.centroids
    assert abs(one.time_ns - two.time_ns) <= 2000 and one.tensor == pytest.approx(two.tensor)
    assert one.half_duration_s == pytest.approx(two.half_duration_s)


@pytest.mark.parametrize("name", ["MSEED", "SAC"])
@settings(QUICK, max_examples=20)
@given(
    after_s=st.integers(-(10**9), 10**8),
    delta=st.sampled_from([0.01, 0.025, 1.0, 2.5, 10.0]),
    order=st.sampled_from("<>"),
)
def test_a_files_first_bytes_give_the_times_that_obspy_reads(tmp_path, name, after_s, delta, order):
    trace, file = record(after_s), str(tmp_path / "file")
    trace.stats.delta = delta
    trace.write(file, name, byteorder=order, reclen=256)
    first, is_whole = glance(file)
    [extent] = [first] if is_whole else extents_of_file(file, first)
    [theirs] = obspy.read(file, name)
    assert extent.trace_id == theirs.id
    expected_s = [theirs.stats.starttime - T0, theirs.stats.endtime + delta - T0]
    assert [(t - T0.ns) / 1e9 for t in extent[2:4]] == pytest.approx(expected_s, abs=1e-3)


@pytest.mark.parametrize("sac", [None, headers(quake())])
@settings(QUICK, max_examples=25)
@given(edits=st.lists(st.tuples(st.integers(0, 90), st.binary(min_size=4, max_size=4)), max_size=4))
def test_a_damaged_waveform_header_costs_only_its_file(tmp_path, sac, edits):
    files = {"good": record(sac=sac), "bad": record(station="B", sac=sac)}
    write(tmp_path, files | {"events.csv": [quake(), quake(10**6)]})
    content = bytearray((tmp_path / "bad").read_bytes())
    for word, value in edits:
        content[4 * word : 4 * word + 4] = value
    (tmp_path / "bad").write_bytes(content)
    [good] = [f for f in find_event_folders(tmp_path) if str(tmp_path / "good") in f.waveform_files]
    assert good.event == quake()
