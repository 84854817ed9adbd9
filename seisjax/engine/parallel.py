"""Runs keyed units of work in this process, on this machine's cores, or on a Dask cluster.

Each unit writes its results into a folder of its own, which gets its final name only when whole.
So a kill loses at most the units in progress, and a rerun does only what is missing.
"""

import contextlib
import dataclasses
import hashlib
import itertools
import json
import os
import shutil
import sys
import tempfile
import threading
import time
import uuid
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import seisjax
from seisjax.engine.compilation import drop_damaged_entry
from seisjax.errors import InputError, InputWarning, UsageError, first_line, warn

if TYPE_CHECKING:
    import numpy as np

Columns = dict[str, "np.ndarray"]
Work = Callable[[Any, Path], Columns | None]

# What a new process spends on imports and on loading compiled kernels.
WORKER_START_S = 6.0
BATCH_S = 10.0
_ATTEMPTS = 3
_CONNECT_TIMEOUT_S = 10
_TASKS_IN_FLIGHT = 2048
_COLUMNS_FILE = "columns.npz"
_WARNINGS_FILE = ".warnings.json"
_WORKER_ENVIRONMENT = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "XLA_PYTHON_CLIENT_PREALLOCATE": "false",
}
# Python's warning filters belong to the whole process, so threads must take turns.
_ONE_UNIT_AT_A_TIME = threading.RLock()


@dataclasses.dataclass(frozen=True)
class Unit:
    """`key` must change whenever the inputs do; `seconds` is a rough guess at the CPU time."""

    key: str
    payload: Any
    seconds: float = 1.0


def read_columns(folder: Path) -> Columns:
    """The arrays that a unit's work returned."""
    import numpy as np

    with np.load(folder / _COLUMNS_FILE) as stored:
        return dict(stored)


def join_columns(parts: Sequence[Columns]) -> Columns:
    import numpy as np

    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def batched(units: Iterable[Unit], seconds: float | None = None) -> list[Unit]:
    """Joins neighbours into units of about `seconds`, whose payloads are lists of theirs."""
    seconds = BATCH_S if seconds is None else seconds
    groups: list[list[Unit]] = []
    total = seconds
    for unit in units:
        if total + unit.seconds > seconds or not groups:
            groups.append([])
            total = 0.0
        groups[-1].append(unit)
        total += unit.seconds
    return [
        Unit(
            _digest([unit.key for unit in group]),
            [unit.payload for unit in group],
            sum(unit.seconds for unit in group),
        )
        for group in groups
    ]


@contextlib.contextmanager
def run_units(
    work: Work,
    units: Sequence[Unit],
    *,
    settings: Mapping[str, Any],
    resume: Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    description: str = "working",
) -> Iterator[list[Path]]:
    """Calls `work(unit.payload, folder)` for each unit and yields the folders, in unit order.

    `work` may write into its folder, and may return arrays of numbers or text for `read_columns`.
    It is a module-level function or a `functools.partial` of one, and paths in payloads are
    absolute. `settings` is everything else that shapes the results, as JSON values. Finished
    units are kept in `resume` (see `resume_folder`); without it they last until the block ends.
    Input warnings raised in units are raised again here, once each, also on a rerun. If a unit
    fails, the others still finish and then its error is raised.
    """
    from tqdm import tqdm

    if workers is not None and scheduler:
        raise UsageError("give --workers or --scheduler, not both")
    with contextlib.ExitStack() as stack:
        root = Path(resume or stack.enter_context(tempfile.TemporaryDirectory())).resolve()
        root.mkdir(parents=True, exist_ok=True)
        run_key = _digest([seisjax.__version__, description, settings])
        folders = [root / _digest([run_key, unit.key]) for unit in units]
        distinct = dict(zip(folders, units, strict=True))
        missing = {folder: unit for folder, unit in distinct.items() if not folder.is_dir()}
        if not missing:
            outcomes: Iterator[BaseException | None] = iter(())
        elif scheduler:
            outcomes = _on_cluster(work, missing, scheduler)
        elif (count := _worker_count(list(missing.values()), workers)) > 1:
            outcomes = _on_cores(work, missing, count)
        else:
            outcomes = (_attempt(work, unit.payload, path) for path, unit in missing.items())
        done = len(distinct) - len(missing)
        with tqdm(
            outcomes, description, len(distinct), initial=done, unit="part", delay=2, mininterval=1
        ) as progress:
            errors = [error for error in progress if error is not None]
        if errors:
            raise errors[0]
        for message in dict.fromkeys(m for folder in distinct for m in _stored_warnings(folder)):
            warn(message)
        yield folders


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()[:32]


def _worker_count(units: list[Unit], workers: int | None) -> int:
    if workers is not None:
        return min(workers, len(units))
    repaid = int(sum(unit.seconds for unit in units) / (2 * WORKER_START_S))
    if min(repaid, len(units)) < 2 or _platform() != "cpu":
        return 1
    from joblib import cpu_count

    return min(repaid, len(units), cpu_count())


def _platform() -> str:
    # Work that needs JAX has imported it by now.
    return sys.modules["jax"].default_backend() if "jax" in sys.modules else "cpu"


def _worker_environment() -> dict[str, str]:
    environment = {name: os.environ.get(name, value) for name, value in _WORKER_ENVIRONMENT.items()}
    if _platform() == "tpu":
        warn("a TPU serves one process, so the workers use the CPU. Leave out --workers to use it.")
        environment["JAX_PLATFORMS"] = "cpu"
    return environment


@contextlib.contextmanager
def _whole_or_absent(folder: Path) -> Iterator[Path]:
    staging = folder.with_name(f".{folder.name}.{uuid.uuid4().hex[:8]}")
    staging.mkdir()
    try:
        yield staging
        try:
            staging.rename(folder)
        except OSError:
            # A worker that was given up for dead may have finished the same unit.
            if not folder.is_dir():
                raise
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def _run_one(work: Work, payload: Any, folder: Path) -> None:
    if folder.is_dir():
        return
    with _ONE_UNIT_AT_A_TIME, _whole_or_absent(folder) as staging:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", InputWarning)
            if (columns := work(payload, staging)) is not None:
                _write_columns(staging, columns)
        if ours := [str(w.message) for w in caught if w.category is InputWarning]:
            (staging / _WARNINGS_FILE).write_text(json.dumps(ours), encoding="utf-8")
        for other in caught:
            if other.category is not InputWarning and not drop_damaged_entry(other.message):
                warnings.warn_explicit(other.message, other.category, other.filename, other.lineno)


def _write_columns(folder: Path, columns: Columns) -> None:
    import numpy as np

    arrays = {name: np.asarray(column) for name, column in columns.items()}
    texts = {name: np.array(a.tolist(), str) for name, a in arrays.items() if a.dtype == object}
    np.savez(folder / _COLUMNS_FILE, allow_pickle=False, **arrays | texts)


def _attempt(work: Work, payload: Any, folder: Path) -> Exception | None:
    try:
        _run_one(work, payload, folder)
    except Exception as error:
        return error
    return None


def _stored_warnings(folder: Path) -> list[str]:
    path = folder / _WARNINGS_FILE
    return json.loads(path.read_text(encoding="utf-8")) if path.exists() else []


def _on_cores(work: Work, missing: dict[Path, Unit], count: int) -> Iterator[BaseException | None]:
    # loky starts fresh interpreters and, unlike multiprocessing, does not rerun the user's script.
    from joblib.externals import loky

    environment = _worker_environment()
    waiting, fruitless = dict(missing), 0
    while waiting:
        before = len(waiting)
        pool = loky.ProcessPoolExecutor(
            min(count, before), initializer=_end_with, initargs=(os.getpid(),), env=environment
        )
        try:
            futures = {}
            with contextlib.suppress(loky.BrokenProcessPool):
                for folder, unit in waiting.items():
                    futures[pool.submit(_run_one, work, unit.payload, folder)] = folder
            for future in loky.as_completed(futures):
                error, folder = future.exception(), futures[future]
                if folder.is_dir() or not isinstance(error, loky.BrokenProcessPool):
                    del waiting[folder]
                    yield None if folder.is_dir() else error
        finally:
            pool.shutdown(kill_workers=bool(waiting))
        fruitless = fruitless + 1 if len(waiting) == before else 0
        if fruitless == _ATTEMPTS:
            yield _workers_keep_dying()
            return


def _end_with(parent: int) -> None:
    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _workers_keep_dying() -> InputError:
    return InputError(
        "workers keep being killed, most likely for lack of memory. Finished parts are kept: "
        "run the same command again with fewer workers or more memory for each."
    )


def _on_cluster(
    work: Work, missing: dict[Path, Unit], address: str
) -> Iterator[BaseException | None]:
    try:
        import distributed
    except ImportError:
        raise UsageError("--scheduler needs Dask: pip install 'dask[distributed]'") from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {first_line(error)}") from None
    with client:
        if not client.nthreads():
            warn(f"the Dask scheduler at {address} has no workers yet; waiting for them")
        queue, folder_of = iter(missing.items()), {}
        finished = distributed.as_completed(loop=client.loop)

        def submit(count: int) -> None:
            for folder, unit in itertools.islice(queue, count):
                # In a Unit, Dask does not search the payload's lists and tuples for tasks.
                future = client.submit(_run_remotely, work, unit, folder, pure=False)
                folder_of[future.key] = folder
                finished.add(future)

        submit(_TASKS_IN_FLIGHT)
        for future in finished:
            submit(1)
            try:
                _store(future.result(), folder_of.pop(future.key))
            except distributed.KilledWorker:
                yield _workers_keep_dying()
            except Exception as error:
                lost = InputError(f"lost the Dask scheduler at {address}. Run the command again.")
                yield lost if future.cancelled() else error
            else:
                yield None


def _run_remotely(work: Work, unit: Unit, folder: Path) -> dict[str, bytes] | None:
    """The unit's files if this machine does not see the results folder, else None."""
    if folder.parent.is_dir():
        _run_one(work, unit.payload, folder)
        return None
    with tempfile.TemporaryDirectory() as scratch:
        local = Path(scratch) / folder.name
        _run_one(work, unit.payload, local)
        files = (path for path in local.rglob("*") if path.is_file())
        return {str(path.relative_to(local)): path.read_bytes() for path in files}


def _store(files: dict[str, bytes] | None, folder: Path) -> None:
    if files is None:
        return
    with _whole_or_absent(folder) as staging:
        for name, content in files.items():
            (staging / name).parent.mkdir(parents=True, exist_ok=True)
            (staging / name).write_bytes(content)
