"""Runs every benchmark beside its baseline, and writes benchmarks.md.

    python -m experiments.benchmark --config=configs/benchmark.py --workdir=DIR

Run it on an idle machine. A job is run again only if the code, the data or the machine changed.
"""

import dataclasses
import functools
import importlib
import multiprocessing
import os
import platform
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import jax
import pandas as pd
from ml_collections import ConfigDict

import experiments
import seisjax
from experiments import caching, harness
from experiments.benchmark.measure import Measurement
from seisjax.errors import InputError
from seisjax.report.markdown import markdown_table

LLNL_WAVEFORMS = 279_116_157


def run(config: ConfigDict, workdir: Path) -> None:
    key = caching.key(seisjax, experiments, _machine(), _data())
    measurements = [
        Measurement(**row)
        for job in config.jobs
        for row in caching.record(
            workdir / f"{job}.json", key, functools.partial(_measure_apart, job)
        )
    ]
    tables = [pd.DataFrame(map(table_row, measurements)), archive_cost(measurements)]
    page = "\n\n".join([_machine(), *(markdown_table(t) for t in tables if len(t))]) + "\n"
    (workdir / "benchmarks.md").write_text(page, encoding="utf-8")
    print(page)


def table_row(row: Measurement) -> dict[str, Any]:
    bound = "at least" if row.higher_is_better else "at most"
    target = "" if row.target is None else f"{bound} {row.target:g}"
    unit = "×" if row.unit == "x" else f" {row.unit}"
    return {
        "What": row.name,
        "Against": row.baseline,
        "Measured": f"{float(f'{row.value:.3g}'):g}{unit}",
        "Target": target + (": **missed**" if row.meets_target is False else ""),
        "Compile (s)": "" if row.compile_s is None else f"{row.compile_s:.1f}",
        "Detail": row.detail,
    }


def archive_cost(measurements: list[Measurement]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "From the row": row.name,
            "CPU ms a waveform": f"{1e3 * row.waveform_cpu_s:.2f}",
            "Core-hours for 279 million": f"{LLNL_WAVEFORMS * row.waveform_cpu_s / 3600:.0f}",
        }
        for row in measurements
        if row.waveform_cpu_s is not None
    )


def _measure_apart(job: str) -> list[dict[str, Any]]:
    """A process each, so that no job inherits another's compilations or memory."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measure, job).result()


def _measure(job: str) -> list[dict[str, Any]]:
    jax.config.update("jax_compilation_cache_dir", None)  # Compile times are to be cold.
    rows = importlib.import_module(f"experiments.benchmark.{job}").run()
    return [dataclasses.asdict(row) for row in rows]


def _machine() -> str:
    return (
        f"{os.cpu_count()} {platform.machine()} cores, Python {platform.python_version()}, "
        f"JAX {jax.__version__} on {jax.default_backend()}."
    )


def _data() -> Path | None:
    try:
        return harness.data_root()
    except InputError:
        return None
