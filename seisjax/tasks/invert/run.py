"""`invert` over events, each solved as a part of its own."""

import functools
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from seisjax.earth.cache import resolve_model
from seisjax.earth.inversion import Settings
from seisjax.engine.events import map_events
from seisjax.engine.parallel import Columns, read_columns
from seisjax.engine.run import Run
from seisjax.errors import InputError, UsageError, warn
from seisjax.io.events.data import EventData
from seisjax.io.stores.outputs import safe_name
from seisjax.report.inversion import write_archive_report
from seisjax.tasks.invert.choices import REGIONAL, TELESEISMIC, Choices
from seisjax.tasks.invert.judging import Selection
from seisjax.tasks.invert.outputs import write_catalogue, write_solution
from seisjax.tasks.invert.solving import solve

_CPU_S_AN_EVENT = 10.0


def invert_events(run: Run) -> pd.DataFrame:
    """One event's files go in `out`, and an archive's in a subfolder each."""
    options = run.options
    selection = Selection(**run.given("model", "threshold", "amplitude_stage", "use_weights"))
    for name in ("threshold", "class_weights"):
        _check_class_names(name, getattr(options, name))
    earth_model = None if options.earth_model is None else resolve_model(options.earth_model)
    names = (
        [options.wave_classes] if isinstance(options.wave_classes, str) else options.wave_classes
    )
    choices = Choices(
        names,
        earth_model=earth_model,
        **run.given("band_hz", "min_distance_km", "max_distance_km", "magnitude"),
    )
    work = functools.partial(_invert_event, selection, _settings(run), choices, bool(run.folder))
    # A wrong selection model is reported here, before any synthetics are paid for.
    digests = {"selection": selection.digest(), "earth": earth_model and earth_model.fingerprint}
    parts = map_events(run, work, options.stream, seconds=_CPU_S_AN_EVENT, **digests)
    rows = {part: {n: v.item() for n, v in read_columns(part).items()} for part in parts}
    solved = {part: row for part, row in rows.items() if "refusal" not in row}
    refusals = [row["refusal"] for row in rows.values() if "refusal" in row]
    for refusal in refusals if solved else refusals[:-1]:
        warn(refusal)
    if not solved:
        raise InputError(refusals[-1])
    folders = [safe_name(row["event"]) if len(solved) > 1 else "" for row in solved.values()]
    for (part, row), subfolder in zip(solved.items(), folders, strict=True):
        if run.folder:
            shutil.copytree(part / "solution", run.folder / subfolder, dirs_exist_ok=True)
        run.say(_headline(row))
    table = pd.DataFrame(solved.values())
    run.write("solution.csv", table)
    if run.folder and len(solved) > 1:
        files = (part / "solution" / "solution.xml" for part in solved)
        write_catalogue(run.folder / "solution.xml", files)
        write_archive_report(run.folder / "report.html", table, folders, refusals)
    run.say(f"Result: {run.out / 'report.html'}")
    return table


def _headline(row: dict[str, Any]) -> str:
    mechanism = "strike {strike:.0f}, dip {dip:.0f}, rake {rake:.0f}"
    if row["source_type"] in ("explosion", "implosion") and row["isotropic"]:
        mechanism = "{source_type} ({share:.0%} isotropic)"
    return (
        "{event}{mark}: Mw {mw:.2f}, " + mechanism + ", depth {depth_km:.3g} km, misfit "
        "{misfit:.2f}, {stations} stations, model {earth_model}, grade {grade}"
    ).format(mark=" (simulated)" * row["simulated"], share=abs(row["isotropic"]), **row)


def _check_class_names(option: str, value: object) -> None:
    known = (*REGIONAL, *TELESEISMIC)
    if isinstance(value, Mapping) and (unknown := sorted(value.keys() - set(known))):
        raise UsageError(f"--{option} names {', '.join(unknown)}; expected {', '.join(known)}")


def _settings(run: Run) -> Settings:
    options = run.options
    named = run.given("body_weight", "mantle_weight")
    weights = {name.removesuffix("_weight"): weight for name, weight in named.items()}
    try:
        return Settings(
            class_weights={**(options.class_weights or {}), **weights},
            drop_misfits=options.misfit_stage,
            **run.given(
                "half_duration_s", "depth_km", "robust", "seed", "full_tensor", "max_shift_s"
            ),
        )
    except InputError as error:
        raise UsageError(str(error)) from None


def _invert_event(
    selection: Selection,
    settings: Settings,
    choices: Choices,
    writes: bool,
    data: EventData,
    part: Path,
) -> Columns:
    try:
        solution = solve(data, selection, settings, choices)
    except InputError as error:
        return {"refusal": np.array(f"{data.name}: {error}")}
    for message in solution.warnings:
        warn(f"{data.name}: {message}")
    if writes:
        write_solution(solution, part / "solution")
    return {name: np.array(value) for name, value in solution.summary().items()}
