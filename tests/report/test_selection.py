import numpy as np
import pandas as pd
import pytest

import seisjax
from seisjax.io.tables.labels import read_labels
from seisjax.report import selection
from tests.event_examples import aligned_station, example, write_folder

MARKUP = "=<img src=x onerror=document.title=1><!--<script>"
CLASSES = ["body", "mantle", "surface"]


def make_report(tmp_path):
    stream, inventory, event = example()
    stream[0].data[3000] = 2**28
    stream[3].stats.station = "<b>"
    folder = write_folder(tmp_path / MARKUP, stream, inventory, event)
    seisjax.select(folder, wave_classes=CLASSES, out=tmp_path / "out")
    return tmp_path / "out" / "report.html"


@pytest.fixture
def tab(browser):
    tab, problems, requests = browser.new_page(), [], []
    tab.on("pageerror", lambda error: problems.append(error))
    tab.on("request", lambda request: requests.append(request.url))
    yield tab
    assert problems == [] and all(url.startswith(("file:", "blob:")) for url in requests)


def ink(tab, canvas):
    count = "c => c.getContext('2d').getImageData(0, 0, 999, 999).data.filter(v => v).length"
    return tab.eval_on_selector(canvas, count)


def test_the_page_draws_filters_and_keeps_ids_as_text(tab, tmp_path):
    tab.goto(make_report(tmp_path).as_uri())
    assert tab.title() == "seisjax select" and tab.inner_text("#event") == MARKUP
    assert f"{example()[2].origins[0].depth / 1e3:.1f} km deep, magnitude 7.4" in tab.inner_text(
        "#about"
    )

    tab.select_option("#class", "surface")
    assert tab.inner_text("#place") == "1–23 of 23"
    worst = tab.locator(".trace").first.inner_text()
    assert "SY.S001..LHZ" in worst and "spike" in worst
    for canvas in ("#section", "#map", "#histogram", ".trace canvas"):
        assert ink(tab, canvas) > 1000
    tab.select_option("#show", "unscored")
    assert "SY.<b>..LHZ" in tab.inner_text("#traces")
    assert "no station coordinates" in tab.inner_text("#traces")


def test_an_overruled_verdict_lasts_and_comes_out_as_a_label(tab, tmp_path):
    report = make_report(tmp_path)
    tab.goto(report.as_uri())
    tab.select_option("#class", "surface")
    tab.locator(".trace button").first.click()
    tab.reload()
    assert tab.inner_text("#changes") == "1 overruled."
    with tab.expect_download() as download:
        tab.click("#download")
    labels = {row[:3]: row.label for row in read_labels(download.value.path())}

    table = pd.read_csv(report.with_name("traces.csv")).dropna(subset="score")
    verdicts = {
        (MARKUP, row.trace_id, row.wave_class): "good" if row.accepted else "bad"
        for row in table.itertuples()
    }
    overruled = MARKUP, "SY.S001..LHZ", "surface"
    assert verdicts[overruled] == "bad" and labels == verdicts | {overruled: "good"}


def test_an_archive_of_one_station_opens_on_all_its_events(tab, tmp_path):
    for name in "AB":
        write_folder(tmp_path / "archive" / name, *aligned_station())
    seisjax.select(tmp_path / "archive", wave_classes=CLASSES, out=tmp_path / "out")
    tab.goto((tmp_path / "out" / "report.html").as_uri())
    assert tab.input_value("#event") == "all" and tab.inner_text("#place") == "1–6 of 6"
    assert ink(tab, "#history") > 500
    tab.click("#sensors tbody tr")
    assert tab.input_value("#sensor") == aligned_station()[0][0].id[:-1]


def test_a_large_result_is_thinned_and_the_page_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(selection, "MAX_WINDOWS_SHOWN", 12)
    assert "60 windows are in traces.csv but not drawn" in make_report(tmp_path).read_text("utf-8")


def test_a_sketch_keeps_the_shape_and_marks_gaps():
    samples = np.float32([[0, 1e-9, 0, -2e-9, 0, 0, 0, 2e-9, 0, 0, 0]])
    valid = np.array([[0, 1, 1, 1, 1, 0, 0, 1, 1, 0, 0]], bool)
    drawn = selection.sketch(samples, valid, np.array([100.0]), 8.0)
    assert np.frombuffer(drawn["sketches"][0], np.int8).tolist() == [64, -127, -128, 127]
    assert (drawn["sketch_start_s"][0], drawn["sketch_step_s"][0]) == (108, 16)
