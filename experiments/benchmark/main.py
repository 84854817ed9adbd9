"""Runs every benchmark beside its baseline, and writes benchmarks.md.

    python -m experiments.benchmark --config=configs/benchmark.py --workdir=DIR

Run it on an idle machine. A part is run again only if the code, the data or the machine changed.
"""

import dataclasses
import functools
import importlib
import importlib.util
import itertools
import multiprocessing
import os
import platform
import sys
import time
import traceback
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import jax
import pandas as pd
from ml_collections import ConfigDict

import experiments
import seisjax
from experiments import caching, harness
from experiments.benchmark import JOBS
from experiments.benchmark.measure import Measurement
from seisjax.errors import InputError, UsageError
from seisjax.report.markdown import markdown_table

LLNL_WAVEFORMS = 279_116_157
MARK = "<!-- What follows is written by experiments.benchmark. -->"


def run(config: ConfigDict, workdir: Path) -> None:
    parts, key = chosen_parts(config), caching.key(seisjax, experiments, _machine(), _data())
    manual = Path(config.manual) if config.manual else None
    if manual:
        _above_mark(manual)
    measurements: list[Measurement] = []
    failed = []
    for part in parts:
        started, measure = time.perf_counter(), functools.partial(_measure_apart, part)
        try:
            rows = caching.record(workdir / f"{part}.json", key, measure)
        # The other parts are still worth their minutes.
        except Exception:
            traceback.print_exc()
            failed.append(part)
            continue
        print(f"Measured {part} in {time.perf_counter() - started:.0f} s", file=sys.stderr)
        measurements += [Measurement(**row) for row in rows]
        # After each part, so that a run that is stopped leaves what it has.
        (workdir / "benchmarks.md").write_text(_markdown(measurements), encoding="utf-8")
        if manual:
            page = functools.reduce(with_rows, _tables(measurements), manual.read_text("utf-8"))
            manual.write_text(page, encoding="utf-8")
    print(_markdown(measurements))
    if failed:
        raise RuntimeError(f"could not measure {', '.join(failed)}; see the errors above")
    if manual and not config.rows and set(config.jobs) == set(JOBS):
        page = f"{_above_mark(manual)}{MARK}\n\n{_markdown(measurements)}"
        manual.write_text(page, encoding="utf-8")


def chosen_parts(config: ConfigDict) -> list[str]:
    """Names such as `detect.archive`, for the jobs and parts that `config.rows` lists."""
    parts = [f"{job}.{name}" for job in config.jobs for name in _parts_of(job)]
    wanted = config.rows.replace(",", " ").split() or list(config.jobs)
    found = [[part for part in parts if name in (part, part.split(".")[0])] for name in wanted]
    if not found or not all(found):
        raise UsageError(f"expected rows among {', '.join(parts)}; got {', '.join(wanted)}")
    return list(dict.fromkeys(part for group in found for part in group))


def with_rows(page: str, table: str) -> str:
    """The page with these rows in its table of the same columns, in place of their namesakes."""
    lines, (header, _, *rows) = page.split("\n"), table.split("\n")
    if header not in lines:
        return f"{page.rstrip()}\n\n{table}\n"
    first = lines.index(header) + 2
    old = list(itertools.takewhile(lambda line: line.startswith("|"), lines[first:]))
    names, merged = [row.split(" | ")[0] for row in old], list(old)
    place = len(old)
    for row in rows:
        if (name := row.split(" | ")[0]) not in names:
            names.insert(place, name)
            merged.insert(place, row)
        place = names.index(name) + 1
        merged[place - 1] = row
    return "\n".join([*lines[:first], *merged, *lines[first + len(old) :]])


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


def _tables(measurements: list[Measurement]) -> list[str]:
    tables = pd.DataFrame(map(table_row, measurements)), archive_cost(measurements)
    return [markdown_table(table) for table in tables if len(table)]


def _markdown(measurements: list[Measurement]) -> str:
    titles = f"## Results\n\n{_machine()}", "## Cost of a large archive"
    tables = zip(titles, _tables(measurements), strict=False)
    return "\n".join(f"{title}\n\n{table}\n" for title, table in tables)


def _above_mark(manual: Path) -> str:
    top, mark, _ = (manual.read_text("utf-8") if manual.is_file() else "").partition(MARK)
    if not mark:
        raise UsageError(f"config.manual must name a page with the line {MARK}, not {manual}")
    return top


def _parts_of(job: str) -> dict[str, Callable[[], list[Measurement]]]:
    """A job's module lists its `PARTS`, or has one `run`."""
    name = f"experiments.benchmark.{job}"
    if not importlib.util.find_spec(name):
        raise UsageError(f"there is no benchmark of {job!r}")
    module = importlib.import_module(name)
    return {part.__name__: part for part in getattr(module, "PARTS", None) or [module.run]}


def _measure_apart(part: str) -> list[dict[str, Any]]:
    """A process each, so that no part inherits another's compilations or memory."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measure, part).result()


def _measure(part: str) -> list[dict[str, Any]]:
    jax.config.update("jax_compilation_cache_dir", None)  # Compile times are to be cold.
    job, name = part.split(".")
    return [dataclasses.asdict(row) for row in _parts_of(job)[name]()]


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
