import datetime
import gzip
import subprocess
import sys

import numpy as np
import obspy
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seisjax.errors import InputError, InputWarning
from seisjax.io import tables
from seisjax.io.tables.cells import escape, unescape

PLAIN = (
    "network,station,location,channel,time,depth_km,label,note\n"
    "NA,1E5,00,BHZ,2019-07-04T17:33:49.5,10.5,good,café\n"
    "IU,ANMO,--,BHZ,2019-07-25T00:00:00,,bad,\n"
)
TIME_NS = obspy.UTCDateTime("2019-07-04T17:33:49.5").ns
SAVED_FORMS = {
    "plain": PLAIN.encode(),
    "mark": PLAIN.encode("utf-8-sig"),
    "utf16": PLAIN.encode("utf-16"),
    "utf16_unmarked": PLAIN.encode("utf-16-le"),
    "crlf": PLAIN.replace("\n", "\r\n").encode(),
    "cr": PLAIN.replace("\n", "\r").encode(),
    "semicolons": PLAIN.replace(",", ";").replace(".5", ",5").encode(),
    "tabs": PLAIN.replace(",", "\t").encode(),
    "fdsn_text": ("#" + PLAIN.replace(",", " | ")).encode(),
    "title": ("Label of each station, by time\n\n" + PLAIN).encode(),
    "padded_title": ("My picks,,,,,,,\n" + PLAIN).encode(),
    "empty_rows": PLAIN.replace("\n", "\n\n,,,,,,,\n").encode(),
    "headers": PLAIN.replace("depth_km", " Depth (km)").replace("network", "NET").encode(),
    "labels": PLAIN.replace("good", " TRUE ").replace("bad", "0").encode(),
    "gzip": gzip.compress(PLAIN.encode()),
}


def read(tmp_path, content, **options):
    path = tmp_path / "table.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return tables.read_table(path, **options)


@pytest.mark.parametrize("form", SAVED_FORMS)
def test_every_saved_form_reads_the_same(tmp_path, form):
    table = read(tmp_path, SAVED_FORMS[form], required=["label"], aliases=tables.TRACE_ID_ALIASES)
    assert table.trace_ids() == ["NA.1E5.00.BHZ", "IU.ANMO..BHZ"]
    assert table.times_ns("time")[0] == TIME_NS
    np.testing.assert_array_equal(table.numbers("depth_km"), [10.5, np.nan])
    assert table.labels() == ["good", "bad"]
    assert table.text("note") == ["café", ""]


@pytest.mark.parametrize("form", ["plain", "title", "padded_title", "semicolons", "tabs"])
def test_header_is_found_without_known_names(tmp_path, form):
    assert read(tmp_path, SAVED_FORMS[form]).text("station") == ["1E5", "ANMO"]


def test_code_page_is_read_with_a_warning(tmp_path):
    with pytest.warns(InputWarning, match="Windows-1252"):
        assert read(tmp_path, PLAIN.encode("cp1252")).text("note")[0] == "café"


def test_a_stray_byte_costs_only_itself(tmp_path):
    with pytest.warns(InputWarning, match="Windows-1252"):
        table = read(tmp_path, "a,b\ncafé,".encode() + b"Zo\xeb\x90\n")
    assert table.columns == {"a": ["café"], "b": ["Zoë\ufffd"]}


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["7/4/19 17:33:49.5", "7/25/19 0:00"], TIME_NS),
        (["04.07.19 17:33:49.5", "04.07.98 0:00"], TIME_NS),
        (["19/07/04 17:33:49.5", "98/07/04 0:00"], TIME_NS),
        (["190704173349", "999999999999"], 190704173349 * 10**6),
        (["19/07/04 17:33:49.5"], "the day, month or year first"),
        (["200107041703"], "two digits or of four"),
    ],
)
def test_short_years_follow_the_column_or_are_refused(cells, expected):
    table = tables.read_table({"time": cells})
    if isinstance(expected, str):
        with pytest.raises(InputError, match=f"row 1: .*{expected}"):
            table.times_ns("time")
    else:
        assert table.times_ns("time")[0] == expected


def test_own_name_wins_over_an_alias(tmp_path):
    table = read(tmp_path, "class,Label\nx,good\n", aliases={"label": ["class"]})
    assert table.columns == {"class": ["x"], "label": ["good"]}


@pytest.mark.parametrize(
    "text",
    [
        "2019-07-04 17:33:49.500",
        "2019/7/4 17:33:49,5",
        "2019-07-04T19:33:49.5+02:00",
        "2019-07-04T17:33:49.500000Z",
        "20190704T173349.5",
        "20190704173349.5",
        "2019,185,17:33:49.5",
        "04.07.2019 17:33:49.5",
        "4 Jul 2019 5:33:49.5 PM",
        "July 4, 2019 17:33:49.5 UTC",
        "1562261629.5",
        "1562261629500",
    ],
)
def test_spellings_of_a_time(text):
    assert tables.parse_time_ns(text) == TIME_NS


def test_day_and_month_follow_the_column_or_are_refused(tmp_path):
    table = read(tmp_path, "time,n\n04/07/2019 17:33:49.5,1\n25/07/2019,2\n")
    assert table.times_ns("time")[0] == TIME_NS
    with pytest.raises(InputError, match=r"row 4: time '04/07/2019' could have the day"):
        read(tmp_path, "time,n\n2019-01-01,1\n\n04/07/2019,2\n").times_ns("time")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("a,b\n1,2\n", "no column label. It has: a, b"),
        ("label,x\ngod,1\n", "row 2: label 'god' is not a label"),
        ("label,x\ngood,1,5\n", "row 2: 3 cells under 2 headers"),
        ('label,x\ngood,"1,234"\n', "row 2: x '1,234' could have a decimal comma"),
        ('label,x\ngood,"1\nbad,2\nbad,3\n', "row 2: a quote is opened"),
        ("label,Label\ngood,bad\n", "two columns named label"),
        (b"PK\x03\x04\0\0", "Save the table as CSV"),
    ],
)
def test_errors_name_the_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        table = read(tmp_path, content, required=["label"])
        table.labels()
        table.numbers("x")


def test_chunks_keep_row_numbers(tmp_path):
    with tables.TableWriter(tmp_path / "t.csv", ["n", "twice"]) as writer:
        writer.append([(0, 0), (1, 2)])
        writer.append({"n": np.arange(2, 5), "twice": [4, 6, 8]})
    chunks = list(tables.read_table_chunks(tmp_path / "t.csv", chunk_rows=2))
    assert [chunk.text("twice") for chunk in chunks] == [["0", "2"], ["4", "6"], ["8"]]
    assert chunks[2].where(0).endswith("row 6")


def test_writer_spells_values_and_no_formulas(tmp_path):
    frame = pd.DataFrame(
        {
            "id": ["=1+1", "a\rb"],
            "score": np.array([-0.1, np.nan], np.float32),
            "accepted": [True, False],
            "time": pd.to_datetime([TIME_NS, None], utc=True),
            "end": [TIME_NS + 1, tables.NO_TIME],
        }
    )
    tables.write_table(tmp_path / "t.csv", frame[:1], time_columns=["end"])
    assert (tmp_path / "t.csv").read_text().splitlines()[1] == (
        "'=1+1,-0.1,true,2019-07-04T17:33:49.500000Z,2019-07-04T17:33:49.500000001Z"
    )
    tables.write_table(tmp_path / "t.csv", frame, time_columns=["end"])
    table = tables.read_table(tmp_path / "t.csv")
    assert table.text("id") == ["=1+1", "a\rb"]
    assert table.times_ns("time", required=False).tolist() == [TIME_NS, tables.NO_TIME]


def test_table_in_memory_reads_like_a_file():
    times = [datetime.datetime(2019, 7, 4, 17, 33, 49, 500000), obspy.UTCDateTime(ns=TIME_NS)]
    table = tables.read_table({"Time": times, "ok": [True, None]}, aliases={"label": ["ok"]})
    assert table.times_ns("time").tolist() == [TIME_NS] * 2
    assert table.labels() == ["good", "unsure"]


@given(st.text("'=+-@\t 1a"))
def test_escaping_is_undone(text):
    assert unescape(escape(text)) == text
    assert not escape(text).startswith(("=", "@", "\t"))


def test_failed_write_leaves_no_file(tmp_path):
    with pytest.raises(KeyError), tables.TableWriter(tmp_path / "t.csv", ["a"]) as writer:
        writer.append({"b": [1]})
    assert not list(tmp_path.iterdir())


def test_import_is_light():
    code = "import sys, seisjax.io.tables; assert not {'pandas', 'jax', 'obspy'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
