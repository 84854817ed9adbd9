import re
import shutil
import subprocess
import sys
import urllib.parse

import obspy
import pytest
from playwright.sync_api import expect

from seisjax.errors import InputError
from seisjax.io.stores.label_store import LabelStore
from seisjax.io.tables.labels import read_labels
from seisjax.tasks.label.api import label
from seisjax.tasks.screen.api import evaluate_screen, screen
from tests.screening_data import quake, trace, write_labelled_folder
from tests.tasks.label.clients import open_tab, post, press

MARKUP = "<img src=x onerror=document.title=1>"


@pytest.fixture
def waveforms(tmp_path):
    write_labelled_folder(tmp_path, 4)
    return tmp_path / "waveforms"


@pytest.fixture
def store(tmp_path):
    return tmp_path / "labels.sqlite"


def test_keys_undo_prediction_and_two_tabs_in_chromium(browser, waveforms, store):
    with label(waveforms, store, labeller="a test") as page:
        one, two = open_tab(browser, page.url), open_tab(browser, page.url)
        first, second = (tab.inner_text("#title") for tab in (one, two))
        assert first != second
        blue_pixels = """canvas => canvas.getContext("2d").getImageData(0, 0, canvas.width,
            canvas.height).data.filter((value, n) => n % 4 == 2 && value == 0xa8).length"""
        assert [c.evaluate(blue_pixels) > 200 for c in one.locator("canvas").all()] == [True] * 2
        expect(one.locator("#prediction")).to_contain_text("score")
        one.keyboard.press("p")
        expect(one.locator("#prediction")).to_be_hidden()

        press(one, "g", 1)
        press(two, "1", 2)
        one.keyboard.press("z")
        expect(one.locator("#title")).to_have_text(first)
        press(one, "b", 2)
        answers = LabelStore(store).answers("segment").values()
        assert {(a.item.trace_id, a.label, a.labeller) for a in answers} == {
            (first, "bad", "a test"),
            (second, "spike", "a test"),
        }
        press(one, "u", 3)
        press(two, "u", 4)
        expect(two.locator("#title")).to_have_text("Everything is labelled.")
    two.keyboard.press("z")
    expect(two.locator("#message")).to_contain_text("Not confirmed")


def test_ids_and_classes_stay_text_in_chromium(browser, store):
    with label(
        trace(quake(), MARKUP), store, classes=[MARKUP, "b"], model="paper", prediction=False
    ) as page:
        tab = open_tab(browser, page.url)
        assert MARKUP in tab.inner_text("#title") and MARKUP in tab.inner_text("#labels")
        assert tab.locator("img").count() == 0
        expect(tab.locator("#prediction")).to_be_hidden()
        tab.keyboard.press("p")
        expect(tab.locator("#prediction")).to_contain_text(re.compile(r"Model: \w+ [01]\.\d"))


def test_other_origins_and_hosts_are_refused(waveforms, store):
    with label(waveforms, store) as page:
        assert page.url.startswith("http://127.0.0.1:")
        answer = {"key": post(page.url, "start")["item"]["key"], "label": "good"}
        for headers, status in (
            ({"Origin": "http://other.invalid"}, 403),
            ({"Origin": "null"}, 403),
            ({"Host": "localhost.other.invalid"}, 403),
            ({"Sec-Fetch-Site": "same-site"}, 403),
            ({"Content-Type": "text/plain"}, 415),
        ):
            assert post(page.url, "label", headers, **answer)["status"] == status
        assert post(page.url, "label", **answer | {"label": "fine"})["status"] == 400
        assert not LabelStore(store).answers("segment")
        with pytest.raises(InputError, match="cannot listen"):
            label(waveforms, store, port=urllib.parse.urlsplit(page.url).port)


def test_late_answer_from_another_tab_does_not_replace_the_first(store):
    with label(trace(quake()), store) as page:
        key = post(page.url, "start")["item"]["key"]
        post(page.url, "label", key=key, label="good")
        late = post(page.url, "label", session="b", key=key, label="bad")
    assert "already had a label" in late["message"]
    assert [entry.label for entry in read_labels(store, "segment")] == ["good"]


def test_kill_loses_no_label_and_evaluate_reads_the_store(waveforms, store):
    def answer(url, state):
        verdict = "bad" if int(state["item"]["title"].split(".")[1][1:]) % 2 else "good"
        return post(url, "label", key=state["item"]["key"], label=verdict)

    command = [
        sys.executable,
        "-m",
        "seisjax",
        "label",
        waveforms,
        f"--labels={store}",
        "--nobrowser",
    ]
    with subprocess.Popen(
        [*command, "--model=paper"], stdout=subprocess.PIPE, text=True
    ) as process:
        try:
            url = re.search(r"http://\S+", process.stdout.readline())[0]
            answer(url, answer(url, post(url, "start")))
        finally:
            process.kill()
    with label(waveforms, store, seed=1) as page:
        state = post(page.url, "start")
        assert state["labelled"] == 2
        assert answer(page.url, answer(page.url, state))["item"] is None
    values = dict(evaluate_screen(screen(waveforms), store).values)
    assert (values["good"], values["bad"], values["accuracy"]) == (2, 2, 1.0)


def test_most_uncertain_comes_first(waveforms, store):
    table = screen(waveforms, model="paper")
    expected = table["trace_id"][(table["score"] - 0.5).abs().argsort()].tolist()
    with label(waveforms, store, order="uncertain", model="paper") as page:
        shown = [post(page.url, "start", session=name)["item"]["title"] for name in "abcd"]
    assert shown == expected


def test_select_windows_are_labelled_by_event_and_wave_class(tmp_path, store):
    folder = tmp_path / "santa_cruz"
    folder.mkdir()
    for name in ("IU_ULN_00_LH1_2015-07-18T02.mseed", "IU_ULN_00_LH1.xml"):
        shutil.copy(obspy.core.util.get_example_file(name), folder)
    (folder / "event.csv").write_text(
        "time,latitude,longitude,depth_km,magnitude\n2015-07-18T02:27:33,-10.4,165.14,11,7\n"
    )
    with label(folder, store, wave_classes=["body"], model="snr") as page:
        item = post(page.url, "start")["item"]
        post(page.url, "label", key=item["key"], label="good")
    assert [panel["title"].split()[0] for panel in item["panels"]] == ["Raw", "Filtered,"]
    assert read_labels(store) == [("santa_cruz", "IU.ULN.00.LHN", "body", "good")]
