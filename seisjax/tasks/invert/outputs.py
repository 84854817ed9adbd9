"""A solution's files, and an archive's catalogue."""

from collections.abc import Iterable
from pathlib import Path

import obspy
from lxml import etree
from obspy.core import event as quakeml

from seisjax.augment.network import SIMULATED
from seisjax.earth import source as sources
from seisjax.earth.regional import RegionalFit
from seisjax.earth.source_formats import as_obspy_event, cmtsolution_text
from seisjax.io.tables import write_table
from seisjax.report.inversion import write_inversion_report
from seisjax.tasks.invert.solution import Solution

_EVENT_TYPES = {"explosion": "explosion", "implosion": "collapse", "force": "other event"}


def as_quakeml(solution: Solution) -> obspy.Catalog:
    """The source, with its uncertainties, its grade and any warnings."""
    fit, spread = solution.fit, solution.fit.uncertainty
    is_regional = isinstance(fit, RegionalFit)
    event = as_obspy_event(solution.source, solution.name)
    if solution.source_type in _EVENT_TYPES:
        event.event_type = _EVENT_TYPES[solution.source_type]
        event.event_type_certainty = "suspected"
    centroid, magnitude = event.origins[1], event.magnitudes[0]
    centroid.evaluation_mode, centroid.epicenter_fixed = "automatic", is_regional
    if not is_regional:
        centroid.latitude_errors.uncertainty = spread.centroid.latitude
        centroid.longitude_errors.uncertainty = spread.centroid.longitude
    centroid.time_errors.uncertainty = spread.centroid.time_shift_s
    centroid.depth_type = "other" if fit.depth_is_fixed else "from moment tensor inversion"
    if not fit.depth_is_fixed:
        centroid.depth_errors.uncertainty = 1e3 * spread.centroid.depth_km
    magnitude.mag_errors.uncertainty = spread.magnitude
    magnitude.station_count, magnitude.azimuthal_gap = fit.coverage

    moment = event.focal_mechanisms[0].moment_tensor
    moment.category = "regional" if is_regional else "teleseismic"
    moment.inversion_type = "general" if solution.settings.full_tensor else "zero trace"
    moment.variance_reduction = 100 * (1 - fit.misfit)
    if solution.settings.full_tensor:
        moment.iso = abs(sources.isotropic_share(solution.source.tensor))
        moment.double_couple *= 1 - moment.iso
        moment.clvd = 1 - moment.iso - moment.double_couple
    for name, deviation in zip(sources.TENSOR_NAMES, spread.tensor, strict=True):
        moment.tensor[f"{name}_errors"].uncertainty = float(deviation)
    for name, used in solution.traces[solution.traces.used].groupby("wave_class"):
        stations = {trace_id.rsplit(".", 2)[0] for trace_id in used.trace_id}
        band_hz = solution.windows[str(name)].wave_class.corner_frequencies_hz[1:3]
        low_hz, high_hz = solution.band_hz if is_regional else band_hz
        kind = "combined" if is_regional else f"{name} waves"
        moment.data_used.append(
            quakeml.DataUsed(kind, len(stations), len(used), 1 / high_hz, 1 / low_hz)
        )
    remarks = [SIMULATED] * solution.simulated + [*solution.warnings, f"grade {solution.grade}"]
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


def write_catalogue(path: Path, files: Iterable[Path]) -> None:
    """Joins the events of our own QuakeML files. Two in one second get different identifiers."""
    root, seen = None, set()
    for number, file in enumerate(files):
        text = file.read_bytes()
        stem = etree.fromstring(text)[0][0].get("publicID").removesuffix("/event")
        if stem in seen:
            text = text.replace(stem.encode(), f"{stem}-{number}".encode())
        seen.add(stem)
        if root is None:
            root = etree.fromstring(text)
            root[0].set("publicID", "smi:local/seisjax/catalog")
        else:
            root[0].append(etree.fromstring(text)[0][0])
    path.write_bytes(etree.tostring(root, xml_declaration=True, encoding="utf-8"))
