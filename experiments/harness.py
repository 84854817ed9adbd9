"""What every experiment binary shares: its flags, its data, and its page of claims."""

import contextlib
import csv
import dataclasses
import json
import os
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np
from absl import app, flags, logging
from matplotlib import font_manager
from ml_collections import ConfigDict, config_flags
from PIL import Image, ImageDraw, ImageFont, ImageOps

from seisjax.engine.compilation import keep_compilations
from seisjax.errors import InputError, UsageError
from seisjax.report import page

REPOSITORY = Path(__file__).resolve().parent.parent
SHARED, SIMULATED, OWN = "shared", "simulated", "own"
SMOKE_NOTICE = (
    "This is a smoke test. It shows that the code runs, at a size too small for its numbers and "
    "figures to mean anything. Use the `full` config for results."
)
_STAMP_PIXELS = 24


@dataclasses.dataclass(frozen=True)
class Claim:
    """One of a paper's figures beside ours, on one kind of data.

    `quantity` names the unit, and with `variant` it is the same on all data, so that runs can be
    joined. The published method comes first, with no `variant`. Changes to it and baselines
    follow under the same `quantity`. `gap` says why ours differs on the project's real records.
    """

    quantity: str
    paper: str
    ours: str
    gap: str = ""
    variant: str = ""


@dataclasses.dataclass(frozen=True)
class Data:
    """What `config.data` names. `path` is None if simulated; `labels` is None unless given."""

    kind: str
    path: Path | None = None
    labels: Path | None = None

    @property
    def simulated(self) -> bool:
        return self.kind == SIMULATED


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
            if "needs" in config.value:
                data_of(config.value)
                _remove_earlier_results(folder)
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
    root = _root()
    if not root.is_dir():
        raise InputError(f"no data at {root}: set SEISJAX_DATA to the folder of real records")
    return root


def _root() -> Path:
    beside, downloaded = REPOSITORY.parent / "shared" / "data", REPOSITORY / "out" / "data"
    return Path(os.environ.get("SEISJAX_DATA") or (beside if beside.is_dir() else downloaded))


def data_of(config: ConfigDict) -> Data:
    """Reads `config.data`: auto, shared, simulated, a PATH of one's own, or PATH,LABELS.

    auto is shared if the project's records have the folder `config.needs`, and else simulated.
    """
    name, needs = config.data, config.get("needs", "")
    if name == "auto":
        # A SEISJAX_DATA that names no folder is a mistake, which `data_root` reports.
        root = data_root() if os.environ.get("SEISJAX_DATA") else _root()
        name = SHARED if (root / needs).is_dir() else SIMULATED
    if name == SHARED and not (data_root() / needs).is_dir():
        raise InputError(f"{data_root()} has no folder {needs}")
    if name in (SHARED, SIMULATED):
        return Data(name, data_root() if name == SHARED else None)
    names = [name] if Path(name).expanduser().exists() else name.rsplit(",", 1)
    for part in names:
        if not part or not Path(part).expanduser().exists():
            raise UsageError(
                f"config.data is auto, shared, simulated, PATH or PATH,LABELS: no path {part!r}"
            )
    return Data(OWN, *(Path(part).expanduser().resolve() for part in names))


def seeds(config: ConfigDict) -> range:
    count = config.simulated_repeats if data_of(config).simulated else config.repeats
    return range(config.seed, config.seed + count)


def ranges_over(config: ConfigDict, what_differs: str) -> str:
    """The sentence of a description that says how many seeds were run."""
    if (count := len(seeds(config))) == 1:
        return "One seed."
    return f"Ranges are over {count} seeds, each with its own {what_differs}."


def spread(values: Iterable[float], digits: int = 0) -> str:
    """The mean and the range of one value for each seed, as in `71 (64 to 79)`. NaN is left out."""
    known = np.array([value for value in values if not np.isnan(value)])
    if not len(known):
        return "none"
    mean, low, high = (f"{value:.{digits}f}" for value in (known.mean(), known.min(), known.max()))
    return mean if low == high else f"{mean} ({low} to {high})"


def write_results(
    workdir: Path,
    config: ConfigDict,
    title: str,
    description: str,
    claims: Sequence[Claim],
    captions: Mapping[str, str],
    main_figures: Sequence[str] = (),
) -> None:
    """Writes a paper's index.html and comparison.json.

    `description` says what data were used, over how many seeds, and what is simulated or
    model-labelled. `captions` maps each PNG and CSV file in `workdir` to its caption. The manual
    shows the `main_figures`. A true `config.smoke` marks the page as a smoke test.
    """
    kind, smoke = data_of(config).kind, bool(config.get("smoke"))
    if kind != SHARED:
        claims = [dataclasses.replace(claim, gap="") for claim in claims]
    summary = {
        "title": title,
        "kind": kind,
        "smoke": smoke,
        "data": description,
        "claims": [dataclasses.asdict(claim) for claim in claims],
        "captions": dict(captions),
        "main_figures": list(main_figures),
    }
    parts = [
        *map(page.notice, notices(summary)),
        page.heading("The paper's claims beside ours"),
        page.table(*claim_table([summary])),
        page.heading("Figures and tables"),
    ]
    mark = " Simulated data." if kind == SIMULATED else ""
    for name, caption in captions.items():
        if name.endswith(".csv"):
            header, *rows = _read_rows(workdir / name)
            parts += [page.paragraph(f"{name}: {caption}{mark}"), page.table(header, rows)]
        else:
            if stamp := ("Smoke test." * smoke + mark).strip():
                _stamp(workdir / name, stamp)
            parts.append(page.image(workdir / name, f"{name}: {caption}{mark}"))
    page.write_page(workdir / "index.html", f"Smoke test: {title}" if smoke else title, parts)
    (workdir / "comparison.json").write_text(json.dumps(summary, indent=2) + "\n", encoding="utf-8")


def notices(summary: Mapping) -> list[str]:
    """What a reader must know before the numbers of a comparison.json."""
    lead = "SIMULATED data" if summary["kind"] == SIMULATED else "Data"
    data = f"The paper's own records are not available. {lead} used here: {summary['data']}"
    return [SMOKE_NOTICE, data] if summary["smoke"] else [data]


def claim_table(summaries: Sequence[Mapping]) -> tuple[list[str], list[list[str]]]:
    """The header and rows for runs of one paper, with a column for each run's kind of data."""
    names = {SHARED: "Ours, real data", SIMULATED: "Ours, simulated", OWN: "Ours, your data"}
    runs = [{(c["quantity"], c["variant"]): c for c in s["claims"]} for s in summaries]
    keys = list(dict.fromkeys(key for run in runs for key in run))
    quantities = [quantity for quantity, _ in keys]
    has_gaps = any(claim["gap"] for run in runs for claim in run.values())
    rows = []
    for key in sorted(keys, key=lambda key: (quantities.index(key[0]), bool(key[1]))):
        first = next(run[key] for run in runs if key in run)
        ours = [run[key]["ours"] if key in run else "not run" for run in runs]
        name = f"↳ {key[1]}" if key[1] and (key[0], "") in keys else ": ".join(filter(None, key))
        rows.append([name, first["paper"], *ours, *[first["gap"]] * has_gaps])
    header = ["Claim", "Paper", *(names[summary["kind"]] for summary in summaries)]
    return header + ["Reason for the gap"] * has_gaps, rows


def _stamp(path: Path, text: str) -> None:
    """Above the picture, so that a figure copied out of its page still says what it is."""
    with Image.open(path) as opened:
        image = ImageOps.expand(opened.convert("RGB"), (0, _STAMP_PIXELS, 0, 0), "white")
    font = ImageFont.truetype(font_manager.findfont("DejaVu Sans"), 0.6 * _STAMP_PIXELS)
    ImageDraw.Draw(image).text((8, 4), text, "firebrick", font)
    image.save(path)


def _remove_earlier_results(folder: Path) -> None:
    """A run on other data may make fewer figures, and one that fails must not leave a page."""
    summary = folder / "comparison.json"
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
        named = json.loads(summary.read_text(encoding="utf-8"))["captions"]
        for name in (*named, "index.html", summary.name):
            (folder / Path(name).name).unlink(missing_ok=True)


def _read_rows(path: Path) -> list[list[str]]:
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.reader(file))
