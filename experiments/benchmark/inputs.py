"""The benchmarks' events: real ones where `SEISJAX_DATA` has them, and simulated ones if not."""

import contextlib
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import seisjax
from experiments import harness
from seisjax.errors import InputError


class Events(NamedTuple):
    """`kind` is "real" or "simulated", for the row's detail."""

    folders: list[Path]
    kind: str


@contextlib.contextmanager
def scratch_folder() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="seisjax-benchmark-") as name:
        yield Path(name)


def events(scratch: Path, *patterns: str, **simulation: Any) -> Events:
    """The folders that match in the real data, or else what `simulate` makes of the keywords."""
    with contextlib.suppress(InputError):
        matches = [sorted(harness.data_root().glob(f"{pattern}/")) for pattern in patterns]
        if all(matches):
            return Events([folder for folders in matches for folder in folders], "real")
    seisjax.simulate(scratch / "simulated", **simulation)
    sources = sorted((scratch / "simulated").rglob("CMTSOLUTION"))
    return Events([source.parent for source in sources], "simulated")


def teleseism(scratch: Path) -> Events:
    """One event with 70 minutes from each of 240 channels."""
    return events(scratch, "global/20171119_loyalty_islands", stations=80, duration_s=3900)
