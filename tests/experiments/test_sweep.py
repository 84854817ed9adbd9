import dataclasses
import functools
import importlib
import ipaddress
import socket
import subprocess
import sys
from pathlib import Path

import jax
import numpy as np
import pandas as pd
import pytest

from experiments.sweep import main as sweep
from experiments.sweep import runner
from experiments.sweep.subject import Subject, base_config, traced_auc
from seisjax.errors import UsageError
from seisjax.learn.metrics import auc
from seisjax.learn.sweep import ShardedKernel, grid_points, random_points
from tests.kernel_checks import assert_lowers

REPOSITORY = Path(__file__).parents[2]
# Seven points: they divide among neither four devices nor two processes.
CONFIG = """
from experiments.sweep.subject import base_config

def get_config():
    config = base_config("picker")
    config.fixed.max_iterations = 20
    config.count = 7
    config.random.seed = ("integer", 0, 1000)
    config.random.learning_rate = ("log_uniform", 0.1, 1.0)
    config.points_per_save = config.width = 1
    return config
"""


def line(data, values, *, length):
    return {
        "height": values["slope"] * data[:length].sum() + values["seed"],
        "curve": data[:length],
    }


LINE = Subject(line, None, {"seed": 0, "slope": 1.0}, {"length": 2}, "height", True, 2, 2)
DATA = np.arange(1.0, 5.0)


def start(folder, name, *overrides):
    command = [sys.executable, "-m", "experiments.sweep", f"--config={folder}/config.py"]
    command += [f"--workdir={folder / name}", *(f"--config.{each}" for each in overrides)]
    return subprocess.Popen(command, cwd=REPOSITORY, stderr=subprocess.PIPE, text=True)


def finish(*processes):
    try:
        for process in processes:
            errors = process.communicate(timeout=600)[1]
            assert process.returncode == 0, errors[-3000:]
    finally:
        for process in processes:
            process.kill()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweeps")
    (folder / "config.py").write_text(CONFIG)
    scope = {}
    exec(CONFIG, scope)
    (folder / "one").mkdir()
    sweep.run(scope["get_config"](), folder / "one")
    return folder


def assert_same_as_on_one_device(folder, name):
    ours, expected = (pd.read_csv(folder / each / "sweep.csv") for each in (name, "one"))
    assert expected.held_out_error.nunique() == 7
    pd.testing.assert_frame_equal(ours, expected, rtol=1e-4)
    assert (folder / name / "sweep.png").is_file()


def test_four_devices_agree_with_one(folder):
    finish(start(folder, "four", "cpu_devices=4"))
    assert_same_as_on_one_device(folder, "four")
    assert len(list((folder / "four" / "points").iterdir())) == 2


def test_two_processes_agree_with_one_and_the_second_needs_no_shared_folder(folder):
    # JAX's CPU collectives listen at the address of the host's name.
    if not ipaddress.ip_address(socket.gethostbyname(socket.gethostname())).is_loopback:
        pytest.skip("this host's name is not a loopback address")
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    (folder / "two" / "points").mkdir(parents=True)
    finished = next((folder / "one" / "points").iterdir())
    (folder / "two" / "points" / finished.name).write_bytes(finished.read_bytes())
    cluster = (f"coordinator=127.0.0.1:{port}", "process_count=2", "cpu_devices=2")
    finish(start(folder, "two", *cluster), start(folder, "other", *cluster, "process_id=1"))
    assert_same_as_on_one_device(folder, "two")
    assert not list((folder / "other").iterdir())


def test_each_shape_compiles_once_and_a_killed_sweep_redoes_nothing(tmp_path, monkeypatch):
    traced, computed, real_call = [], [], ShardedKernel.__call__

    @functools.wraps(line)
    def counting(data, values, **shapes):
        traced.append(shapes["length"])
        return line(data, values, **shapes)

    def dying(self, values):
        if len(computed) == 4 and len(traced) == 1:
            raise KeyboardInterrupt
        computed.extend(values["slope"].tolist())
        return real_call(self, values)

    monkeypatch.setattr(ShardedKernel, "__call__", dying)
    subject = dataclasses.replace(LINE, kernel=counting)
    points = grid_points({"length": (2, 3), "slope": (1, 2, 3, 4, 5, 6, 7)})
    with pytest.raises(KeyboardInterrupt):
        runner.run_sweep(subject, DATA, points, tmp_path)
    traced.append("rerun")
    results = runner.run_sweep(subject, DATA, points, tmp_path)
    assert traced == [2, "rerun", 2, 3] and len(computed) == 14
    assert [r["height"] for r in results] == [
        p["slope"] * DATA[: p["length"]].sum() for p in points
    ]
    assert results[-1]["curve"].tolist() == [1, 2, 3]
    assert runner.run_sweep(subject, 2 * DATA, points[1:3], tmp_path)[0]["height"] == 12


def test_random_points_keep_to_their_ranges_and_can_be_extended():
    ranges = {"a": ("log_uniform", 0.01, 1), "b": ("integer", 1, 3), "c": ("choice", 5, 9)}
    table = pd.DataFrame(random_points(ranges, 300))
    assert table.a.between(0.01, 1).all() and table.a.median() == pytest.approx(0.1, rel=0.4)
    assert set(table.b) == {1, 2, 3} and set(table.c) == {5, 9}
    assert random_points(ranges, 300)[:20] == random_points(ranges, 20)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"grid": {"learnin_rate": (0.1,)}}, "Did you mean learning_rate"),
        ({"grid": {"hidden": (2.5,)}}, "whole number"),
        ({"grid": {"momentum": 0.5}}, "as a tuple"),
        ({"grid": {"seed": (1,)}, "fixed": {"seed": 1}}, "more than one"),
        ({"random": {"momentum": ("log_uniform", 0, 1)}, "count": 2}, "above zero"),
        ({"random": {"momentum": ("uniform", 0, 1)}}, "go together"),
        ({"model": "svm"}, "among committee"),
        ({"process_count": 2}, "coordinator"),
    ],
)
def test_a_wrong_config_is_explained(tmp_path, change, message):
    config = base_config("picker")
    config.update(change)
    with pytest.raises(UsageError, match=message):
        sweep.run(config, tmp_path)


@pytest.mark.parametrize(
    ("model", "small", "least_auc"),
    [
        ("committee", {"member_count": 2}, 0.6),
        ("autoencoder", {"depth": 1, "crbm_iterations": 2, "iterations": 25}, None),
        ("picker", {"max_iterations": 50}, None),
        ("trigger", {"events": 20}, 0.6),
    ],
)
def test_each_shipped_sweep_is_valid_and_lowers_for_accelerators(model, small, least_auc, tmp_path):
    subject = importlib.import_module(f"experiments.sweep.{model}").SUBJECT
    config = importlib.import_module(f"configs.sweep.{model}").get_config()
    assert len([runner.complete(subject, point) for point in sweep.declared_points(config)]) > 1
    point, (data, _) = runner.complete(subject, small), subject.load("simulated")
    kernel = functools.partial(subject.kernel, **{name: point[name] for name in subject.shapes})
    sharded = ShardedKernel(kernel, data, width=2)
    values = sharded.spread({name: np.array([point[name]]) for name in subject.values})
    assert_lowers(sharded.function, sharded.data, values)
    # The other two are run by the tests above and by the reproduction's.
    if least_auc:
        assert runner.run_sweep(subject, data, [small], tmp_path)[0][subject.headline] > least_auc


def test_the_traced_auc_is_the_usual_one():
    rng = np.random.default_rng(0)
    scores, is_good = rng.integers(0, 5, 40).astype(np.float32), rng.random(40) < 0.4
    assert jax.jit(traced_auc)(scores, is_good) == pytest.approx(auc(scores, is_good))


def test_a_setting_on_the_command_line_replaces_the_files_in_any_part():
    flags = ["--config.fixed.hidden_units=30", "--config.grid.hidden_rate=0.1,0.2", "--workdir=x"]
    settings, others = sweep.settings_among([*flags, "--config.fixed.seed", "3"])
    config = importlib.import_module("configs.sweep.committee").get_config().lock()
    config.count = 1
    points = pd.DataFrame(sweep.declared_points(sweep.with_settings(config, settings)))
    assert others == ["--workdir=x"] and len(points) == 4
    assert set(points.hidden_units) == {30} and set(points.seed) == {3}
    assert set(points.hidden_rate) == {0.1, 0.2}


def test_the_manuals_sweep_over_ones_own_kernel_runs_from_the_command_line(tmp_path):
    manual = (REPOSITORY / "docs" / "sweeps.md").read_text(encoding="utf-8")
    section = manual.split("## Your own kernel")[1]
    (tmp_path / "config.py").write_text(section.split("```python\n")[1].split("```")[0])
    finish(start(tmp_path, "own", "fixed.hidden_units=10", "fixed.seed=1"))
    table = pd.read_csv(tmp_path / "own" / "sweep.csv")
    assert table.hidden_units.tolist() == [10] * 3 and table.auc.max() > 0.9
