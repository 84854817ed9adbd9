import importlib
import json
import subprocess
import sys

from configs import benchmark as benchmark_config
from experiments import harness
from experiments.benchmark import main as benchmark
from experiments.benchmark.measure import time_process


def test_the_benchmark_page_marks_a_missed_target(tmp_path):
    config = benchmark_config.get_config()
    for job in config.jobs:
        assert callable(importlib.import_module(f"experiments.benchmark.{job}").run)
        row = {"name": job, "baseline": "twin", "value": 20, "unit": "x", "target": 5 * len(job)}
        (tmp_path / f"{job}.json").write_text(json.dumps([row]))
    benchmark.run(config, tmp_path)
    page = (tmp_path / "benchmarks.md").read_text()
    assert "| pick | twin | 20× | at least 20 |" in page
    assert "| select | twin | 20× | at least 30: **missed** |" in page


def test_a_processs_memory_is_its_own():
    assert 0.2 < time_process([sys.executable, "-c", "b'x' * 200_000_000"]).peak_gb < 0.3


def test_a_mistyped_override_fails(tmp_path):
    flags = ["--config=configs/reproduce.py:quick", "--config.sise=full", f"--workdir={tmp_path}"]
    command = [sys.executable, "-m", "experiments.reproduce", *flags]
    done = subprocess.run(command, capture_output=True, text=True, cwd=harness.REPOSITORY)
    assert done.returncode == 2 and "sise" in done.stderr and "Traceback" not in done.stderr
