"""What holds for every job, because one engine runs them all."""

import contextlib
import inspect
import json

import pandas as pd
import pytest

import seisjax
from seisjax.augment.simulator import Scenario
from seisjax.cli.flags import help_of, keywords_of
from seisjax.cli.main import commands, run
from seisjax.engine import parallel
from seisjax.engine.options import command_of
from seisjax.io.tables import write_table
from tests import event_examples, local_records
from tests.cluster import local_cluster

# The input, the table, and flags that keep the run short.
JOBS = {
    "select": ("events", "traces.csv", {"wave_classes": "body"}),
    "encode": ("events", "traces.csv", {}),
    "invert": ("simulated", "solution.csv", {"model": "none", "depth_km": 35.0}),
    "audit": ("simulated", "sensors.csv", {"model": "none"}),
    "pick": ("local", "picks.csv", {"plots": 0}),
    "detect": ("local", "triggers.csv", {}),
    "screen": ("local", "segments.csv", {}),
    "classify": ("local", "classes.csv", {}),
}
PYTHON_OBJECTS = {"flags", "scenario"}


@pytest.mark.parametrize("name", commands())
def test_flags_equal_keywords(name):
    function = commands()[name]
    command = command_of(function)
    keywords = set(inspect.signature(function).parameters) - PYTHON_OBJECTS
    flags = {flag.name for flag in command.flags}
    assert flags == keywords - {command.paths_option}
    for flag in command.flags:
        assert f"{flag.name}" in help_of(command) and f"{flag.name}: " in function.__doc__
        assert flag.help.endswith(".")


def test_every_job_that_runs_in_parts_is_under_contract():
    assert JOBS.keys() == {n for n, f in commands().items() if "workers" in command_of(f).options}


def test_flags_become_typed_keywords():
    line = "a b --out=o --threshold=body=0.9,mantle=1 --noamplitude_stage --workers=2 "
    line += "--exclude=raw --exclude=*.tmp,old --channel_map=V=Z"
    assert keywords_of(command_of(seisjax.select), line.split()) == {
        "stream": ["a", "b"],
        "out": "o",
        "threshold": {"body": 0.9, "mantle": 1.0},
        "amplitude_stage": False,
        "workers": 2,
        "exclude": ["raw", "*.tmp", "old"],
        "channel_map": {"V": "Z"},
    }


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    root = tmp_path_factory.mktemp("inputs")
    (root / "local").mkdir()
    for number, name in enumerate("AB"):
        event_examples.write_folder(root / "events" / name, *event_examples.example(2 + number))
        record = local_records.record([20, 50 + number], 80, station=name, seed=number)
        record.write(str(root / "local" / name), "MSEED")
    small = Scenario(station_count=8, magnitude=6.8, depth_km=35.0, fault_share=0, duration_s=5000)
    seisjax.simulate(root / "simulated", events=2, scenario=small)
    return root


@pytest.fixture(scope="module")
def scheduler():
    with local_cluster() as address:
        yield address


@pytest.fixture(scope="module")
def expected(inputs):
    """Each job's table from the command line with one worker, made once."""
    tables = {}

    def of(job):
        if job not in tables:
            tables[job] = command_line(job, inputs, inputs / f"{job}-expected", "--workers=1")
            assert tables[job].count("\n") > 2
        return tables[job]

    return of


def command_line(job, inputs, out, *more):
    data, table, options = JOBS[job]
    flags = [f"--{name}={value}" for name, value in options.items()]
    # Dask's workers run in another folder, so this relative path must not reach them.
    with contextlib.chdir(inputs):
        assert run([job, data, f"--out={out}", *flags, *more]) == 0
    return (out / table).read_text("utf-8")


@pytest.fixture
def small_parts(monkeypatch):
    """So that these small inputs make several parts."""
    monkeypatch.setattr("seisjax.engine.segments._SEGMENTS_A_UNIT", 3)
    monkeypatch.setattr("seisjax.engine.parallel.BATCH_S", 0.0)


@pytest.mark.parametrize("job", JOBS)
def test_python_gives_the_commands_table(job, inputs, expected, tmp_path):
    data, name, options = JOBS[job]
    with contextlib.chdir(inputs):
        table = getattr(seisjax, job)(data, out=tmp_path / "out", **options)
    assert (tmp_path / "out" / name).read_text("utf-8") == expected(job)
    written = pd.read_csv(tmp_path / "out" / name)
    write_table(tmp_path / "returned.csv", table[written.columns])
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "returned.csv"), written, rtol=1e-3)
    record = json.loads((tmp_path / "out" / "run.json").read_text("utf-8"))
    assert record["flags"].keys() == {f.name for f in command_of(getattr(seisjax, job)).flags}


@pytest.mark.parametrize("job", JOBS)
def test_an_interrupted_run_resumes(job, inputs, expected, tmp_path, monkeypatch, small_parts):
    wanted, attempt, done = expected(job), parallel._attempt, []

    def stopped_after_one_part(*arguments):
        done.append(attempt(*arguments))
        raise KeyboardInterrupt

    monkeypatch.setattr(parallel, "_attempt", stopped_after_one_part)
    with pytest.raises(AssertionError, match="130"):
        command_line(job, inputs, tmp_path / "out", "--workers=1")
    assert not (tmp_path / "out").exists()
    [finished] = (tmp_path / ".out.resume").iterdir()

    def only_the_others(work, payload, folder):
        assert folder != finished
        return attempt(work, payload, folder)

    monkeypatch.setattr(parallel, "_attempt", only_the_others)
    assert command_line(job, inputs, tmp_path / "out", "--workers=1") == wanted
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


@pytest.mark.parametrize("job", JOBS)
def test_two_workers_equal_one(job, inputs, expected, tmp_path, monkeypatch, small_parts):
    wanted = expected(job)
    monkeypatch.setattr(parallel, "_attempt", None)
    monkeypatch.setattr(parallel, "_worker_count", lambda units, workers: workers)
    assert command_line(job, inputs, tmp_path / "out", "--workers=2") == wanted


@pytest.mark.parametrize("job", JOBS)
def test_a_cluster_equals_one_process(job, inputs, expected, scheduler, tmp_path, monkeypatch):
    wanted = expected(job)
    monkeypatch.setattr(parallel, "_attempt", None)
    assert command_line(job, inputs, tmp_path / "out", f"--scheduler={scheduler}") == wanted
