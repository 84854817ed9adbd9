"""What every experiment binary shares: its flags, the data folder, and the comparison page."""

import csv
import dataclasses
import json
import os
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from absl import app, flags, logging
from ml_collections import ConfigDict, config_flags

from seisjax.engine.compilation import keep_compilations
from seisjax.errors import InputError, UsageError
from seisjax.report import page

REPOSITORY = Path(__file__).resolve().parent.parent


@dataclasses.dataclass(frozen=True)
class Comparison:
    """One of a paper's numbers beside ours."""

    quantity: str
    paper: str
    ours: str
    data: str


def main(run: Callable[[ConfigDict, Path], object]) -> None:
    """Calls `run(config, workdir)` from --config, --config.KEY=VALUE and --workdir."""
    config = config_flags.DEFINE_config_file("config", None, "A config file.", lock_config=True)
    workdir = flags.DEFINE_string("workdir", None, "The folder to write.", required=True)
    flags.mark_flag_as_required("config")

    def start(arguments: list[str]) -> None:
        if len(arguments) > 1:
            raise app.UsageError(f"unexpected arguments: {' '.join(arguments[1:])}")
        logging.set_verbosity(logging.WARNING)
        folder = Path(workdir.value).resolve()
        folder.mkdir(parents=True, exist_ok=True)
        keep_compilations(inherited=False)
        try:
            run(config.value, folder)
        except (InputError, UsageError) as error:
            print(f"error: {error}", file=sys.stderr)
            sys.exit(2 if isinstance(error, UsageError) else 1)

    def parse(arguments: list[str]) -> list[str]:
        try:
            return app.parse_flags_with_usage(arguments)
        # ml_collections reports a mistyped override or a missing file with these.
        except (AttributeError, KeyError, OSError, UsageError) as error:
            print(f"error: in --config: {error}", file=sys.stderr)
            sys.exit(2)

    app.run(start, flags_parser=parse)


def data_root() -> Path:
    root = Path(os.environ.get("SEISJAX_DATA", REPOSITORY.parent / "shared" / "data"))
    if not root.is_dir():
        raise InputError(f"no data at {root}: set SEISJAX_DATA, or use a `quick` config")
    return root


def write_paper_page(
    workdir: Path,
    title: str,
    data: str,
    comparisons: Sequence[Comparison],
    captions: Mapping[str, str],
) -> None:
    """Writes index.html and comparison.json.

    `data` says what was used, and what of it is simulated or model-labelled. `captions` maps each
    `figNN.png` and `tableN.csv` in `workdir` to its caption.
    """
    parts = [
        page.notice(f"The paper's own data are not available. Data used here: {data}"),
        page.heading("The paper's numbers beside ours"),
        page.table(["Quantity", "Paper", "Ours", "Data"], map(dataclasses.astuple, comparisons)),
        page.heading("Figures and tables"),
    ]
    for name, caption in captions.items():
        if name.endswith(".csv"):
            header, *rows = _read_rows(workdir / name)
            parts += [page.paragraph(f"{name}: {caption}"), page.table(header, rows)]
        else:
            parts.append(page.image(workdir / name, f"{name}: {caption}"))
    page.write_page(workdir / "index.html", title, parts)
    summary = {
        "title": title,
        "data": data,
        "comparisons": [dataclasses.asdict(row) for row in comparisons],
        "captions": dict(captions),
    }
    (workdir / "comparison.json").write_text(json.dumps(summary, indent=2) + "\n", encoding="utf-8")


def _read_rows(path: Path) -> list[list[str]]:
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.reader(file))
