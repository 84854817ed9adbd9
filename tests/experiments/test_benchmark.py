import sys

import numpy as np
import obspy
import pytest
from ml_collections import ConfigDict

from configs.benchmark import get_config
from experiments import harness
from experiments.benchmark import inputs
from experiments.benchmark import main as benchmark
from experiments.benchmark.measure import time_process
from experiments.benchmark.whole_command import scaled
from experiments.datasets.recorded_rates import at_sensor_rates, event_archive
from seisjax.errors import UsageError

HEADER = "| What | Against | Measured | Target | Compile (s) | Detail |\n| --- |"
TOP = f"Prose\n{benchmark.MARK}\n"


@pytest.fixture
def config(tmp_path, monkeypatch):
    def measure(part):
        row = {"name": part, "baseline": "twin", "value": 20, "unit": "x"}
        return [row | {"target": 2 * len(part)}]

    monkeypatch.setattr(benchmark, "_measure_apart", measure)
    monkeypatch.setattr(benchmark.caching, "key", lambda *_: "key")
    (tmp_path / "page.md").write_text(f"{TOP}{HEADER}\n| audit.run | 1 |\n| x | 2 |\n")
    return ConfigDict(get_config().to_dict() | {"manual": str(tmp_path / "page.md")})


def test_chosen_rows_replace_their_namesakes_and_a_miss_is_marked(tmp_path, config):
    config.rows = "audit,detect.archive"
    benchmark.run(config, tmp_path)
    rows = (
        "| audit.run | twin | 20× | at least 18 |  |  |\n"
        "| detect.archive | twin | 20× | at least 28: **missed** |  |  |\n"
    )
    assert (tmp_path / "benchmarks.md").read_text().endswith(rows)
    assert (tmp_path / "page.md").read_text() == f"{TOP}{HEADER}\n{rows}| x | 2 |\n"


def test_a_whole_run_leaves_no_old_row(tmp_path, config):
    benchmark.run(config, tmp_path)
    results = (tmp_path / "benchmarks.md").read_text()
    assert (tmp_path / "page.md").read_text() == f"{TOP}\n{results}"


def test_a_part_that_fails_is_named_and_costs_no_other(tmp_path, config, monkeypatch):
    works = benchmark._measure_apart
    monkeypatch.setattr(
        benchmark, "_measure_apart", lambda part: 1 / (part != "audit.run") and works(part)
    )
    with pytest.raises(RuntimeError, match="could not measure audit.run;"):
        benchmark.run(config, tmp_path)
    page = (tmp_path / "page.md").read_text()
    assert "| sweep.run | twin |" in page and "| audit.run | 1 |" in page


def test_only_a_page_with_the_mark_is_written(tmp_path, config):
    assert benchmark.MARK in (harness.REPOSITORY / "docs" / "benchmarks.md").read_text()
    (tmp_path / "page.md").write_text("My notes")
    with pytest.raises(UsageError, match="must name a page with the line"):
        benchmark.run(config, tmp_path)


def test_a_scripts_start_is_counted_once_when_its_time_is_scaled():
    assert scaled(one_s=3.5, some_s=5.0, some=4, many=40) == 3 + 40 * 0.5


def test_every_job_has_parts_and_an_unknown_one_is_named():
    config = get_config()
    assert {part.split(".")[0] for part in benchmark.chosen_parts(config)} == set(config.jobs)
    config.rows = "detect.tenfol"
    with pytest.raises(UsageError, match="among detect.archive.*got detect.tenfol$"):
        benchmark.chosen_parts(config)


def test_without_data_the_events_are_simulated_and_can_be_made_fast(tmp_path, monkeypatch):
    monkeypatch.setenv("SEISJAX_DATA", str(tmp_path / "none"))
    (event,), kind = inputs.events(tmp_path, "global/*", regional=False, stations=3, duration_s=900)
    records = at_sensor_rates(event, tmp_path / "records")
    assert kind == "simulated"
    assert {t.stats.sampling_rate for t in obspy.read(records / "*")} == {20, 40, 100}
    folder = event_archive(event, records, tmp_path / "archive", 2, 2) / "event_1"
    recorded = np.unique([trace.id for trace in obspy.read(folder / "waveforms" / "*")])
    listed = obspy.read_inventory(folder / "stations.xml").get_contents()["channels"]
    assert len(listed) == 6 and sorted(listed) == recorded.tolist()


def test_a_processs_memory_is_its_own():
    assert 0.2 < time_process([sys.executable, "-c", "b'x' * 200_000_000"]).peak_gb < 0.3
