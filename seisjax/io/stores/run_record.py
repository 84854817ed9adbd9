"""`run.json`: what made a result folder, and which of its files are the result's."""

import fnmatch
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import seisjax

RUN_RECORD = "run.json"
RUN_FORMAT_VERSION = 1
_MODEL = ("model.json", "weights.npz", "card.md")
_SELECT = ("traces.csv", "events.csv", "report.html", "accepted/*/*.mseed")
_SIMULATED = ("waveforms.mseed", "stations.xml", "CMTSOLUTION", "truth.csv")
_SOLUTION = ("CMTSOLUTION", "solution.xml", "traces.csv", "report.html")
# What each command writes, for a record with no `files`, and for an archive, which outgrows it.
_UNLISTED = {
    "select": _SELECT,
    "invert": ("solution.csv", *_SOLUTION, *(f"*/{name}" for name in _SOLUTION)),
    "synth": ("synthetics.mseed", "stations.xml", "CMTSOLUTION", "traces.csv", "modes.csv"),
    "simulate": (*_SIMULATED, *(f"simulated_*/{name}" for name in _SIMULATED)),
    "encode": ("encodings.npz", "traces.csv", *(f"model/{name}" for name in _MODEL)),
    "search": ("neighbours.csv", "neighbours.png"),
    "pick": ("picks.csv", "picks.xml", "picks_pyocto.csv", "picks_gamma.csv", "channels.csv")
    + ("report.html",),
    "detect": ("triggers.csv", "events.csv", "channels.csv"),
    "screen": ("segments.csv", "accepted.csv", "pairs.csv"),
    "classify": ("classes.csv",),
    "train": (*_MODEL, "scores.csv", "confusion.csv", "history.csv", "validation.csv")
    + ("learning_curve.*", "feature_selection.*"),
    "evaluate": ("summary.csv", "trade_off.csv", "trade_off.png"),
    "demo": ("events/*/*", "result/run.json", *(f"result/{name}" for name in _SELECT)),
    "fetch": ("fetch.csv", ".fetch-v*/*", "*/waveforms/*.mseed", "*/stations/*.xml", "*/event.xml"),
}


def write_run_record(
    folder: Path,
    command: str,
    flags: Mapping[str, Any],
    *,
    model: str | None = None,
    seed: int | None = None,
    **extra: Any,
) -> None:
    """Write it last: it lists the files that --overwrite may remove."""
    record = {
        "format_version": RUN_FORMAT_VERSION,
        "program": "seisjax",
        "version": seisjax.__version__,
        "command": command,
        "flags": dict(flags),
        "model": model,
        "seed": seed,
        **extra,
        "files": [name for name in files_in(folder) if name != RUN_RECORD],
    }
    text = json.dumps(record, indent=2, default=str)
    (folder / RUN_RECORD).write_text(text + "\n", encoding="utf-8")


def read_run_record(folder: Path) -> dict[str, Any]:
    """Empty if the folder is not one of our results."""
    record = _json_object(folder / RUN_RECORD)
    ours = record.get("program") == "seisjax" and isinstance(record.get("command"), str)
    return record if ours else {}


def command_that_wrote(folder: Path) -> str | None:
    return read_run_record(folder).get("command")


def files_in(folder: Path) -> list[str]:
    """Relative paths. A link counts as a file, and is not followed."""
    found = []
    for parent, folders, files in os.walk(folder):
        links = [name for name in folders if os.path.islink(os.path.join(parent, name))]
        prefix = Path(parent).relative_to(folder)
        found += [(prefix / name).as_posix() for name in (*files, *links)]
    return sorted(found)


def our_files(folder: Path) -> list[str]:
    """The files in `folder` that seisjax wrote, with the record that says so last."""
    present = files_in(folder)
    if not (record := read_run_record(folder)):
        author = _json_object(folder / "model.json").get("written_by")
        is_model = isinstance(author, str) and author.startswith("seisjax ")
        return [name for name in reversed(_MODEL) if is_model and name in present]
    listed = record.get("files")
    if isinstance(listed, list) and record["command"] != "fetch":
        ours = set(present).intersection(map(str, listed))
    else:
        patterns = _UNLISTED.get(record["command"].partition(" ")[0], ())
        ours = {name for pattern in patterns for name in fnmatch.filter(present, pattern)}
    return [*sorted(ours - {RUN_RECORD}), RUN_RECORD]


def _json_object(path: Path) -> dict[str, Any]:
    try:
        value = json.loads(path.read_text(encoding="utf-8")) if path.is_file() else None
    except (OSError, ValueError, RecursionError):
        return {}
    return value if isinstance(value, dict) else {}
