"""Runs a grid or random sweep over the committee, the autoencoder, the picker or the trigger.

    python -m experiments.sweep --config=configs/sweep/committee.py --workdir=DIR

Writes sweep.csv and sweep.png. A rerun into the same folder does only the points that are missing.
"""

import importlib
from pathlib import Path

import jax
import numpy as np
from ml_collections import ConfigDict

from experiments.sweep.runner import Result, complete, run_sweep
from experiments.sweep.subject import Subject
from seisjax.errors import UsageError
from seisjax.io.stores.outputs import output_file
from seisjax.io.tables import write_table
from seisjax.learn.sweep import Point, grid_points, random_points

MODELS = ("committee", "autoencoder", "picker", "trigger")


def run(config: ConfigDict, workdir: Path) -> None:
    if config.model not in MODELS:
        raise UsageError(f"expected config.model among {', '.join(MODELS)}, got {config.model!r}")
    if config.data not in ("simulated", "shared"):
        raise UsageError(f"expected config.data as simulated or shared, got {config.data!r}")
    if min(config.count, config.width, config.points_per_save, config.cpu_devices) < 0:
        raise UsageError("expected count, width, points_per_save and cpu_devices of zero or more")
    declared = declared_points(config)
    start_devices(config)
    subject = importlib.import_module(f"experiments.sweep.{config.model}").SUBJECT
    points = [complete(subject, point) for point in declared]
    data, description = subject.load(config.data == "shared")
    results = run_sweep(
        subject,
        data,
        points,
        workdir / "points",
        width=config.width,
        points_per_save=config.points_per_save,
    )
    if jax.process_index() == 0:
        report(subject, points, results, workdir, f"{config.model}, on {description}")


def declared_points(config: ConfigDict) -> list[Point]:
    fixed, grid, ranges = (config[part].to_dict() for part in ("fixed", "grid", "random"))
    names = [*fixed, *grid, *ranges]
    if repeated := {name for name in names if names.count(name) > 1}:
        raise UsageError(f"{', '.join(repeated)} is in more than one of fixed, grid and random")
    for name, values in (grid | ranges).items():
        if not isinstance(values, list | tuple | range) or not values:
            raise UsageError(f"expected {name} as a tuple that is not empty, got {values!r}")
    if bool(ranges) != bool(config.count):
        raise UsageError("config.random and config.count go together: give both or neither")
    drawn = random_points(ranges, config.count, config.seed) if ranges else [{}]
    return [fixed | point | cell for point in drawn for cell in grid_points(grid)]


def start_devices(config: ConfigDict) -> None:
    """Must come before anything that starts JAX's backend."""
    if config.cpu_devices:
        jax.config.update("jax_num_cpu_devices", config.cpu_devices)
    if config.coordinator == "auto":
        jax.distributed.initialize()
    elif config.coordinator:
        if ":" not in config.coordinator or not 0 <= config.process_id < config.process_count:
            raise UsageError(
                "expected coordinator as HOST:PORT, and process_id below process_count"
            )
        jax.distributed.initialize(
            config.coordinator,
            config.process_count,
            config.process_id,
            cluster_detection_method="deactivate",
            # Otherwise process 0 would listen on every interface.
            coordinator_bind_address=config.coordinator,
        )
    elif config.process_count != 1:
        raise UsageError("several processes need config.coordinator")


def report(
    subject: Subject, points: list[Point], results: list[Result], workdir: Path, title: str
) -> None:
    from experiments.sweep.plot import sweep_figure

    settings = {name: np.array([point[name] for point in points]) for name in points[0]}
    scalars = [name for name, value in results[0].items() if not value.ndim]
    scores = {name: np.array([result[name] for result in results]) for name in scalars}
    write_table(workdir / "sweep.csv", settings | scores)

    headline = scores[subject.headline]
    varied = {name: values for name, values in settings.items() if np.ptp(values)}
    badness = np.where(np.isfinite(headline), headline, np.nan) * (-1) ** subject.higher_is_better
    best = None if np.isnan(badness).all() else int(np.nanargmin(badness))
    figure = sweep_figure(
        varied, headline, subject.headline, best, f"{len(points)} points: {title}"
    )
    with output_file(workdir / "sweep.png") as staging:
        figure.savefig(staging)
    print(f"Wrote {len(points)} points to {workdir / 'sweep.csv'}. Data: {title}")
    if best is not None:
        where = ", ".join(f"{name}={values[best]:g}" for name, values in varied.items())
        print(f"Best {subject.headline}: {headline[best]:.4g} at {where or 'the only point'}")
