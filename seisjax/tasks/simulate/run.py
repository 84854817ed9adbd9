"""Writes simulated event folders."""

import dataclasses
from pathlib import Path

import pandas as pd

from seisjax.augment.network import SIMULATED
from seisjax.augment.simulator import Scenario, SimulatedEvent, simulate_event
from seisjax.earth.source_formats import cmtsolution_text
from seisjax.io.stores.outputs import PathLike, output_folder, write_run_record
from seisjax.io.tables import write_table

DEMO_SCENARIO = Scenario(station_count=40, magnitude=7.2, depth_km=35.0, fault_share=0.25)


def write_event_folder(simulated: SimulatedEvent, folder: Path) -> None:
    """waveforms.mseed, stations.xml, CMTSOLUTION (the true source) and truth.csv."""
    folder.mkdir(parents=True, exist_ok=True)
    simulated.stream.write(str(folder / "waveforms.mseed"), "MSEED", encoding="STEIM1")
    simulated.inventory.write(str(folder / "stations.xml"), "STATIONXML")
    (folder / "CMTSOLUTION").write_text(cmtsolution_text(simulated.source, "SIMULATED", SIMULATED))
    write_table(folder / "truth.csv", simulated.truth)


def simulate(
    out: PathLike,
    *,
    events: int = 1,
    seed: int = 0,
    scenario: Scenario = DEMO_SCENARIO,
    overwrite: bool = False,
) -> pd.DataFrame:
    """Writes one simulated event folder, or an archive of several, and returns the truth."""
    tables = []
    with output_folder(out, overwrite=overwrite) as folder:
        for event_seed in range(seed, seed + events):
            name = f"simulated_{event_seed:04d}" if events > 1 else ""
            simulated = simulate_event(event_seed, scenario)
            write_event_folder(simulated, folder / name)
            tables.append(simulated.truth.assign(event=name or Path(out).resolve().name))
        settings = dataclasses.asdict(scenario) | {"events": events}
        write_run_record(folder, "simulate", settings, seed=seed, simulated=True)
    return pd.concat(tables, ignore_index=True)
