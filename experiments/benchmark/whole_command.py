"""The rows that hold a whole command against a plain ObsPy script on the same files."""

import os
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from experiments import harness
from experiments.benchmark.measure import Measurement, ProcessCost, time_process

TIMES_LARGER = 10
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Race(NamedTuple):
    """`rival` is a module of `tests.twins` with its flags; `baseline` says what that does.

    The input is `size` `units`, each of which holds `waveforms` for the estimate of an archive.
    """

    command: str
    size: int
    units: str
    rival: tuple[str, ...]
    baseline: str
    most_gb: float
    waveforms: float = 0

    def rows(self, make: Callable[[int], Path], detail: str, *variant: str) -> list[Measurement]:
        """`make` gives a folder of so many units. The flags of `variant` add a row."""
        large_count = TIMES_LARGER * self.size
        one, usual, large = map(make, (1, self.size, large_count))
        self._ours(one)
        ours, two = self._ours(usual), self._ours(usual, "--workers=2")
        plain_one, plain = (plain_cost(*self.rival, each) for each in (one, usual))
        floor_one, floor = (plain_cost("reading", each) for each in (one, usual))
        tenfold = self._ours(large, "--workers=2")
        plain_s, floor_s = (
            scaled(first.cpu_s, second.cpu_s, self.size, large_count)
            for first, second in ((plain_one, plain), (floor_one, floor))
        )
        name = f"`{self.command}`, {self.size} {self.units}"
        large_name = f"`{self.command}`, {large_count} {self.units}, two workers"
        rows = [
            self._time(name, ours, plain.cpu_s, floor.cpu_s, detail),
            self._memory(name, ours, f"ObsPy holds {plain.peak_gb:.2f} GB"),
            Measurement(
                f"{name}: wall time with two workers",
                "one worker",
                ours.wall_s / two.wall_s,
                "x",
                detail=f"{two.wall_s:.1f} s against {ours.wall_s:.1f} s",
            ),
            self._time(large_name, tenfold, plain_s, floor_s, "ObsPy's times scaled", large_count),
            self._memory(large_name, tenfold, f"the run takes {tenfold.wall_s:.0f} s of wall time"),
        ]
        if variant:
            name, other = f"{name}, `{' '.join(variant)}`", self._ours(usual, *variant)
            rows.append(self._time(name, other, plain.cpu_s, floor.cpu_s, detail))
        return rows

    def _ours(self, folder: Path, *flags: str) -> ProcessCost:
        return seisjax_cost(self.command, [folder], folder.parent, *flags)

    def _time(
        self,
        name: str,
        ours: ProcessCost,
        plain_s: float,
        floor_s: float,
        note: str,
        units: int = 0,
    ) -> Measurement:
        waveforms = units * self.waveforms
        return Measurement(
            f"{name}: CPU time",
            self.baseline,
            plain_s / ours.cpu_s,
            "x",
            1,
            detail=f"{note}: {ours.cpu_s:.1f} s against {plain_s:.1f} s; decoding the miniSEED "
            f"alone takes ObsPy {floor_s:.1f} s",
            waveform_cpu_s=ours.cpu_s / waveforms if waveforms else None,
        )

    def _memory(self, name: str, ours: ProcessCost, detail: str) -> Measurement:
        title = f"{name}: peak memory"
        return Measurement(title, "", ours.peak_gb, "GB", self.most_gb, False, detail=detail)


def scaled(one_s: float, some_s: float, some: int, many: int) -> float:
    """The time for `many` of a script that handles each unit alike, from one and from `some`."""
    return one_s + (some_s - one_s) * (many - 1) / (some - 1)


def seisjax_cost(command: str, paths: Sequence[Path], scratch: Path, *flags: str) -> ProcessCost:
    """With one worker unless `flags` differ. Only the first call in `scratch` has to compile."""
    if not any(flag.startswith("--workers=") for flag in flags):
        flags = (*flags, "--workers=1")
    words = [command, *map(str, paths), f"--out={scratch / 'out'}", "--overwrite", *flags]
    return time_process(
        [sys.executable, "-m", "seisjax", *words],
        JAX_COMPILATION_CACHE_DIR=str(scratch / "compilations"),
        **_ONE_THREAD,
    )


def plain_cost(module: str, *arguments: str | Path) -> ProcessCost:
    folders = filter(None, (str(harness.REPOSITORY), os.environ.get("PYTHONPATH")))
    command = [sys.executable, "-m", f"tests.twins.{module}", *map(str, arguments)]
    return time_process(command, PYTHONPATH=os.pathsep.join(folders), **_ONE_THREAD)
