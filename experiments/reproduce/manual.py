"""The experiments' claims as Markdown, and the part of the manual's page that holds them."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from PIL import Image

from experiments import harness
from seisjax.errors import UsageError
from seisjax.report.markdown import markdown_table

MARK = "<!-- `make papers-page` writes all that follows. -->"
_IMAGE_SIZE, _IMAGE_COLOURS = (760, 620), 48
_DATA_NAMES = {harness.SHARED: "Real", harness.SIMULATED: "Simulated", harness.OWN: "Your"}


class Result(NamedTuple):
    """One run of one paper: its folder, and what its comparison.json holds."""

    folder: Path
    summary: dict[str, Any]


Results = Mapping[str, Sequence[Result]]


def markdown(results: Results) -> str:
    return "\n".join(map(_section, results.values()))


def check(page: Path) -> None:
    if not page.is_file() or MARK not in page.read_text(encoding="utf-8"):
        raise UsageError(f"config.manual must name a page with the line {MARK}, and {page} is none")


def write(page: Path, results: Results) -> None:
    """Keeps the page down to `MARK`. Each paper's first run gives its figures."""
    check(page)
    blocks = [page.read_text(encoding="utf-8").split(MARK)[0] + MARK + "\n"]
    for paper, runs in results.items():
        blocks.append(_section(runs))
        folder, summary = runs[0]
        for name in summary["main_figures"]:
            image, caption = f"images/{paper}_{name}", summary["captions"][name]
            _shrink(folder / name, page.parent / image)
            label = re.sub(r"^fig0?", "Fig. ", Path(name).stem)
            label += f", from the run on {_DATA_NAMES[summary['kind']].lower()} data"
            blocks.append(f"**{label}.** {caption}\n\n![{label}]({image})\n")
    page.write_text("\n".join(blocks), encoding="utf-8")


def _section(runs: Sequence[Result]) -> str:
    summaries = [run.summary for run in runs]
    header, rows = harness.claim_table(summaries)
    blocks = [
        f"## {summaries[0]['title']}",
        *[harness.SMOKE_NOTICE] * any(summary["smoke"] for summary in summaries),
        markdown_table(pd.DataFrame(rows, columns=header)),
        *map(_data_line, summaries),
    ]
    return "\n\n".join(blocks) + "\n"


def _data_line(summary: Mapping[str, Any]) -> str:
    text = summary["data"]
    return f"**{_DATA_NAMES[summary['kind']]} data.** {text[:1].upper()}{text[1:]}"


def _shrink(source: Path, target: Path) -> None:
    with Image.open(source) as opened:
        image = opened.convert("RGB")
    image.thumbnail(_IMAGE_SIZE, Image.Resampling.LANCZOS)
    target.parent.mkdir(exist_ok=True)
    image.quantize(_IMAGE_COLOURS, Image.Quantize.FASTOCTREE).save(target, optimize=True)
