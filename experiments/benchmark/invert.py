"""The time to compute PREM's modes, to sum them, and to run `seisjax invert`."""

import os
import sys
import time
from pathlib import Path
from unittest import mock

import numpy as np

from experiments.benchmark import inputs
from experiments.benchmark.measure import Measurement, time_call, time_process
from seisjax.augment.simulator import random_source
from seisjax.earth.cache import load_modes
from seisjax.earth.model import prem
from seisjax.earth.modes import Catalogue, compute_modes
from seisjax.earth.seismograms import velocity_spectra

_STATIONS, _DURATION_S, _INTERVAL_S = 1024, 18000, 16
_EVENTS = ("20150916_illapel", "20170122_bougainville")
_REGIONAL_EVENTS = ("regional_raw/20190716_byron", "regional_labelled/20090407_anchorage")


def _modes() -> Measurement:
    started = time.perf_counter()
    count = len(compute_modes(prem(), 20).table())
    seconds = time.perf_counter() - started
    detail = f"{count:,} modes on one core"
    return Measurement("PREM's modes to 20 mHz", "", seconds, "s", 120, False, detail=detail)


def _dense_sum(catalogue: Catalogue, amplitudes: np.ndarray) -> np.ndarray:
    """One product of all traces with all modes, given each mode's amplitude at each station."""
    table = catalogue.table()
    omega = 2e-3 * np.pi * table.frequency_mhz.to_numpy(np.float32)[:, None]
    phase = omega * np.arange(0, _DURATION_S, _INTERVAL_S, dtype=np.float32)
    return amplitudes @ (
        np.sin(phase) * np.exp(-phase / (2 * table.q.to_numpy(np.float32)[:, None]))
    )


def _summation() -> Measurement:
    catalogue, rng = load_modes(), np.random.default_rng(0)
    source, (latitudes, longitudes) = random_source(rng), rng.uniform(-80, 80, (2, _STATIONS))
    amplitudes = rng.standard_normal((3 * _STATIONS, len(catalogue.table())), np.float32)
    ours = time_call(
        lambda: velocity_spectra(catalogue, source, latitudes, longitudes, _DURATION_S).values
    )
    dense = time_call(lambda: _dense_sum(catalogue, amplitudes))
    return Measurement(
        "Mode summation, CPU time",
        "one NumPy product over all modes, with the amplitudes given",
        dense.cpu_s / ours.cpu_s,
        "x",
        compile_s=ours.compile_s,
        detail=f"{_STATIONS} stations, 5 h: {ours.cpu_s:.2f} s and {dense.cpu_s:.2f} s",
    )


def _command(folder: Path, out: Path) -> list[str]:
    return [sys.executable, "-m", "seisjax", "invert", str(folder), f"--out={out}", "--overwrite"]


def _inversion(folder: Path, out: Path) -> Measurement:
    cost = time_process(_command(folder, out))
    detail = (
        f"the whole command with the modes cached: {cost.cpu_s:.0f} CPU s, {cost.peak_gb:.1f} GB"
    )
    return Measurement(f"`invert` on {folder.name}", "", cost.wall_s, "s", 60, False, detail=detail)


def _regional(folder: Path, scratch: Path) -> Measurement:
    """Twice, starting from an empty cache of Green's functions and compilations."""
    cache = scratch / f"cache-{folder.name}"
    empty = {"SEISJAX_CACHE": str(cache), "JAX_COMPILATION_CACHE_DIR": str(cache / "jax")}
    with mock.patch.dict(os.environ, empty):
        cold, warm = (time_process(_command(folder, scratch / "out")) for _ in range(2))
    detail = (
        f"the whole command: {warm.cpu_s:.0f} CPU s and {warm.peak_gb:.1f} GB, or "
        f"{cold.cpu_s:.0f} CPU s with an empty cache"
    )
    name = f"Regional `invert` on {folder.name}"
    return Measurement(name, "", warm.wall_s, "s", 20, False, detail=detail)


def modes() -> list[Measurement]:
    return [_modes(), _summation()]


def distant() -> list[Measurement]:
    with inputs.scratch_folder() as scratch:
        folders, _ = inputs.events(scratch, *(f"global/{event}" for event in _EVENTS), events=1)
        load_modes()
        return [_inversion(each, scratch / "out") for each in folders]


def regional() -> list[Measurement]:
    with inputs.scratch_folder() as scratch:
        patterns = (f"events/{event}" for event in _REGIONAL_EVENTS)
        folders, _ = inputs.events(scratch, *patterns, regional=True)
        return [_regional(each, scratch) for each in folders]


PARTS = (modes, distant, regional)
