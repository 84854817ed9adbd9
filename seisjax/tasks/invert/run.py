"""`invert` as a command: solutions written to a folder."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import obspy
import pandas as pd
from obspy.core import event as quakeml

from seisjax.augment.network import SIMULATED
from seisjax.earth.cache import ModelChoice
from seisjax.earth.inversion import Settings
from seisjax.earth.source import TENSOR_NAMES
from seisjax.earth.source_formats import as_obspy_event, cmtsolution_text
from seisjax.io.stores.outputs import PathLike, output_folder, safe_name, write_run_record
from seisjax.io.tables import write_table
from seisjax.report.inversion import write_inversion_report
from seisjax.tasks.invert.api import solve_events
from seisjax.tasks.invert.solving import Selection, Solution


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
        cmtsolution_text(solution.source, solution.name, description)
    )
    as_quakeml(solution).write(str(folder / "solution.xml"), "QUAKEML")
    write_table(folder / "traces.csv", solution.traces)
    write_inversion_report(folder / "report.html", solution)


def invert_to_folder(
    paths: Sequence[PathLike],
    out: PathLike,
    *,
    inventory: PathLike | None = None,
    event: PathLike | None = None,
    selection: Selection,
    settings: Settings,
    earth_model: ModelChoice = "prem",
    overwrite: bool = False,
    flags: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """One event's files go in ``out``; an archive's in a subfolder each. Returns solution.csv."""
    inputs = [*paths, *(path for path in (inventory, event) if path is not None)]
    with output_folder(out, overwrite=overwrite, inputs=inputs) as folder:
        rows = []
        for solution in solve_events(
            list(paths), inventory, event, selection, settings, earth_model
        ):
            write_solution(solution, folder / safe_name(solution.name))
            rows.append(solution.summary())
        if len(rows) == 1:
            # Moved aside first, as the event may be named like one of its files.
            only = next(folder.iterdir()).rename(folder / ".event")
            for file in only.iterdir():
                file.rename(folder / file.name)
            only.rmdir()
        table = pd.DataFrame(rows)
        write_table(folder / "solution.csv", table)
        write_run_record(
            folder, "invert", flags or {}, model=str(selection.model), seed=settings.seed
        )
    return table
