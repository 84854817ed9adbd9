"""`select` against a plain ObsPy and NumPy script, and committee training against its twin."""

import dataclasses
import sys
import tempfile
from pathlib import Path

import jax
import numpy as np

from experiments import harness
from experiments.benchmark.measure import Measurement, ProcessCost, time_call, time_process
from experiments.datasets.large_inputs import repeated_archive
from seisjax.io.events.records import EventRecords
from seisjax.learn import committee_training
from tests.twins import committee as twin

_EVENT = "20171119_loyalty_islands"
_ARCHIVE_CHANNELS = 20_000
_PLAIN = "a plain ObsPy and NumPy script"


def run() -> list[Measurement]:
    with tempfile.TemporaryDirectory() as scratch:
        return [_training(), *_whole_process(Path(scratch))]


def _training() -> Measurement:
    inputs = np.random.default_rng(0).dirichlet(np.ones(17), 1000).astype(np.float32)
    is_good = inputs[:, 0] > 0.05
    state = committee_training.init(jax.random.key(0))
    networks = twin.networks_of(state.members)
    ours = time_call(lambda: committee_training.fit(state, inputs, is_good), 9)
    plain = time_call(lambda: twin.train(networks, inputs, is_good))
    return Measurement(
        "Committee training",
        "the NumPy twin",
        plain.wall_s / ours.wall_s,
        "x",
        15,
        compile_s=ours.compile_s,
        detail=f"10 members, 1000 examples: {ours.wall_s:.3f} s against {plain.wall_s:.2f} s",
    )


def _whole_process(scratch: Path) -> list[Measurement]:
    source = harness.data_root() / "global" / _EVENT
    inventory = source / "stations.xml.gz"
    channels = len(EventRecords(source.rglob("*.mseed")).trace_ids)
    count = -(-_ARCHIVE_CHANNELS // channels)
    one, small, large = (
        repeated_archive(source, scratch / f"of_{n}", n) for n in (1, count // 10, count)
    )

    def ours(archive: Path, model: str, *flags: str) -> ProcessCost:
        command = [sys.executable, "-m", "seisjax", "select", str(archive), f"--model={model}"]
        command += [f"--inventory={inventory}", f"--out={scratch / 'out'}", "--overwrite", *flags]
        return time_process(command, JAX_COMPILATION_CACHE_DIR=str(scratch / f"cache_{model}"))

    def plain(archive: Path) -> ProcessCost:
        arguments = map(str, (archive, inventory, scratch / "plain"))
        command = [sys.executable, "-m", "tests.twins.select", *arguments]
        return time_process(command, PYTHONPATH=str(harness.REPOSITORY))

    plain_one, plain_large = min(plain(one) for _ in range(3)), plain(large)
    rows = []
    for model in ("paper", "default"):
        cold = ours(one, model)
        warm, whole = min(ours(one, model) for _ in range(3)), ours(large, model)
        alone, tenth = (ours(archive, model, "--workers=1") for archive in (large, small))
        rows += [
            _speed(f"`select` {model}, one event of {channels} channels", warm, plain_one, 1, cold),
            _speed(f"`select` {model}, {count * channels:,} channels", whole, plain_large, 10),
            dataclasses.replace(
                _speed(f"`select` {model}, the same in one process", alone, plain_large, None),
                waveform_cpu_s=alone.cpu_s / (count * channels),
            ),
            Measurement(
                f"`select` {model}, peak memory",
                "a tenth of the archive",
                alone.peak_gb,
                "GB",
                1.5,
                higher_is_better=False,
                detail=f"{tenth.peak_gb:.2f} GB at a tenth; in one process",
            ),
        ]
    return rows


def _speed(
    name: str,
    ours: ProcessCost,
    plain: ProcessCost,
    target: float | None,
    cold: ProcessCost | None = None,
) -> Measurement:
    return Measurement(
        name,
        _PLAIN,
        plain.wall_s / ours.wall_s,
        "x",
        target,
        compile_s=cold and cold.wall_s - ours.wall_s,
        detail=f"whole process: {ours.wall_s:.1f} s against {plain.wall_s:.1f} s",
    )
