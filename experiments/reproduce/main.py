"""Reproduces all five papers, and writes index.html and papers.md: their claims beside ours.

    python -m experiments.reproduce --config=configs/reproduce.py:full --workdir=DIR

A paper is not run again while its config, its data, the code and its files in DIR are unchanged.
"""

import importlib
import json
import subprocess
import sys
from pathlib import Path

from markupsafe import Markup
from ml_collections import ConfigDict

import seisjax
from experiments import caching, harness
from experiments.reproduce import manual
from experiments.reproduce.manual import Result
from seisjax.errors import InputError, UsageError
from seisjax.report import page

_KEY_FILE = "key.txt"


def run(config: ConfigDict, workdir: Path) -> None:
    if config.manual and (config.size != "full" or config.data):
        raise UsageError("the manual is written from the :full config, with no config.data")
    places = [(config.data, workdir)]
    if config.manual:
        manual.check(Path(config.manual))
        places = [(harness.SHARED, workdir), (harness.SIMULATED, workdir / harness.SIMULATED)]
    # A mistyped name or a missing folder shows now, and not after the first paper's minutes.
    plans = {
        name: [(_config_of(name, config.size, data), folder / name) for data, folder in places]
        for name in config.papers
    }
    results = {
        name: [_result(name, config.size, *plan) for plan in each] for name, each in plans.items()
    }
    parts = [part for each in results.values() for part in _section(each, workdir)]
    title = "Five papers, reproduced" if config.size == "full" else "Smoke test of five papers"
    page.write_page(workdir / "index.html", title, parts)
    (workdir / "papers.md").write_text(manual.markdown(results), encoding="utf-8")
    if config.manual:
        manual.write(Path(config.manual), results)
    print(f"Wrote {workdir / 'index.html'}")


def _config_of(name: str, size: str, data: str) -> ConfigDict:
    """The paper's config, with its data named in a way that holds in any working folder."""
    known = sorted(path.parent.name for path in harness.REPOSITORY.glob("configs/*/quick.py"))
    if name not in known:
        raise UsageError(f"config.papers names {name!r}; expected some of {', '.join(known)}")
    config = importlib.import_module(f"configs.{name}.{size}").get_config()
    config.data = data or config.data
    found = harness.data_of(config)
    paths = ",".join(str(path) for path in (found.path, found.labels) if path)
    config.data = paths if found.kind == harness.OWN else found.kind
    return config


def _result(name: str, size: str, config: ConfigDict, folder: Path) -> Result:
    experiment = importlib.import_module(f"experiments.{name}.main").run
    inputs = caching.key(config, harness.data_of(config), experiment, seisjax)
    stored = folder / _KEY_FILE

    def key() -> str:
        return caching.key(inputs, sorted(set(folder.iterdir()) - {stored}))

    if stored.is_file() and stored.read_text(encoding="utf-8") == key():
        caching.say_reused(name, folder)
    else:
        print(f"Running {name} on {config.data} data", file=sys.stderr)
        _run_paper(name, size, config.data, folder)
        stored.write_text(key(), encoding="utf-8")
    return Result(folder, json.loads((folder / "comparison.json").read_text(encoding="utf-8")))


def _run_paper(name: str, size: str, data: str, folder: Path) -> None:
    flags = [f"--config=configs/{name}/{size}.py", f"--config.data={data}", f"--workdir={folder}"]
    command = [sys.executable, "-m", f"experiments.{name}", *flags]
    if subprocess.run(command, cwd=harness.REPOSITORY).returncode:
        raise InputError(f"{name} failed; the papers before it are kept in {folder.parent}")


def _section(results: list[Result], workdir: Path) -> list[Markup]:
    summaries = [result.summary for result in results]
    parts = [page.heading(summaries[0]["title"])]
    parts += [page.notice(text) for summary in summaries for text in harness.notices(summary)]
    parts.append(page.table(*harness.claim_table(summaries)))
    for folder, summary in results:
        place = folder.relative_to(workdir).as_posix()
        files = {"index.html": "All figures and tables on one page."} | summary["captions"]
        rows = [[page.link(f"{place}/{name}", name), text] for name, text in files.items()]
        parts.append(page.table((place, "What it shows"), rows))
    return parts
