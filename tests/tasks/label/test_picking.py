import shutil
from pathlib import Path

import pytest
from playwright.sync_api import expect

from seisjax.errors import InputError, UsageError
from seisjax.io.stores.label_store import Item, LabelStore
from seisjax.io.stores.pick_store import PickStore, window_item
from seisjax.io.tables.picks import read_picks
from seisjax.tasks.label.api import label
from seisjax.tasks.pick.api import evaluate_pick, pick, train_pick
from tests.local_records import START, labels, record
from tests.tasks.label.clients import open_tab, post, press

P_TIMES = dict(zip("abcdefghijk", range(8, 19), strict=True))


@pytest.fixture
def store(tmp_path):
    return tmp_path / "labels.sqlite"


@pytest.fixture
def records(tmp_path):
    """Of one station, with the same times, so that only the files tell them apart."""
    (tmp_path / "in").mkdir()
    for name, p in P_TIMES.items():
        record([p], 30, seed=p).write(tmp_path / "in" / name, "MSEED")
    return tmp_path / "in"


def stored(store):
    return [(p.phase, (p.time_ns - START.ns) / 1e9) for p in PickStore(store).picks()]


def test_add_move_delete_and_undo_in_chromium(browser, store):
    with label(record([12.0], 30), store, job="pick", labeller="a test") as page:
        tab = open_tab(browser, page.url)
        names = [each.get_attribute("aria-label")[:3] for each in tab.locator("canvas").all()]
        assert names == ["HHZ", "HHN", "HHE"]
        box = tab.locator("canvas").first.bounding_box()

        def point(seconds):
            tab.mouse.move(box["x"] + 84 + seconds / 30 * (box["width"] - 92), box["y"] + 60)

        def settled(*expected):
            for _ in range(200):
                if stored(store) == [(p, pytest.approx(t, abs=0.06)) for p, t in expected]:
                    return expect(tab.locator("#panels")).to_have_attribute(
                        "aria-busy", "false", timeout=30_000
                    )
                tab.wait_for_timeout(100)
            pytest.fail(f"the store holds {stored(store)}")

        for seconds, key in ((10, "p"), (20, "s")):
            point(seconds)
            tab.keyboard.press(key)
        settled(("P", 10), ("S", 20))
        point(10)
        tab.mouse.down()
        point(12)
        tab.mouse.up()
        settled(("P", 12), ("S", 20))
        for _ in range(15):
            tab.keyboard.press("ArrowRight")
        point(20)
        tab.keyboard.press("x")
        settled(("P", 12.15))
        tab.keyboard.press("z")
        settled(("P", 12.15), ("S", 20))
        expect(tab.locator("#message")).to_have_text("Undone.", timeout=30_000)
        tab.keyboard.press("a")
        settled(("P", 12.15), ("S", 15), ("S", 20))
        press(tab, "Enter", 1)
        expect(tab.locator("#title")).to_have_text("Everything is labelled.")


def test_train_and_evaluate_take_the_store(records, store, tmp_path):
    with label(records, store, job="pick", independent_files=True, labeller="a test") as page:
        item = post(page.url, "start")["item"]
        while item:
            name = item["details"].removeprefix("in/")
            for phase, seconds in (("P", P_TIMES[name]), ("S", P_TIMES[name] + 3)):
                post(page.url, "pick", key=item["key"], phase=phase, seconds=seconds)
            verdict = "unsure" if name == "c" else "done"
            item = post(page.url, "label", key=item["key"], label=verdict)["item"]
    found = read_picks(store).query("phase == 'P'")
    assert dict(zip(found["file"], (found["time_ns"] - START.ns) / 1e9, strict=True)) == {
        f"in/{name}": p for name, p in P_TIMES.items() if name != "c"
    }
    # The model's picks in the unsure record are not false ones.
    scores = evaluate_pick(pick(records, independent_files=True), store).iloc[2]
    assert scores[["labels", "picks", "recall_0.5s", "precision"]].tolist() == [20, 20, 1, 1]
    options = {"model": "paper", "init": "paper", "steps": 1, "held_out_share": 0}
    train_pick(records, store, out=tmp_path / "model", independent_files=True, **options)
    assert "It saw 10 records" in (tmp_path / "model" / "card.md").read_text()


def test_a_pick_that_another_tab_changed_is_left_alone(store):
    with label(record([12.0], 30), store, job="pick", labeller="a test") as page:
        key = post(page.url, "start")["item"]["key"]
        first = post(page.url, "pick", key=key, phase="P", seconds=5)["selected"]
        post(page.url, "pick", key=key, replaces=first, phase="P", seconds=6, session="b")
        assert "meanwhile" in post(page.url, "pick", key=key, replaces=first)["message"]
        for wrong in ({"seconds": 99}, {"seconds": "6"}, {"phase": "Q"}, {"key": "gone"}):
            fields = {"key": key, "phase": "S", "seconds": 7} | wrong
            assert post(page.url, "pick", **fields)["status"] == 400
        assert stored(store) == [("P", 6)]
        # Undoing the first tab's pick must not bring it back beside the moved one.
        post(page.url, "undo")
        assert stored(store) == [("P", 6)]


def test_long_data_come_in_windows_or_around_given_times(store):
    stream = record([70.0], 200)
    with label(stream, store, job="pick", labeller="a test") as page:
        assert post(page.url, "start")["total"] == 4
    with label(stream, store, job="pick", segments=labels([70.0]), labeller="a test") as page:
        state = post(page.url, "start")
    assert state["total"] == 1
    assert state["item"]["suggestions"][0] == ["P", pytest.approx(10, abs=0.1)]
    with pytest.raises(UsageError, match="--classes"):
        label(stream, store, job="pick", classes=["a", "b"])
    with pytest.raises(InputError, match="holds no picks"):
        read_picks(store)


def test_a_released_store_takes_picks_and_keeps_its_labels(store):
    shutil.copy(Path(__file__).parents[2] / "formats" / "v1" / "labels.sqlite", store)
    before = LabelStore(store).answers("segment")
    PickStore(store).edit(window_item("XX.A..HH", "", 0, 10**10), ("P", 5), labeller="a test")
    assert LabelStore(store).answers("segment") == before != {}
    assert LabelStore(store).add(Item("segment", "XX.A..HHZ"), "good", labeller="a test")
    assert read_picks(store)["time_ns"].tolist() == [5]
