"""The rows that hold a whole command against a plain ObsPy script on the same files."""

import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from experiments import harness
from experiments.benchmark.measure import Measurement, ProcessCost, time_process

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Race(NamedTuple):
    """`rival` is a module of `tests.twins` with its flags; `baseline` says what that does."""

    command: str
    rival: tuple[str, ...]
    baseline: str
    most_gb: float

    def rows(
        self, folder: Path, size: str, detail: str, *, turns: int = 1, waveforms: float = 0
    ) -> list[Measurement]:
        """The sides take `turns`, and each counts with its best."""
        costs = [(self._ours(folder), plain_cost(*self.rival, folder)) for _ in range(turns)]
        ours, plain = (min(side, key=lambda cost: cost.cpu_s) for side in zip(*costs, strict=True))
        floor, two = plain_cost("reading", folder), self._ours(folder, workers=2)
        name = f"`{self.command}`, {size}"
        return [
            Measurement(
                f"{name}: CPU time",
                self.baseline,
                plain.cpu_s / ours.cpu_s,
                "x",
                1,
                detail=f"{detail}: {ours.cpu_s:.1f} s against {plain.cpu_s:.1f} s; ObsPy takes "
                f"{floor.cpu_s:.1f} s to decode the miniSEED alone",
                waveform_cpu_s=ours.cpu_s / waveforms if waveforms else None,
            ),
            Measurement(
                f"{name}: peak memory",
                "",
                ours.peak_gb,
                "GB",
                self.most_gb,
                higher_is_better=False,
                detail=f"in one process; ObsPy holds {plain.peak_gb:.2f} GB",
            ),
            Measurement(
                f"{name}: wall time with two workers",
                "one worker",
                ours.wall_s / two.wall_s,
                "x",
                detail=f"{two.wall_s:.1f} s against {ours.wall_s:.1f} s",
            ),
        ]

    def _ours(self, folder: Path, workers: int = 1) -> ProcessCost:
        return seisjax_cost(self.command, [folder], folder.parent, workers)


def seisjax_cost(
    command: str, paths: Sequence[Path], scratch: Path, workers: int = 1
) -> ProcessCost:
    """Compilations are kept in `scratch`, so only the first call there starts cold."""
    flags = f"--out={scratch / 'out'}", "--overwrite", f"--workers={workers}"
    return time_process(
        [sys.executable, "-m", "seisjax", command, *map(str, paths), *flags],
        JAX_COMPILATION_CACHE_DIR=str(scratch / "compilations"),
        **_ONE_THREAD,
    )


def plain_cost(module: str, *arguments: str | Path) -> ProcessCost:
    folders = filter(None, (str(harness.REPOSITORY), os.environ.get("PYTHONPATH")))
    command = [sys.executable, "-m", f"tests.twins.{module}", *map(str, arguments)]
    return time_process(command, PYTHONPATH=os.pathsep.join(folders), **_ONE_THREAD)
