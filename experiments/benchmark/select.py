"""`select` against plain ObsPy, and committee training against its twin."""

import dataclasses
import sys
from pathlib import Path

import jax
import numpy as np

from experiments.benchmark import inputs
from experiments.benchmark.measure import Measurement, ProcessCost, time_call, time_process
from experiments.benchmark.whole_command import Race, plain_cost, seisjax_cost
from experiments.datasets.large_inputs import repeated_archive
from experiments.datasets.recorded_rates import at_sensor_rates, event_archive
from seisjax.io.events.records import EventRecords
from seisjax.learn import committee_training
from tests.twins import committee as twin

_ARCHIVE_CHANNELS = 20_000
_EVENTS, _STATIONS = 12, 40
_PLAIN = "a plain ObsPy and NumPy script"
_RACE = Race("select", ("reading", "--stations"), "ObsPy only reading the files", most_gb=1.5)


def sensor_rates(count: int = _EVENTS, turns: int = 2) -> list[Measurement]:
    with inputs.scratch_folder() as scratch:
        (event,), kind = inputs.teleseism(scratch)
        records = at_sensor_rates(event, scratch / "records")
        folder = event_archive(event, records, scratch / "archive", count, _STATIONS)
        seisjax_cost("select", [folder / "event_0"], scratch)
        detail = f"{_STATIONS} stations an event, interpolated from one {kind} event"
        return _RACE.rows(folder, f"{count} events at 20 to 100 Hz", detail, turns=turns)


def tenfold() -> list[Measurement]:
    return sensor_rates(10 * _EVENTS, turns=1)


def regional() -> list[Measurement]:
    with inputs.scratch_folder() as scratch:
        folders, kind = inputs.events(scratch, "events/regional_raw/*", regional=True, events=8)
        cold, warm = (seisjax_cost("select", folders, scratch) for _ in range(2))
        plain = plain_cost("reading", "--stations", folders[0].parent)
    return [
        Measurement(
            "Regional `select`: CPU time",
            _RACE.baseline,
            plain.cpu_s / warm.cpu_s,
            "x",
            compile_s=cold.cpu_s - warm.cpu_s,
            detail=f"{len(folders)} {kind} events: {warm.cpu_s:.1f} s and {warm.peak_gb:.2f} GB "
            f"against {plain.cpu_s:.1f} s",
        )
    ]


def one_hertz() -> list[Measurement]:
    with inputs.scratch_folder() as scratch:
        return _whole_process(scratch)


def training() -> list[Measurement]:
    return [_training()]


def _training() -> Measurement:
    features = np.random.default_rng(0).dirichlet(np.ones(17), 1000).astype(np.float32)
    is_good = features[:, 0] > 0.05
    state = committee_training.init(jax.random.key(0))
    networks = twin.networks_of(state.members)
    ours = time_call(lambda: committee_training.fit(state, features, is_good), 9)
    plain = time_call(lambda: twin.train(networks, features, is_good))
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
    (source,), kind = inputs.teleseism(scratch)
    inventory = next(source.glob("stations.xml*"))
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
        return plain_cost("select", archive, inventory, scratch / "plain")

    # The script would take minutes on the whole archive, and handles each event alike.
    plain_one = min(plain(one) for _ in range(3))
    event_s = (plain(small).wall_s - plain_one.wall_s) / (count // 10 - 1)
    plain_large = plain_one._replace(wall_s=plain_one.wall_s + (count - 1) * event_s)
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
    return [dataclasses.replace(row, detail=f"{kind}; {row.detail}") for row in rows]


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


PARTS = (sensor_rates, tenfold, regional, one_hertz, training)
