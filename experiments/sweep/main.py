"""Runs a grid or random sweep over the committee, the autoencoder, the picker, the trigger or
the config's own kernel.

    python -m experiments.sweep --config=configs/sweep/committee.py --workdir=DIR

Writes sweep.csv and sweep.png. A rerun into the same folder does only the points that are missing.
"""

import ast
import contextlib
import importlib
import re
import sys
from pathlib import Path
from typing import Any

import jax
import numpy as np
from ml_collections import ConfigDict

from experiments import harness
from experiments.sweep.runner import Result, complete, run_sweep
from experiments.sweep.subject import Subject
from seisjax.errors import UsageError, warn
from seisjax.io.stores.outputs import output_file
from seisjax.io.tables import write_table
from seisjax.learn.sweep import Point, grid_points, random_points

MODELS = ("committee", "autoencoder", "picker", "trigger")
_PARTS = ("fixed", "grid", "random")
_SETTING = re.compile(r"--?config\.(fixed|grid|random)\.(\w+)(?:=(.*))?", re.DOTALL)

Settings = dict[str, tuple[str, Any]]


def main() -> None:
    settings, sys.argv[1:] = settings_among(sys.argv[1:])
    harness.main(lambda config, workdir: run(with_settings(config, settings), workdir))


def settings_among(arguments: list[str]) -> tuple[Settings, list[str]]:
    """Sets apart --config.fixed.NAME=VALUE and its like: ml_collections takes only known keys."""
    settings, others, rest = {}, [], iter(arguments)
    for argument in rest:
        if found := _SETTING.fullmatch(argument):
            value = next(rest, "") if found[3] is None else found[3]
            with contextlib.suppress(ValueError, SyntaxError):
                value = ast.literal_eval(value)
            settings[found[2]] = found[1], value
        else:
            others.append(argument)
    return settings, others


def with_settings(config: ConfigDict, settings: Settings) -> ConfigDict:
    """Each replaces what the file says of that name, in whichever part."""
    was_random = bool(config.random)
    with config.unlocked():
        for name, (part, value) in settings.items():
            for each in _PARTS:
                if name in config[each]:
                    del config[each][name]
            config[part][name] = (value,) if part == "grid" and np.isscalar(value) else value
    if was_random and not config.random:
        config.count = 0
    return config


def run(config: ConfigDict, workdir: Path) -> None:
    is_own = isinstance(config.model, Subject)
    if not is_own and config.model not in MODELS:
        raise UsageError(f"expected config.model among {', '.join(MODELS)}, got {config.model!r}")
    if config.data == "auto":
        raise UsageError("a sweep's config.data is simulated, shared, PATH or PATH,LABELS")
    if min(config.count, config.width, config.points_per_save, config.cpu_devices) < 0:
        raise UsageError("expected count, width, points_per_save and cpu_devices of zero or more")
    declared = declared_points(config)
    start_devices(config)
    subject = config.model
    if not is_own:
        subject = importlib.import_module(f"experiments.sweep.{config.model}").SUBJECT
    points = [complete(subject, point) for point in declared]
    data, description = subject.load(config.data)
    results = run_sweep(
        subject,
        data,
        points,
        workdir / "points",
        width=config.width,
        points_per_save=config.points_per_save,
    )
    if jax.process_index() == 0:
        name = getattr(subject.kernel, "__name__", "kernel") if is_own else config.model
        report(subject, points, results, workdir, f"{name}, on {description}")


def declared_points(config: ConfigDict) -> list[Point]:
    fixed, grid, ranges = (config[part].to_dict() for part in _PARTS)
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

    if subject.headline not in scores:
        raise UsageError(f"the kernel gives no score {subject.headline}, but {', '.join(scores)}")
    headline = scores[subject.headline]
    if diverged := int(np.sum(~np.isfinite(headline))):
        warn(f"{diverged} of {len(points)} points diverged, and have no {subject.headline}")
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
