"""`select` against plain ObsPy, and committee training against its twin."""

from typing import Any

import jax
import numpy as np

from experiments.benchmark import inputs
from experiments.benchmark.measure import Measurement, ProcessCost, time_call
from experiments.benchmark.whole_command import Race, plain_cost, scaled, seisjax_cost
from experiments.datasets.large_inputs import repeated_archive
from experiments.datasets.recorded_rates import at_sensor_rates, event_archive
from seisjax.io.events.records import EventRecords
from seisjax.learn import committee_training
from tests.twins import committee as twin

_ARCHIVE_CHANNELS = 20_000
_STATIONS, _PLAIN_EVENTS = 40, 3
_PLAIN = "a plain ObsPy and NumPy script"
_PAPERS_CLASSES = "--wave_classes=body,mantle,surface"
_RACE = Race(
    "select",
    12,
    "events at 20 to 100 Hz",
    ("reading", "--stations"),
    "ObsPy only reading the files",
    most_gb=1.5,
)


def sensor_rates() -> list[Measurement]:
    with inputs.scratch_folder() as scratch:
        (event,), kind = inputs.teleseism(scratch)
        records = at_sensor_rates(event, scratch / "records")
        return _RACE.rows(
            lambda count: event_archive(event, records, scratch / str(count), count, _STATIONS),
            f"{_STATIONS} stations an event, interpolated from one {kind} event",
            _PAPERS_CLASSES,
        )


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
    """Both models on the three classes that the plain script knows."""
    with inputs.scratch_folder() as scratch:
        (source,), kind = inputs.teleseism(scratch)
        inventory = next(source.glob("stations.xml*"))
        channels = len(EventRecords(source.rglob("*.mseed")).trace_ids)
        count = -(-_ARCHIVE_CHANNELS // channels)
        one, few, large = (
            repeated_archive(source, scratch / str(n), n) for n in (1, _PLAIN_EVENTS, count)
        )
        plain_one, plain_few = (
            plain_cost("select", each, inventory, scratch / "plain").wall_s for each in (one, few)
        )
        plain_large = scaled(plain_one, plain_few, _PLAIN_EVENTS, count)
        rows = []
        for model in ("paper", "default"):
            flags = f"--model={model}", f"--inventory={inventory}", _PAPERS_CLASSES
            cold, warm = (seisjax_cost("select", [one], scratch / model, *flags) for _ in range(2))
            whole = seisjax_cost("select", [large], scratch / model, *flags, "--workers=2")
            name = f"`select` {model}, {count * channels:,} channels at 1 Hz, two workers"
            rows += [
                _speed(
                    f"`select` {model}, one event at 1 Hz",
                    warm,
                    plain_one,
                    f"{channels} {kind} channels",
                    target=1,
                    compile_s=cold.wall_s - warm.wall_s,
                ),
                _speed(
                    name,
                    whole,
                    plain_large,
                    "the script's time scaled",
                    target=10,
                    waveform_cpu_s=whole.cpu_s / (count * channels),
                ),
                Measurement(
                    f"{name}: peak memory",
                    "",
                    whole.peak_gb,
                    "GB",
                    1.5,
                    higher_is_better=False,
                    detail=f"{warm.peak_gb:.2f} GB for one event",
                ),
            ]
    return rows


def training() -> list[Measurement]:
    features = np.random.default_rng(0).dirichlet(np.ones(17), 1000).astype(np.float32)
    is_good = features[:, 0] > 0.05
    state = committee_training.init(jax.random.key(0))
    networks = twin.networks_of(state.members)
    ours = time_call(lambda: committee_training.fit(state, features, is_good), 9)
    plain = time_call(lambda: twin.train(networks, features, is_good))
    return [
        Measurement(
            "Committee training",
            "the NumPy twin",
            plain.wall_s / ours.wall_s,
            "x",
            15,
            compile_s=ours.compile_s,
            detail=f"10 members, 1000 examples: {ours.wall_s:.3f} s against {plain.wall_s:.2f} s",
        )
    ]


def _speed(name: str, ours: ProcessCost, plain_s: float, note: str, **fields: Any) -> Measurement:
    detail = f"{note}: {ours.wall_s:.1f} s against {plain_s:.1f} s"
    ratio = plain_s / ours.wall_s
    return Measurement(f"{name}: wall time", _PLAIN, ratio, "x", detail=detail, **fields)


PARTS = (sensor_rates, regional, one_hertz, training)
