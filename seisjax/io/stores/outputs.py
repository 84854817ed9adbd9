"""Output folders and files that appear whole or not at all."""

import contextlib
import hashlib
import os
import re
import shutil
import uuid
from collections.abc import Iterable, Iterator
from pathlib import Path

from seisjax.errors import InputError, UsageError, warn
from seisjax.io.stores.locks import exclusive, is_fixed, work_path
from seisjax.io.stores.run_record import (
    RUN_RECORD,
    command_that_wrote,
    files_in,
    our_files,
    write_run_record,
)

__all__ = ["RUN_RECORD", "command_that_wrote", "write_run_record"]

PathLike = str | os.PathLike[str]

_MAX_NAME_LENGTH = 120
# What a file system or a desktop leaves in a folder that is empty to its owner.
_CLUTTER = (".seisjax.", "lost+found", ".DS_Store", ".gitkeep", "Thumbs.db")


@contextlib.contextmanager
def output_folder(
    out: PathLike, *, overwrite: bool = False, inputs: Iterable[PathLike] = ()
) -> Iterator[Path]:
    """Yields an empty folder whose content becomes that of `out` if the block ends well.

    The checks run on entry, so enter before the slow work. Files that the user added to an
    earlier result stay. On success `resume_folder(out)` is removed; else it waits for the rerun.
    """
    target = Path(out).resolve()
    _check_place(target, inputs)
    with exclusive(out, "writer"):
        staging = work_path(target, "writing")
        _put_in_place(target)  # In case a run was killed while it did that.
        for litter in (staging, work_path(target, "replaced")):
            shutil.rmtree(litter, ignore_errors=True)
        _check_content(target, overwrite)
        staging.mkdir()
        try:
            yield staging
            _check_content(target, overwrite)
            staging.rename(work_path(target, "ready"))
            _put_in_place(target)
            shutil.rmtree(resume_folder(target), ignore_errors=True)
        finally:
            shutil.rmtree(staging, ignore_errors=True)
            with contextlib.suppress(OSError):
                resume_folder(target).rmdir()  # Only if it holds nothing to resume from.


def resume_folder(out: PathLike) -> Path:
    """Where finished parts and checkpoints of a run into `out` wait. It may not exist yet."""
    return work_path(Path(out).resolve(), "resume")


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


def safe_name(text: str) -> str:
    """A file name for a user's id: it stays in its folder, and distinct ids stay distinct."""
    name = re.sub(r"[^\w.+=@-]", "_", text).lstrip(".-")[:_MAX_NAME_LENGTH]
    if name and name == text:
        return name
    return f"{name}_{hashlib.sha256(text.encode(errors='surrogateescape')).hexdigest()[:8]}"


def _check_place(target: Path, inputs: Iterable[PathLike]) -> None:
    if Path.cwd().is_relative_to(target):
        raise UsageError(f"{target} holds the working folder. Name a new folder for the output.")
    for path in inputs:
        if Path(path).resolve().is_relative_to(target):
            raise UsageError(f"{target} holds the input {path}. Name another output folder.")
    if target.exists() and not target.is_dir():
        raise UsageError(f"{target} is a file. Name a folder for the output.")


def _check_content(target: Path, overwrite: bool) -> None:
    if not target.exists() or all(name.startswith(_CLUTTER) for name in os.listdir(target)):
        return
    if not our_files(target):
        raise InputError(
            f"{target} holds files that seisjax did not write, so even --overwrite leaves it "
            "alone. Name a new or empty folder."
        )
    if not overwrite:
        raise InputError(f"{target} already holds a result. Pass --overwrite to replace it.")


def _put_in_place(target: Path) -> None:
    """Finishes the way of a result that is "ready". It can go on after a kill at any point."""
    ready, moving, replaced = (work_path(target, role) for role in ("ready", "moving", "replaced"))
    if ready.is_dir():
        old = our_files(target)
        if not is_fixed(target) and len(old) == len(files_in(target)):
            # A folder mounted from the same disk is only found out by trying.
            with contextlib.suppress(OSError):
                if target.exists():
                    target.rename(replaced)
                ready.rename(target)
                shutil.rmtree(replaced, ignore_errors=True)
                return
        for name in old:
            (target / name).unlink()
            with contextlib.suppress(OSError):
                for parent in Path(name).parents[:-1]:
                    (target / parent).rmdir()
        ready.rename(moving)
    for name in sorted(files_in(moving), key=lambda name: name == RUN_RECORD):
        (target / name).parent.mkdir(parents=True, exist_ok=True)
        if os.path.lexists(target / name):
            kept = (target / name).rename(f"{target / name}.kept-{uuid.uuid4().hex[:4]}")
            warn(f"your own {target / name} was in the way, and is now {kept.name}")
        shutil.move(moving / name, target / name)
    shutil.rmtree(moving, ignore_errors=True)
