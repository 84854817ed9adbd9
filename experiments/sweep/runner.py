"""Runs a sweep's points in batches, and keeps each finished batch so that a rerun skips it."""

import collections
import difflib
import math
import numbers
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import jax
import numpy as np
from jax.experimental import multihost_utils
from tqdm import tqdm

from experiments import caching
from experiments.sweep.subject import Subject
from seisjax.errors import UsageError
from seisjax.io.stores.fingerprints import fingerprint
from seisjax.io.stores.outputs import output_file
from seisjax.learn import sweep
from seisjax.learn.sweep import Point, ShardedKernel

Result = dict[str, np.ndarray]

# The format version is in each file's name.
_PREFIX = "v1-"
_ACCELERATOR_WIDTH = 256


def complete(subject: Subject, point: Mapping[str, Any]) -> Point:
    """The point with every other setting at its default. A misspelt name is refused."""
    defaults = {**subject.values, **subject.shapes}
    for name, value in point.items():
        if name not in defaults:
            close = difflib.get_close_matches(name, defaults, n=1)
            hint = f"Did you mean {close[0]}?" if close else f"Expected {', '.join(defaults)}."
            raise UsageError(f"unknown setting {name!r}. {hint}")
        if not isinstance(value, numbers.Real) or not abs(float(value)) < 2**31:
            raise UsageError(f"expected {name} as a number, got {value!r}")
        if float(value) < 0 and not (subject.signed and name in subject.values):
            raise UsageError(f"expected {name} as a number of zero or more, got {value!r}")
        if isinstance(defaults[name], int) and float(value) % 1:
            raise UsageError(f"expected {name} as a whole number like its default, got {value}")
        if name in subject.shapes and name not in subject.may_be_zero and not value:
            raise UsageError(f"expected {name} of one or more, got 0")
    return {name: type(default)(point.get(name, default)) for name, default in defaults.items()}


def run_sweep(
    subject: Subject,
    data: Any,
    points: Sequence[Mapping[str, Any]],
    folder: Path,
    *,
    width: int = 0,
    points_per_save: int = 0,
) -> list[Result]:
    """A result for each point, on process 0, which alone reads and writes `folder`."""
    whole = [complete(subject, point) for point in points]
    common = fingerprint(data, subject.kernel, sweep)
    keys = [fingerprint(common, point) for point in whole]
    point_of = dict(zip(keys, whole, strict=True))
    is_leader = jax.process_index() == 0
    results = _load(folder) if is_leader else {}
    finished = np.array([key in results for key in point_of])
    if jax.process_count() > 1:
        _check_agreement(keys, width, points_per_save)
        finished = multihost_utils.broadcast_one_to_all(finished)
    if is_leader and finished.any():
        caching.say_reused(f"{finished.sum()} of {len(finished)} points", folder)

    by_shape = collections.defaultdict(list)
    for (key, point), is_finished in zip(point_of.items(), finished, strict=True):
        if not is_finished:
            by_shape[tuple(point[name] for name in subject.shapes)].append(key)
    varied = [name for name in subject.values if len({point[name] for point in whole}) > 1]
    with tqdm(
        total=len(point_of),
        initial=int(finished.sum()),
        unit="point",
        delay=2,
        disable=not is_leader,
    ) as progress:
        for group in by_shape.values():
            same_shape = [point_of[key] for key in group]
            for rows, found in _run_group(
                subject, data, same_shape, varied, width, points_per_save
            ):
                if is_leader:
                    _save(folder, group[rows], found)
                    results |= _by_key(group[rows], found)
                progress.update(len(group[rows]))
    return [results[key] for key in keys] if is_leader else []


def _run_group(
    subject: Subject,
    data: Any,
    points: list[Point],
    varied: list[str],
    width: int,
    points_per_save: int,
) -> Iterator[tuple[slice, Result]]:
    shapes = {name: points[0][name] for name in subject.shapes}
    # What never varies stays outside `vmap`, so work that depends on nothing else is done once.
    constants = {name: points[0][name] for name in subject.values}
    columns = {
        name: np.array([point[name] for point in points]) for name in varied or [*constants][:1]
    }

    def kernel(data: Any, values: Mapping[str, Any]) -> dict[str, jax.Array]:
        return subject.kernel(data, {**constants, **values}, **shapes)

    share = math.ceil(len(points) / jax.device_count())
    width = width or (subject.cpu_width if jax.default_backend() == "cpu" else _ACCELERATOR_WIDTH)
    # Batches of even size, so that little of the last one is padding.
    width = math.ceil(share / math.ceil(share / width))
    saves = math.ceil(share / max(points_per_save or subject.points_per_save, width))
    rounds = math.ceil(share / saves / width)
    sharded = ShardedKernel(
        kernel, data, width=width, rounds=rounds, small_operations=subject.small_operations
    )
    for start in range(0, len(points), sharded.capacity):
        rows = slice(start, start + sharded.capacity)
        yield rows, sharded({name: column[rows] for name, column in columns.items()})


def _check_agreement(*plan: Any) -> None:
    digest = np.frombuffer(fingerprint(plan).encode(), np.uint8)
    if (multihost_utils.process_allgather(digest) != digest).any():
        raise UsageError("the processes of this sweep have different configs, data or code")


def _by_key(keys: Sequence[str], found: Result) -> dict[str, Result]:
    return {key: {name: found[name][row] for name in found} for row, key in enumerate(keys)}


def _save(folder: Path, keys: list[str], found: Result) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    with output_file(folder / f"{_PREFIX}{keys[0]}.npz") as staging:
        np.savez(staging, allow_pickle=False, keys=keys, **found)


def _load(folder: Path) -> dict[str, Result]:
    results: dict[str, Result] = {}
    for path in sorted(folder.glob(f"{_PREFIX}*.npz")):
        with np.load(path) as stored:
            found = dict(stored)
        results |= _by_key(found.pop("keys").tolist(), found)
    return results
