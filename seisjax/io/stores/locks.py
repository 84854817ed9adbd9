"""Keeps two runs out of one folder. A lock ends with its process, so a kill leaves none."""

import contextlib
import os
import sys
from collections.abc import Iterator
from pathlib import Path

from seisjax.errors import InputError


def work_path(folder: Path, role: str) -> Path:
    """A hidden name for work on `folder`: beside it, or inside if it cannot be replaced."""
    if is_fixed(folder):
        return folder / f".seisjax.{role}"
    return folder.with_name(f".{folder.name}.{role}")


def is_fixed(folder: Path) -> bool:
    return folder.is_dir() and (os.path.ismount(folder) or not os.access(folder.parent, os.W_OK))


@contextlib.contextmanager
def exclusive(folder: str | os.PathLike[str], role: str = "lock") -> Iterator[None]:
    """Holds `folder`, which need not exist yet, or raises if another run does."""
    path = work_path(Path(folder).resolve(), role)
    path.parent.mkdir(parents=True, exist_ok=True)
    while True:
        with open(path, "ab") as file:
            if not _try_lock(file.fileno()):
                raise InputError(
                    f"another run is writing {folder}. Wait for it, or name another folder."
                )
            # The last holder may have removed the file between our opening and locking it.
            if not (path.exists() and os.path.samestat(path.stat(), os.fstat(file.fileno()))):
                continue
            try:
                yield
            finally:
                with contextlib.suppress(OSError):
                    path.unlink()
            return


def _try_lock(descriptor: int) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    except OSError:
        pass  # Some cluster file systems have no locks, which is no reason to refuse them.
    return True
