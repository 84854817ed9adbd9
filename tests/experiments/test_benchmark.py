import sys

import numpy as np
import obspy
import pytest

from configs.benchmark import get_config
from experiments.benchmark import inputs
from experiments.benchmark import main as benchmark
from experiments.benchmark.measure import time_process
from experiments.datasets.recorded_rates import at_sensor_rates, event_archive
from seisjax.errors import UsageError


def test_chosen_rows_replace_their_namesakes_and_a_miss_is_marked(tmp_path, monkeypatch):
    def measure(part):
        return [
            {"name": part, "baseline": "twin", "value": 20, "unit": "x", "target": 2 * len(part)}
        ]

    monkeypatch.setattr(benchmark, "_measure_apart", measure)
    monkeypatch.setattr(benchmark, "_data", lambda: None)
    header = "| What | Against | Measured | Target | Compile (s) | Detail |\n| --- |"
    (manual := tmp_path / "page.md").write_text(
        f"Top\n{header}\n| audit.run | 1 |\n| x | 2 |\n\nEnd"
    )
    config = get_config()
    config.update(rows="audit,detect.archive", page=str(manual), jobs=("detect", "audit"))
    benchmark.run(config, tmp_path)
    rows = (
        "| audit.run | twin | 20× | at least 18 |  |  |\n"
        "| detect.archive | twin | 20× | at least 28: **missed** |  |  |\n"
    )
    assert (tmp_path / "benchmarks.md").read_text().endswith(rows)
    assert manual.read_text() == f"Top\n{header}\n{rows}| x | 2 |\n\nEnd"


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
