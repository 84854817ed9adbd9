"""`select` over event folders, into a result folder, with one event in memory at a time."""

import collections
import dataclasses
import functools
import os
import shutil
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from seisjax.engine.parallel import run_units
from seisjax.engine.windows import Windows
from seisjax.engine.windows.units import folder_unit
from seisjax.errors import warn
from seisjax.io.events.data import open_event_folder
from seisjax.io.events.folders import EventFolder, find_event_folders
from seisjax.io.stores.outputs import (
    PathLike,
    output_folder,
    resume_folder,
    safe_name,
    write_run_record,
)
from seisjax.io.tables import TableWriter, write_table
from seisjax.report.selection import SelectionReport, sketch
from seisjax.tasks.select.decision import COLUMNS, Columns, select_event
from seisjax.tasks.select.model import ClassChoice, Threshold, digest_of, load_scorers
from seisjax.tasks.select.monitoring import EventStatistics, event_statistics, flag_unusual
from seisjax.tasks.select.scorer import Scorer

_DECIMALS = {"distance_deg": 3, "azimuth_deg": 2}
_SIGNIFICANT_DIGITS = 6


@dataclasses.dataclass(frozen=True)
class Summary:
    statistics: list[EventStatistics]
    commonest_reason: str

    def total(self, field: str) -> int:
        return sum(getattr(row, field) for row in self.statistics)


def select_to_folder(
    paths: Iterable[PathLike],
    out: PathLike,
    *,
    inventory: PathLike | None = None,
    event: PathLike | None = None,
    model: PathLike = "default",
    wave_classes: ClassChoice = None,
    threshold: Threshold = None,
    amplitude_stage: bool = True,
    write_accepted: bool = True,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    flags: Mapping[str, Any] | None = None,
) -> Summary:
    """Writes traces.csv, events.csv, accepted/, report.html and run.json."""
    paths = list(paths)
    scorers = load_scorers(model, wave_classes, threshold)
    digest = digest_of(model)
    thresholds = {name: scorer.threshold for name, scorer in scorers.items()}
    classes = [scorer.wave_class.to_config() for scorer in scorers.values()]
    inputs = [*paths, *(path for path in (inventory, event) if path is not None)]
    with output_folder(out, overwrite=overwrite, inputs=inputs) as staging:
        folders = find_event_folders(paths, inventory, event)
        with run_units(
            functools.partial(_select_folder, scorers, amplitude_stage, write_accepted),
            [folder_unit(folder) for folder in folders],
            settings={"all": [digest, thresholds, classes, amplitude_stage, write_accepted]},
            resume=resume_folder(out),
            workers=workers,
            scheduler=scheduler,
            description="select",
        ) as parts:
            report = SelectionReport(str(model), scorers)
            summary = _assemble(folders, parts, staging, report)
        write_run_record(
            staging,
            "select",
            flags or {},
            model=str(model),
            model_digest=digest,
            thresholds=thresholds,
            wave_classes=classes,
        )
    return summary


def _select_folder(
    scorers: dict[str, Scorer],
    amplitude_stage: bool,
    write_accepted: bool,
    folder: EventFolder,
    part: Path,
) -> None:
    data = open_event_folder(folder)
    if data.problem:
        warn(f"{folder.path}: {data.problem}")
    sketches: dict[str, list[bytes]] = {name: [] for name in scorers}

    def keep_sketches(windows: Windows) -> None:
        sketches[windows.wave_class.name] += sketch(windows.samples, windows.valid)

    rows = select_event(data, scorers, amplitude_stage=amplitude_stage, on_windows=keep_sketches)
    sources = rows.pop("sources")[rows["accepted"]]
    if write_accepted:
        data.records.write_miniseed(sorted({i for ids in sources for i in ids}), part / "accepted")
    drawn = [one for name in scorers for one in sketches[name]]
    np.savez(
        part / "rows.npz",
        allow_pickle=False,
        sketches=np.frombuffer(b"".join(drawn), np.int8),
        sketch_lengths=np.array([len(one) for one in drawn], int),
        depth_km=data.event.depth_km if data.event else np.nan,
        simulated=data.simulated,
        **{name: _storable(column) for name, column in rows.items()},
    )


def _storable(column: np.ndarray) -> np.ndarray:
    return np.array(column.tolist(), str) if column.dtype == object else column


def _assemble(
    folders: list[EventFolder], parts: list[Path], staging: Path, report: SelectionReport
) -> Summary:
    statistics: list[EventStatistics] = []
    reasons: collections.Counter[str] = collections.Counter()
    (staging / "accepted").mkdir()
    with TableWriter(staging / "traces.csv", COLUMNS) as table:
        for folder, part in zip(folders, parts, strict=True):
            with np.load(part / "rows.npz") as stored:
                rows: Columns = dict(stored)
            table.append({name: _for_table(name, rows[name]) for name in COLUMNS})
            statistics += event_statistics(folder.name, rows)
            report.add(folder.name, rows)
            reasons.update(reason.split(" (")[0] for reason in rows["reason"].tolist() if reason)
            if (part / "accepted").is_dir():
                # Links, not moves: the part must stay whole in case this run is killed.
                target = staging / "accepted" / safe_name(folder.name)
                shutil.copytree(part / "accepted", target, copy_function=_link_or_copy)
    flag_unusual(statistics)
    names = [field.name for field in dataclasses.fields(EventStatistics)]
    records = [dataclasses.asdict(row) for row in statistics]
    write_table(staging / "events.csv", records, names)
    report.write(staging / "report.html", records)
    return Summary(statistics, reasons.most_common(1)[0][0] if reasons else "")


def _for_table(name: str, column: np.ndarray) -> Any:
    if column.dtype.kind != "f":
        return column.tolist()
    if name in _DECIMALS:
        return column.round(_DECIMALS[name])
    return np.array([float(f"{value:.{_SIGNIFICANT_DIGITS}g}") for value in column.tolist()])


def _link_or_copy(source: str, target: str) -> None:
    try:
        os.link(source, target)
    except OSError:
        shutil.copyfile(source, target)
