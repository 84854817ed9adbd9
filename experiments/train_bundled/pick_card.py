"""What the two pickers' cards share: the scores, their tables, and other pickers' figures."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from experiments.datasets import local_events
from experiments.harness import data_root
from seisjax.report.markdown import markdown_table
from seisjax.tasks.pick.api import pick

HEADER = ("P 0.01 s", "P 0.1 s", "P 0.5 s", "S 0.1 s", "S 0.5 s", "precision")


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    def text(cell: object) -> object:
        return cell if not isinstance(cell, float) else "" if np.isnan(cell) else f"{cell:.3f}"

    return markdown_table(pd.DataFrame([map(text, row) for row in rows], columns=header)) + "\n"


def figures(scores: pd.DataFrame) -> list[float]:
    p, s, both = (row for _, row in scores.iterrows())
    recalls = [p["recall_0.01s"], p["recall_0.1s"], p["recall_0.5s"]]
    return [*recalls, s["recall_0.1s"], s["recall_0.5s"], both["precision"]]


def published(region: str, name: str) -> list[float]:
    """Another picker's `figures` from the data's own notes; NaN where they give none."""
    notes = data_root() / "local" / "SOURCES.md", data_root() / "MORE-SOURCES.md"
    lines = [line for path in notes for line in path.read_text(encoding="utf-8").splitlines()]
    row = next(line for line in lines if line.startswith(f"| {region} | {name} |"))
    cells = [float(cell.strip() or "nan") for cell in row.split("|")[3:-1]]
    return [np.nan] * (len(HEADER) - len(cells)) + cells


def picks_in(region: str, model: Path) -> pd.DataFrame:
    return pick(local_events.waveforms(region), model=model, independent_files=True, workers=1)


def picks_on_noise(regions: Sequence[str], model: Path) -> tuple[int, float]:
    """The picks on these regions' noise records, and the hours of those."""
    noise = local_events.noise_records(regions)
    files = list(noise["path"].unique())
    picks = pick(files, model=model, independent_files=True, workers=1) if files else ()
    return len(picks), noise["duration_s"].sum() / 3600
