"""Output folders and files that appear whole or not at all."""

import contextlib
import hashlib
import json
import os
import re
import shutil
import uuid
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import seisjax
from seisjax.errors import InputError, UsageError

PathLike = str | os.PathLike[str]

RUN_RECORD = "run.json"
RUN_FORMAT_VERSION = 1
_MAX_NAME_LENGTH = 120


@contextlib.contextmanager
def output_folder(
    out: PathLike, *, overwrite: bool = False, inputs: Iterable[PathLike] = ()
) -> Iterator[Path]:
    """Yields an empty folder that becomes `out` when the block ends without an error.

    The checks run on entry, so enter before the slow work. On success `resume_folder(out)` is
    removed; after a failure it stays for the rerun.
    """
    target = Path(out).resolve()
    _check_target(target, overwrite, inputs)
    target.parent.mkdir(parents=True, exist_ok=True)
    staging = _sibling(target, f"writing-{uuid.uuid4().hex[:8]}")
    staging.mkdir()
    try:
        yield staging
        _check_target(target, overwrite, ())
        # The old result is only deleted once the new one is in place.
        replaced = _sibling(target, f"replaced-{uuid.uuid4().hex[:8]}")
        if target.exists():
            target.rename(replaced)
        staging.rename(target)
        shutil.rmtree(replaced, ignore_errors=True)
        shutil.rmtree(resume_folder(target), ignore_errors=True)
    finally:
        shutil.rmtree(staging, ignore_errors=True)
        with contextlib.suppress(OSError):
            resume_folder(target).rmdir()  # Only if it holds nothing to resume from.


def resume_folder(out: PathLike) -> Path:
    """Where finished parts and checkpoints of a run into `out` wait. It may not exist yet."""
    return _sibling(Path(out).resolve(), "resume")


@contextlib.contextmanager
def output_file(path: PathLike) -> Iterator[Path]:
    """Yields a name, with the same suffix, whose file replaces `path` on success."""
    target = Path(path)
    staging = target.with_name(f".writing-{uuid.uuid4().hex[:8]}-{target.name}")
    try:
        yield staging
        staging.replace(target)
    finally:
        staging.unlink(missing_ok=True)


def write_run_record(
    folder: Path,
    command: str,
    flags: Mapping[str, Any],
    *,
    model: str | None = None,
    seed: int | None = None,
    **extra: Any,
) -> None:
    """Writes run.json, which also marks the folder as a result that --overwrite may replace."""
    record = {
        "format_version": RUN_FORMAT_VERSION,
        "program": "seisjax",
        "version": seisjax.__version__,
        "command": command,
        "flags": dict(flags),
        "model": model,
        "seed": seed,
        **extra,
    }
    (folder / RUN_RECORD).write_text(json.dumps(record, indent=2, default=str) + "\n")


def command_that_wrote(folder: Path) -> str | None:
    """The command in the folder's run.json, or None if the folder is not one of our results."""
    try:
        record = json.loads((folder / RUN_RECORD).read_text())
    except (OSError, ValueError):
        return None
    ours = isinstance(record, dict) and record.get("program") == "seisjax"
    return record.get("command") if ours else None


def safe_name(text: str) -> str:
    """A file name for a user's id: it stays in its folder, and distinct ids stay distinct."""
    name = re.sub(r"[^\w.+=@-]", "_", text).lstrip(".-")[:_MAX_NAME_LENGTH]
    if name and name == text:
        return name
    return f"{name}_{hashlib.sha256(os.fsencode(text)).hexdigest()[:8]}"


def _sibling(target: Path, role: str) -> Path:
    return target.with_name(f".{target.name}.{role}")


def _check_target(target: Path, overwrite: bool, inputs: Iterable[PathLike]) -> None:
    if Path.cwd().is_relative_to(target):
        raise UsageError(f"{target} holds the working folder. Name a new folder for the output.")
    for path in inputs:
        if Path(path).resolve().is_relative_to(target):
            raise UsageError(f"{target} holds the input {path}. Name another output folder.")
    if not target.exists():
        return
    if not target.is_dir():
        raise UsageError(f"{target} is a file. Name a folder for the output.")
    if not any(target.iterdir()):
        return
    if command_that_wrote(target) is None and not (target / "model.json").exists():
        raise InputError(
            f"{target} holds files that seisjax did not write, so even --overwrite leaves it "
            "alone. Name a new or empty folder."
        )
    if not overwrite:
        raise InputError(f"{target} already holds a result. Pass --overwrite to replace it.")
