"""`invert` over events, each solved as a part of its own."""

import functools
import hashlib
import pickle
import shutil
from pathlib import Path

import numpy as np
import obspy
import pandas as pd
from obspy.core import event as quakeml

from seisjax.augment.network import SIMULATED
from seisjax.earth.cache import load_modes, resolve_model
from seisjax.earth.inversion import Settings
from seisjax.earth.model import EarthModel
from seisjax.earth.source import TENSOR_NAMES
from seisjax.earth.source_formats import as_obspy_event, cmtsolution_text
from seisjax.engine.events import map_events
from seisjax.engine.parallel import Columns, read_columns
from seisjax.engine.run import Run
from seisjax.errors import InputError, UsageError, warn
from seisjax.io.events.data import EventData
from seisjax.io.stores.outputs import safe_name
from seisjax.io.tables import write_table
from seisjax.report.inversion import write_inversion_report
from seisjax.tasks.invert.solving import NO_SELECTION, Selection, Solution, solve_event
from seisjax.tasks.select.model import digest_of

_CPU_S_AN_EVENT = 10.0


def as_quakeml(solution: Solution) -> obspy.Catalog:
    """The source, with its uncertainties, its quality and any warnings."""
    fit, spread = solution.fit, solution.fit.uncertainty
    event = as_obspy_event(solution.source, solution.name)
    centroid, magnitude = event.origins[1], event.magnitudes[0]
    centroid.evaluation_mode = "automatic"
    centroid.latitude_errors.uncertainty = spread.centroid.latitude
    centroid.longitude_errors.uncertainty = spread.centroid.longitude
    centroid.time_errors.uncertainty = spread.centroid.time_shift_s
    centroid.depth_type = "other" if fit.depth_is_fixed else "from moment tensor inversion"
    if not fit.depth_is_fixed:
        centroid.depth_errors.uncertainty = 1e3 * spread.centroid.depth_km
    magnitude.mag_errors.uncertainty = spread.magnitude
    magnitude.station_count, magnitude.azimuthal_gap = fit.coverage

    moment = event.focal_mechanisms[0].moment_tensor
    moment.category, moment.inversion_type = "teleseismic", "zero trace"
    moment.variance_reduction = 100 * (1 - fit.misfit)
    for name, deviation in zip(TENSOR_NAMES, spread.tensor, strict=True):
        moment.tensor[f"{name}_errors"].uncertainty = float(deviation)
    for name, used in solution.traces[solution.traces.used].groupby("wave_class"):
        stations = {trace_id.rsplit(".", 2)[0] for trace_id in used.trace_id}
        moment.data_used.append(quakeml.DataUsed(f"{name} waves", len(stations), len(used)))
    remarks = [SIMULATED] * solution.simulated + solution.warnings
    event.comments = [quakeml.Comment(text=text, force_resource_id=False) for text in remarks]
    return obspy.Catalog([event], resource_id=f"{event.resource_id}/catalog")


def write_solution(solution: Solution, folder: Path) -> None:
    """CMTSOLUTION, solution.xml, traces.csv and report.html."""
    folder.mkdir(exist_ok=True)
    description = SIMULATED if solution.simulated else "seisjax automatic solution"
    (folder / "CMTSOLUTION").write_text(
        cmtsolution_text(solution.source, solution.name, description), encoding="utf-8"
    )
    as_quakeml(solution).write(str(folder / "solution.xml"), "QUAKEML")
    write_table(folder / "traces.csv", solution.traces)
    write_inversion_report(folder / "report.html", solution)


def invert_events(run: Run) -> pd.DataFrame:
    """One event's files go in `out`, and an archive's in a subfolder each."""
    options = run.options
    selection = Selection(**run.given("model", "threshold", "amplitude_stage", "use_weights"))
    # A wrong selection model is reported before the modes are paid for.
    selection.scorers()
    earth_model = resolve_model(options.earth_model)
    work = functools.partial(
        _invert_event, earth_model, selection, _settings(run), bool(run.folder)
    )
    digests = {
        "selection": options.model == NO_SELECTION or digest_of(options.model),
        "earth": hashlib.sha256(pickle.dumps(earth_model)).hexdigest(),
    }
    parts = map_events(run, work, options.stream, seconds=_CPU_S_AN_EVENT, **digests)
    rows = {part: {n: v.item() for n, v in read_columns(part).items()} for part in parts}
    solved = {part: row for part, row in rows.items() if "refusal" not in row}
    refusals = [row["refusal"] for row in rows.values() if "refusal" in row]
    for refusal in refusals if solved else refusals[:-1]:
        warn(refusal)
    if not solved:
        raise InputError(refusals[-1])
    for part, row in solved.items():
        if run.folder:
            subfolder = safe_name(row["event"]) if len(solved) > 1 else ""
            shutil.copytree(part / "solution", run.folder / subfolder, dirs_exist_ok=True)
        run.say(
            "{event}{mark}: Mw {mw:.2f}, strike {strike:.0f}, dip {dip:.0f}, rake {rake:.0f}, "
            "depth {depth_km:.0f} km, misfit {misfit:.2f}, {stations} stations".format(
                mark=" (simulated)" * row["simulated"], **row
            )
        )
    table = pd.DataFrame(solved.values())
    run.write("solution.csv", table)
    run.say(f"Result: {run.out / ('report.html' if len(table) == 1 else 'solution.csv')}")
    return table


def _settings(run: Run) -> Settings:
    options = run.options
    named = run.given("body_weight", "mantle_weight")
    weights = {name.removesuffix("_weight"): weight for name, weight in named.items()}
    try:
        return Settings(
            class_weights={**(options.class_weights or {}), **weights},
            drop_misfits=options.misfit_stage,
            **run.given("half_duration_s", "depth_km", "robust", "seed"),
        )
    except InputError as error:
        raise UsageError(str(error)) from None


def _invert_event(
    earth_model: EarthModel,
    selection: Selection,
    settings: Settings,
    writes: bool,
    data: EventData,
    part: Path,
) -> Columns:
    try:
        solution = solve_event(data, load_modes(earth_model), selection, settings)
    except InputError as error:
        return {"refusal": np.array(f"{data.name}: {error}")}
    for message in solution.warnings:
        warn(f"{data.name}: {message}")
    if writes:
        write_solution(solution, part / "solution")
    return {name: np.array(value) for name, value in solution.summary().items()}
