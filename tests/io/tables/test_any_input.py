"""Any input gives a result or an error that names the cause."""

import contextlib
import datetime

import obspy
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from seisjax.errors import InputError
from seisjax.io.codes import Codes
from seisjax.io.matching import CodeMatcher
from seisjax.io.tables import format_time, parse_time_ns, read_table
from seisjax.io.tables.labels import read_labels
from seisjax.io.tables.picks import read_picks
from seisjax.io.waveforms.segments import read_request_table, requests_of

pytestmark = pytest.mark.filterwarnings("ignore::seisjax.errors.InputWarning")
QUICK = settings(
    max_examples=100, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck)
)
HEADERS = [
    *("network", "location", "channel", "trace_id", "phase", "time", "date", "year", "month"),
    *("day", "hour", "minute", "second", "hrmn", "jday", "p_time", "s_time", "p_arrival_sample"),
    *("start_time", "sampling_rate", "file", "start", "end", "primary"),
]
WORDS = ["", "A", "CI.A", "N.A..Z", ".", "[", "*", "P", "s", "good", '"', "nan", "٣"]
NUMBERS = ["-1", "0", "7", "99", "2019", "1e400", "1,5", "190704170300.5"]
TIMES = ["17:03:00.5", "2019-07-04", "2019-07-04T17:03:01", "04/07/19", "9999-12-31T23:59:60"]
CELLS = st.sampled_from(WORDS + NUMBERS + TIMES)
SPELLINGS = [
    *("%Y-%m-%dT%H:%M:%S.%fZ", "%Y%m%d%H%M%S.%f", "%Y-%jT%H:%M:%S.%f", "%Y%m%dT%H%M%S.%f"),
    *("%Y,%j,%H:%M:%S.%f", "%y%m%d%H%M%S.%f", "%y%m%d %H:%M:%S.%f", "%Y %m %d %H %M %S.%f"),
    *("%Y.%j.%H.%M.%S.%f", "%d-%b-%y %I:%M:%S.%f %p", "%d.%m.%Y %H:%M:%S,%f"),
]


@QUICK
@given(st.datetimes(datetime.datetime(1950, 1, 1), datetime.datetime(2049, 12, 31)))
def test_spellings_agree_with_obspy(time):
    expected = obspy.UTCDateTime(time).ns
    assert [parse_time_ns(time.strftime(form)) for form in SPELLINGS] == [expected] * len(SPELLINGS)


@settings(QUICK, max_examples=500)
@given(st.text("0123456789-/.:, TZe+٣", max_size=28) | st.lists(CELLS, max_size=3).map(" ".join))
def test_text_is_a_time_or_is_refused(text):
    try:
        [time_ns] = read_table({"time": [text]}).times_ns("time").tolist()
    except InputError as error:
        assert "row 1" in str(error)
    else:
        assert parse_time_ns(format_time(time_ns)) == time_ns


@QUICK
@given(st.data())
def test_any_table_is_read_or_refused(data):
    names = {"station", "label", *data.draw(st.sets(st.sampled_from(HEADERS), max_size=7))}
    table = {name: data.draw(st.lists(CELLS, min_size=2, max_size=2)) for name in sorted(names)}
    with contextlib.suppress(InputError):
        assert set(read_picks(table)["phase"]) <= {"P", "S"}
    for kind in ("window", "segment"):
        with contextlib.suppress(InputError):
            assert 1 <= len(read_labels(table, kind)) <= 2
    with contextlib.suppress(InputError):
        assert all(r.file or r.trace_id for r in requests_of(read_request_table(table), 1, 1))


@QUICK
@given(st.binary(max_size=40) | st.text('ab,;\t|" \r\n#\0\ufeff', max_size=40).map(str.encode))
def test_any_bytes_are_a_table_or_are_refused(tmp_path, content):
    (tmp_path / "table").write_bytes(content)
    with contextlib.suppress(InputError):
        table = read_table(tmp_path / "table")
        assert {len(column) for column in table.columns.values()} <= {len(table)}


@QUICK
@given(st.text("AB.[*0-", max_size=9), st.text("AB.0", max_size=6))
def test_any_codes_can_be_matched(label, station):
    trace_id = Codes("XX", station, "", "HHZ").id
    assert Codes.from_id(trace_id).station == station
    assert CodeMatcher([trace_id]).match(Codes.from_cells("", label).id) in ([], [trace_id])
