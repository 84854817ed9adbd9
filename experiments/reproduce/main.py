"""Reproduces all five papers, and writes index.html and papers.md: their numbers beside ours.

    python -m experiments.reproduce --config=configs/reproduce.py:full --workdir=DIR

A paper whose results are in DIR is not run again.
"""

import json
import subprocess
import sys
from pathlib import Path
from typing import Any

import pandas as pd
from markupsafe import Markup
from ml_collections import ConfigDict

from experiments import harness
from seisjax.errors import InputError
from seisjax.report import page
from seisjax.report.markdown import markdown_table

_HEADER = ("Quantity", "Paper", "Ours", "Data")


def run(config: ConfigDict, workdir: Path) -> None:
    summaries = {}
    for paper in config.papers:
        summary = workdir / paper / "comparison.json"
        if not summary.exists():
            flags = [f"--config=configs/{paper}/{config.size}.py", f"--workdir={summary.parent}"]
            command = [sys.executable, "-m", f"experiments.{paper}", *flags]
            if subprocess.run(command, cwd=harness.REPOSITORY).returncode:
                raise InputError(f"{paper} failed; the papers before it are kept in {workdir}")
        summaries[paper] = json.loads(summary.read_text(encoding="utf-8"))
    parts = [part for paper, summary in summaries.items() for part in _section(paper, summary)]
    page.write_page(workdir / "index.html", "Five papers, reproduced", parts)
    (workdir / "papers.md").write_text(
        "\n".join(map(_markdown, summaries.values())), encoding="utf-8"
    )
    print(f"Wrote {workdir / 'index.html'}")


def _rows(summary: dict[str, Any]) -> list[list[str]]:
    return [list(row.values()) for row in summary["comparisons"]]


def _section(paper: str, summary: dict[str, Any]) -> list[Markup]:
    files = [
        [page.link(f"{paper}/{name}", name), text] for name, text in summary["captions"].items()
    ]
    return [
        page.heading(summary["title"]),
        page.paragraph(page.link(f"{paper}/index.html", "All figures and tables on one page")),
        page.paragraph(f"Data: {summary['data']}"),
        page.table(_HEADER, _rows(summary)),
        page.table(("File", "What it shows"), files),
    ]


def _markdown(summary: dict[str, Any]) -> str:
    table = markdown_table(pd.DataFrame(_rows(summary), columns=list(_HEADER)))
    return f"## {summary['title']}\n\nData: {summary['data']}\n\n{table}\n"
