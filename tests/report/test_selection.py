import numpy as np

from seisjax.cli.main import run
from seisjax.report import selection
from tests.event_examples import example, write_folder

MARKUP = "<img src=x onerror=document.title=1><!--<script>"


def make_report(tmp_path):
    stream, inventory, event = example()
    stream[0].data[3000] = 2**28
    stream[3].stats.station = "<b>"
    folder = write_folder(tmp_path / MARKUP, stream, inventory, event)
    assert run(["select", str(folder), f"--out={tmp_path / 'out'}"]) == 0
    return tmp_path / "out" / "report.html"


def test_the_page_draws_filters_and_keeps_ids_as_text(browser, tmp_path):
    tab, problems, requests = browser.new_page(), [], []
    tab.on("pageerror", lambda error: problems.append(error))
    tab.on("request", lambda request: requests.append(request.url))
    tab.goto(make_report(tmp_path).as_uri())
    assert tab.title() == "seisjax select" and tab.inner_text("#event") == MARKUP

    tab.select_option("#class", "surface")
    assert tab.inner_text("#place") == "1–23 of 23"
    worst = tab.locator(".trace").first.inner_text()
    assert "SY.S001..LHZ" in worst and "spike" in worst
    for canvas in ("#section", "#histogram", ".trace canvas"):
        inked = tab.eval_on_selector(
            canvas,
            "c => c.getContext('2d').getImageData(0, 0, 999, 999).data.filter(v => v).length",
        )
        assert inked > 1000
    tab.select_option("#show", "unscored")
    assert "SY.<b>..LHZ" in tab.inner_text("#traces")
    assert "no station coordinates" in tab.inner_text("#traces")
    assert (problems, len(requests)) == ([], 1)


def test_a_large_result_is_thinned_and_the_page_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(selection, "MAX_WINDOWS_SHOWN", 12)
    assert "60 windows are in traces.csv but not drawn" in make_report(tmp_path).read_text()


def test_a_sketch_keeps_the_shape_and_marks_gaps():
    samples = np.float32([[1e-9, 0, -2e-9, 0, 0, 0, 2e-9, 0, 0, 0]])
    valid = np.array([[1, 1, 1, 1, 0, 0, 1, 1, 0, 0]], bool)
    [drawn] = selection.sketch(samples, valid)
    assert np.frombuffer(drawn, np.int8).tolist() == [64, -127, -128, 127]
