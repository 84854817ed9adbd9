"""How near `seisjax invert` comes to the catalogue or the truth, with and without selection.

python -m experiments.inversion_accuracy --config=configs/inversion_accuracy.py --workdir=DIR
"""

import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from ml_collections import ConfigDict

from experiments import harness
from experiments.inversion_accuracy import regional
from seisjax.augment.simulator import Scenario, simulate_event
from seisjax.earth.cache import load_modes
from seisjax.earth.source import Source, kagan_angle
from seisjax.engine.windows import event_windows
from seisjax.errors import InputError, UsageError
from seisjax.io.events.data import EventData, open_events, open_stream
from seisjax.io.tables import write_table
from seisjax.signal.wave_classes import BODY, MANTLE
from seisjax.tasks.invert.judging import Selection
from seisjax.tasks.invert.teleseismic import solve_event
from seisjax.tasks.synth.run import read_source

METHODS = {name: regional.METHODS[name] for name in ("robust", "plain")}


class Case(NamedTuple):
    """``reference`` is the catalogue's source, or the true one; the inversion never sees it."""

    name: str
    data: EventData
    reference: Source


def real_cases(names: Iterable[str]) -> Iterator[Case]:
    for name in names:
        folder = harness.data_root() / "global" / name
        yield Case(name, next(iter(open_events(folder))), read_source(folder / "CMTSOLUTION"))


def simulated_cases(
    depths_km: Iterable[float], station_count: int, first_seed: int
) -> Iterator[Case]:
    for seed, depth_km in enumerate(depths_km, first_seed):
        event = simulate_event(seed, Scenario(station_count, depth_km=depth_km))
        data = open_stream(event.stream, event.inventory, event.event)
        yield Case(f"simulated_{depth_km:g}km", data, event.source)


def evaluate(
    cases: Iterable[Case],
    selections: Mapping[str, Selection],
    methods: Sequence[str] = tuple(METHODS),
) -> pd.DataFrame:
    """One row for each case, selection and method. A refusal is a row with a ``problem``."""
    catalogue, rows = load_modes(), []
    for name, data, reference in cases:
        windows = event_windows(data, (BODY, MANTLE), evidence=True)
        for label, selection in selections.items():
            for method in methods:
                row = {"event": name, "reference_mw": reference.magnitude}
                row |= {"selection": label, "method": method}
                started = time.process_time()
                try:
                    solution = solve_event(data, catalogue, selection, METHODS[method], windows)
                except InputError as error:
                    rows.append(row | {"problem": str(error)})
                    continue
                source, fit = solution.source, solution.fit
                row |= {
                    "kagan_deg": kagan_angle(source.tensor, reference.tensor),
                    "mw_error": source.magnitude - reference.magnitude,
                    "depth_error_km": source.centroid.depth_km - reference.centroid.depth_km,
                    "misfit": fit.misfit,
                    "windows": int(fit.used.sum()),
                    "kagan_90_deg": fit.uncertainty.kagan_deg,
                    "cpu_s": time.process_time() - started,
                }
                rows.append(
                    row | {"grade": solution.grade, "problem": "; ".join(solution.warnings)}
                )
    return pd.DataFrame(rows).round(3)


def _teleseismic(config: ConfigDict) -> pd.DataFrame:
    selections = {
        model: Selection(model, use_weights=config.use_weights) for model in config.models
    }
    simulated = simulated_cases(config.depths_km, config.station_count, config.seed)
    return evaluate([*real_cases(config.events), *simulated], selections, config.methods)


def run(config: ConfigDict, workdir: Path) -> pd.DataFrame:
    """Writes a table for each of ``config.parts``, and returns them as one."""
    parts = {
        "teleseismic": ("accuracy.csv", _teleseismic),
        "regional": ("regional.csv", regional.evaluate),
        "thinned": ("thinned.csv", regional.thinned),
        "simulated": ("simulated.csv", regional.simulated),
    }
    if unknown := set(config.parts) - parts.keys():
        raise UsageError(f"expected parts among {', '.join(parts)}; got {', '.join(unknown)}")
    tables = []
    for file, measure in (parts[name] for name in config.parts):
        tables.append(measure(config))
        write_table(workdir / file, tables[-1])
        print(
            tables[-1].drop(columns=["problem", "warnings"], errors="ignore").to_string(index=False)
        )
        if "wrong" in tables[-1] and len(totals := regional.summary(tables[-1])):
            print(totals.to_string())
    return pd.concat(tables, ignore_index=True)
