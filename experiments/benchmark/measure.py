"""Timing and memory measurements, and the row that each benchmark reports."""

import dataclasses
import os
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

import jax

# The length taken for a short-period waveform in the estimate of an archive's cost.
WAVEFORM_S = 100


@dataclasses.dataclass(frozen=True)
class Measurement:
    """`value` is a ratio to `baseline` from the same run (or a size), held against `target`."""

    name: str
    baseline: str
    value: float
    unit: str  # "x" for times faster, or for example "GB", "%" or "s"
    target: float | None = None
    higher_is_better: bool = True
    compile_s: float | None = None
    detail: str = ""  # the sizes and times behind the value
    waveform_cpu_s: float | None = None  # the cost of one waveform, for the estimate of an archive

    @property
    def meets_target(self) -> bool | None:
        if self.target is None:
            return None
        return self.value >= self.target if self.higher_is_better else self.value <= self.target


class Timing(NamedTuple):
    wall_s: float
    cpu_s: float
    compile_s: float  # how much longer the first call took


class ProcessCost(NamedTuple):
    wall_s: float
    cpu_s: float
    peak_gb: float  # of the largest process


def time_call(function: Callable[[], object], repeats: int = 3) -> Timing:
    """The best of `repeats` calls after a first one, waiting for JAX's results each time."""
    walls, cpus = [], []
    for _ in range(repeats + 1):
        wall, cpu = time.perf_counter(), time.process_time()
        jax.block_until_ready(function())
        walls.append(time.perf_counter() - wall)
        cpus.append(time.process_time() - cpu)
    return Timing(min(walls[1:]), min(cpus[1:]), max(walls[0] - min(walls[1:]), 0.0))


def time_process(command: Sequence[str], **environment: str) -> ProcessCost:
    """Runs a whole process, start-up included."""
    start = time.perf_counter()
    # A child's peak memory starts at its parent's, so a small launcher stands between.
    launcher = (
        "import resource, subprocess, sys;"
        "status = subprocess.call(sys.argv[1:], stdout=subprocess.DEVNULL);"
        "used = resource.getrusage(resource.RUSAGE_CHILDREN);"
        "print(used.ru_utime + used.ru_stime, used.ru_maxrss); sys.exit(status)"
    )
    done = subprocess.run(
        [sys.executable, "-S", "-c", launcher, *command],
        # An installed package has its bytecode, as the libraries of the baselines do.
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": ""} | environment,
        capture_output=True,
        text=True,
    )
    if done.returncode:
        raise RuntimeError(f"{' '.join(command)} failed:\n{done.stderr[-2000:]}")
    cpu_s, peak_kb = map(float, done.stdout.split())
    return ProcessCost(time.perf_counter() - start, cpu_s, peak_kb * 1024 / 1e9)
