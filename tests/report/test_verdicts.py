import re

import numpy as np
import obspy
import pytest

import seisjax
from seisjax.report.verdicts import Verdicts, Waveform, write_verdict_report
from tests.local_records import record


def outlines(page):
    """Each plot's columns: x, and the top and bottom of the samples there."""
    paths = re.findall(r'<path d="([^"]*)"', page)
    return [np.array(re.findall(r"[ML](\d+) (\d+)V(\d+)", each), int) for each in paths]


def report(tmp_path, verdicts, samples, plots=10):
    def waveform_of(row):
        return Waveform(f"<row {row}>", "<i>.ms", 0, 100.0, samples)

    path = tmp_path / "report.html"
    write_verdict_report(
        path, "", "", verdicts, waveform_of=waveform_of, plots=plots, unused=["<u>"]
    )
    return path.read_text()


def test_a_rare_verdict_and_the_closest_call_are_shown(tmp_path):
    scores = np.append(np.linspace(0.5, 1, 100), [0.7, np.nan])
    verdicts = Verdicts(["common"] * 100 + ["<b>rare", ""], "score", scores, scores)
    page = report(tmp_path, verdicts, np.arange(5.0), plots=4)
    assert re.findall(r"<b>&lt;row (\d+)", page) == ["99", "50", "0", "100"]
    assert "<td>100</td><td>99.0%</td>" in page
    assert not re.search("<b>rare|<i>|<u>", page) and "&lt;u&gt;" in page


def test_one_sample_in_a_million_shows_and_a_gap_stays_empty(tmp_path):
    samples = np.zeros(10**6)
    samples[750_001], samples[:100_000] = 1e308, np.nan
    page = report(tmp_path, Verdicts(["spike"], "score", np.ones(1), np.ones(1)), samples)
    [columns] = outlines(page)
    assert columns[0, 0] == 54 and columns[columns[:, 1] < 88, 0].tolist() == [405]
    assert len(page) < 20_000


@pytest.mark.filterwarnings("ignore:.*LOG not used")
@pytest.mark.parametrize("job", ["detect", "screen", "classify"])
def test_each_job_shows_the_waveform_that_it_judged(job, tmp_path):
    stream = record([40.0], 70, delay_s=1.5).select(component="Z")
    stream += obspy.Trace(np.zeros(50), {"channel": "LOG", "sampling_rate": 1})
    table = getattr(seisjax, job)(stream, out=tmp_path / "out")
    page = (tmp_path / "out" / "report.html").read_text()
    [columns] = outlines(page)
    assert "<b>XX.A..HHZ</b>" in page and "Not judged" in page
    seconds = float(re.search(r" for ([\d.]+) s", page)[1])
    loud = columns[columns[:, 2] - columns[:, 1] > 15, 0]
    assert loud[0] / 540 * seconds == pytest.approx(10 if job == "detect" else 40, abs=0.5)
    if job != "screen":
        assert int(re.search(r'<rect x="(\d+)', page)[1]) == pytest.approx(loud[0], abs=6)
    [score] = table["probability" if job == "classify" else "score"].dropna()
    assert f" {score:.3g}<br>" in page
