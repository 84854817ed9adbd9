import os
import socket
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from seisjax.engine import parallel
from seisjax.engine.parallel import Unit, batched, run_units
from seisjax.errors import InputError, InputWarning, UsageError
from tests.cluster import local_cluster
from tests.parallel_work import square

SQUARES = [0, 1, 4, 9, 16]
ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def scheduler():
    with local_cluster() as address:
        yield address


@pytest.fixture(params=["here", "cores", "cluster"])
def place(request):
    if request.param == "cluster":
        return {"scheduler": request.getfixturevalue("scheduler")}
    return {"workers": 1 if request.param == "here" else 2}


def run(tmp_path, third="", settings=None, **options):
    units = [Unit(str(n), (n, str(tmp_path), third if n == 2 else "")) for n in range(5)]
    resume = tmp_path / "resume"
    with run_units(square, units, settings=settings or {}, resume=resume, **options) as folders:
        return [int((folder / "value").read_text()) for folder in folders]


def runners(tmp_path):
    return [[int(pid) for pid in (tmp_path / str(n)).read_text().split()] for n in range(5)]


def test_results_come_in_order_and_a_rerun_repeats_only_the_warnings(tmp_path, place):
    for _ in range(2):
        with pytest.warns(InputWarning, match="look at this"):
            assert run(tmp_path, "warn", **place) == SQUARES
    assert [len(pids) for pids in runners(tmp_path)] == [1] * 5
    assert (runners(tmp_path)[0] == [os.getpid()]) == (place == {"workers": 1})


def test_a_failed_unit_costs_no_other(tmp_path, place):
    with pytest.raises(InputError, match="unit 2 is bad"):
        run(tmp_path, "fail", **place)
    assert run(tmp_path, "fail", workers=1) == SQUARES
    assert [len(pids) for pids in runners(tmp_path)] == [1, 1, 2, 1, 1]


@pytest.mark.parametrize("place", ["cores", "cluster"], indirect=True)
def test_a_killed_worker_loses_nothing(tmp_path, place):
    assert run(tmp_path, "die", **place) == SQUARES
    assert len(runners(tmp_path)[2]) == 2


def test_workers_that_always_die_give_a_message(tmp_path):
    with pytest.raises(InputError, match="keep being killed"):
        run(tmp_path, "always die", workers=2)


def test_a_killed_run_resumes_and_leaves_no_worker(tmp_path):
    script = (
        "import pathlib, sys; from tests.engine.test_parallel import run;"
        "run(pathlib.Path(sys.argv[1]), 'hang', workers=2)"
    )
    child = subprocess.Popen([sys.executable, "-c", script, tmp_path], cwd=ROOT)
    while len(list(tmp_path.glob("resume/[!.]*"))) < 4 or not (tmp_path / "2").exists():
        assert child.poll() is None
        time.sleep(0.05)
    workers = [psutil.Process(pid) for pids in runners(tmp_path) for pid in pids]
    child.kill()
    child.wait()
    assert run(tmp_path, "hang", workers=1) == SQUARES
    assert [len(pids) for pids in runners(tmp_path)] == [1, 1, 2, 1, 1]
    _, left = psutil.wait_procs(workers, timeout=10)
    assert all(worker.status() == psutil.STATUS_ZOMBIE for worker in left)


def test_small_work_stays_here_and_other_settings_run_again(tmp_path):
    run(tmp_path)
    run(tmp_path, settings={"threshold": 2})
    assert runners(tmp_path) == [[os.getpid()] * 2] * 5


def test_a_worker_that_cannot_see_the_results_folder_sends_its_files(tmp_path):
    files = parallel._run_remotely(square, Unit("", (3, tmp_path, "")), tmp_path / "far" / "unit")
    parallel._store(files, tmp_path / "unit")
    assert (tmp_path / "unit" / "value").read_text() == "9"


@pytest.mark.parametrize(("platform", "count"), [("cpu", 2), ("gpu", 1), ("tpu", 1)])
def test_an_accelerator_gets_one_process_by_default(monkeypatch, platform, count):
    monkeypatch.setattr(parallel, "_platform", lambda: platform)
    monkeypatch.setattr("joblib.cpu_count", lambda: 2)
    assert parallel._worker_count([Unit("", None, 100.0)] * 4, None) == count


def test_workers_do_not_each_claim_the_device(monkeypatch):
    monkeypatch.delenv("XLA_PYTHON_CLIENT_PREALLOCATE", raising=False)
    assert parallel._worker_environment()["XLA_PYTHON_CLIENT_PREALLOCATE"] == "false"
    monkeypatch.setattr(parallel, "_platform", lambda: "tpu")
    with pytest.warns(InputWarning, match="TPU"):
        assert parallel._worker_environment()["JAX_PLATFORMS"] == "cpu"


def test_batches_keep_order():
    units = [Unit(str(n), n, seconds) for n, seconds in enumerate([4, 4, 4, 30, 1])]
    assert [unit.payload for unit in batched(units, 10)] == [[0, 1], [2], [3], [4]]


def test_wrong_places_are_named(tmp_path, monkeypatch):
    monkeypatch.setattr(parallel, "_CONNECT_TIMEOUT_S", 0.2)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        with pytest.raises(UsageError, match="not both"):
            run(tmp_path, workers=2, scheduler=address)
        with pytest.raises(InputError, match="no Dask scheduler answers"):
            run(tmp_path, scheduler=address)


def test_the_import_is_light():
    script = "import sys, seisjax.engine.parallel; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"jax", "numpy", "distributed", "joblib", "obspy"}.intersection(loaded)
