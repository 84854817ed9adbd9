import concurrent.futures
import sqlite3

import pytest

from seisjax.errors import InputError, InputWarning
from seisjax.io.stores.label_store import Item, LabelStore
from seisjax.io.tables import NO_TIME
from seisjax.io.tables.labels import WindowLabel, read_labels, require_both_classes

WINDOW = Item("window", "IU.ANMO.00.LHZ", event="x'); DROP TABLE labels;--", wave_class="body")


@pytest.fixture
def store(tmp_path):
    return LabelStore(tmp_path / "my labels?.sqlite", create=True)


def test_table_and_store_give_the_same_labels(tmp_path, store):
    store.add(WINDOW, "good", labeller="test")
    table = tmp_path / "labels.csv"
    table.write_text(
        f"Event ID,Trace ID,Wave,Quality\n{WINDOW.event},iu.anmo.00.lhz,Body waves,G\n"
    )
    expected = [WindowLabel(WINDOW.event, WINDOW.trace_id, "body", "good")]
    assert read_labels(table) == read_labels(store.path) == expected


def test_newest_label_stands_and_undo_keeps_to_its_session(store):
    store.add(WINDOW, "good", labeller="one", session="a")
    store.add(WINDOW, "bad", labeller="two", session="b")
    assert store.answers("window")[WINDOW][2:] == ("bad", "two")
    assert store.undo("b") == WINDOW
    assert store.undo("b") is None
    assert store.answers("window")[WINDOW][2:] == ("good", "one")


def test_writers_at_once_lose_nothing(store):
    def add(number):
        LabelStore(store.path).add(WINDOW._replace(event=str(number)), "bad", labeller="test")

    with concurrent.futures.ThreadPoolExecutor(4) as pool:
        list(pool.map(add, range(20)))
    assert len(read_labels(store.path)) == 20


def test_segments_keep_their_times_and_classes(store):
    item = Item("segment", "NA.1E5..BHZ", file="a.mseed", start_ns=1, end_ns=2 * 10**18 + 1)
    store.add(item, "spike", labeller="test")
    assert read_labels(store.path, "segment")[0][:5] == (
        "a.mseed",
        item.trace_id,
        *item[5:7],
        "spike",
    )
    with pytest.raises(InputError, match="no window labels"):
        read_labels(store.path)
    [whole] = read_labels({"File": ["a.sac"], "Class": ["Low Frequency"]}, "segment")
    assert whole[:5] == ("a.sac", "", NO_TIME, NO_TIME, "low_frequency")


def test_rows_that_disagree_are_unsure():
    with pytest.warns(InputWarning, match="row 2 disagrees"):
        [label] = read_labels({"trace_id": ["A.B..Z"] * 2, "label": ["good", "bad"]})
    assert label.label == "unsure"


def test_other_files_are_refused_and_left_alone(tmp_path, store):
    table = tmp_path / "labels.csv"
    table.write_text("label\n")
    with pytest.raises(InputError, match="not a label store"):
        LabelStore(table, create=True)
    sqlite3.connect(tmp_path / "other.db").execute("CREATE TABLE t (a)")
    with pytest.raises(InputError, match="not one from"):
        LabelStore(tmp_path / "other.db", create=True)
    sqlite3.connect(store.path).execute("PRAGMA user_version = 3")
    with pytest.raises(InputError, match="label format 3"):
        read_labels(store.path)


def test_one_class_is_named():
    with pytest.raises(InputError, match="labelled bad"):
        require_both_classes(["good", "unsure"])
