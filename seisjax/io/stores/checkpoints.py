"""Orbax checkpoints of training state, so that a killed run goes on where it stopped."""

import shutil
from pathlib import Path
from typing import TypeVar

import orbax.checkpoint as ocp

State = TypeVar("State")

# The format version is in each step's folder name.
_PREFIX = "v1-step-"


def save_checkpoint(folder: Path, step: int, state: object) -> None:
    """Saves a pytree of arrays. Older steps are removed only after the new one is whole."""
    folder.mkdir(parents=True, exist_ok=True)
    older = _saved_steps(folder)
    if step in older:
        return
    with ocp.StandardCheckpointer() as checkpointer:
        checkpointer.save(folder.resolve() / f"{_PREFIX}{step}", state)
    for old_step in older:
        shutil.rmtree(folder / f"{_PREFIX}{old_step}")


def restore_checkpoint(folder: Path, like: State) -> tuple[int, State]:
    """The latest (step, state), or `(0, like)` if there is none. `like` gives the structure."""
    steps = _saved_steps(folder)
    if not steps:
        return 0, like
    with ocp.StandardCheckpointer() as checkpointer:
        return max(steps), checkpointer.restore(folder.resolve() / f"{_PREFIX}{max(steps)}", like)


def _saved_steps(folder: Path) -> list[int]:
    # Orbax adds a suffix to a folder until it is whole.
    endings = (path.name.removeprefix(_PREFIX) for path in folder.glob(f"{_PREFIX}*"))
    return [int(ending) for ending in endings if ending.isdigit()]
