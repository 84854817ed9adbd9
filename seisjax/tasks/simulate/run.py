"""Writes simulated event folders."""

import dataclasses
from pathlib import Path

import pandas as pd

from seisjax.augment.network import SIMULATED
from seisjax.augment.simulator import REGIONAL, Scenario, SimulatedEvent, simulate_event
from seisjax.earth.source_formats import cmtsolution_text
from seisjax.engine.run import Run
from seisjax.errors import InputError, UsageError
from seisjax.io.tables import write_table

DEMO_SCENARIO = Scenario(station_count=40, magnitude=7.2, depth_km=35.0, fault_share=0.25)


def write_event_folder(simulated: SimulatedEvent, folder: Path) -> None:
    """waveforms.mseed, stations.xml, CMTSOLUTION (the true source) and truth.csv."""
    folder.mkdir(parents=True, exist_ok=True)
    simulated.stream.write(str(folder / "waveforms.mseed"), "MSEED", encoding="STEIM1")
    simulated.inventory.write(str(folder / "stations.xml"), "STATIONXML")
    (folder / "CMTSOLUTION").write_text(
        cmtsolution_text(simulated.source, "SIMULATED", SIMULATED), encoding="utf-8"
    )
    write_table(folder / "truth.csv", simulated.truth)


def simulate_events(run: Run) -> pd.DataFrame:
    count, first_seed, scenario = run.options.events, run.options.seed, scenario_of(run)
    tables = []
    for seed in range(first_seed, first_seed + count):
        name = f"simulated_{seed:04d}" if count > 1 else ""
        simulated = simulate_event(seed, scenario)
        write_event_folder(simulated, run.output / name)
        tables.append(simulated.truth.assign(event=name or run.out.resolve().name))
    truth = pd.concat(tables, ignore_index=True)
    run.facts |= {"simulated": True, "scenario": dataclasses.asdict(scenario)}
    run.say(f"{len(truth)} simulated channels, {(truth.fault != '').sum()} with a fault: {run.out}")
    return truth


def scenario_of(run: Run) -> Scenario:
    options = run.options
    given = run.given(*(field.name for field in dataclasses.fields(Scenario)))
    if options.stations is not None:
        given["station_count"] = options.stations
    if faults := options.faults:
        given["fault_kinds"] = tuple(faults.split(",") if isinstance(faults, str) else faults)
    if given.pop("regional", False):
        usual = REGIONAL
    else:
        usual = Scenario() if given or run.on_command_line else DEMO_SCENARIO
    try:
        return dataclasses.replace(options.scenario or usual, **given)
    except InputError as error:
        raise UsageError(str(error)) from None
