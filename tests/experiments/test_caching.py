import functools
import runpy

import numpy as np
import pytest
from ml_collections import ConfigDict

from experiments import caching
from experiments.sweep.runner import run_sweep
from experiments.sweep.subject import Subject

KERNEL = """
def kernel(data, values):
    import part_{name}
    return {{"height": part_{name}.SLOPE * values["x"] * data.sum()}}
"""


@pytest.fixture
def kernel(tmp_path, monkeypatch):
    """A kernel in one file, and a way to rewrite the module that it imports."""
    monkeypatch.syspath_prepend(tmp_path)
    name = tmp_path.name
    (tmp_path / "own.py").write_text(KERNEL.format(name=name))
    (tmp_path / f"part_{name}.py").write_text("SLOPE = 1\n")
    return runpy.run_path(str(tmp_path / "own.py"))["kernel"], tmp_path / f"part_{name}.py"


def test_the_key_follows_imported_code_but_not_its_comments(kernel):
    function, part = kernel
    before = caching.key(function)
    part.write_text("SLOPE = (1)  # rise over run\n")
    assert caching.key(function) == before
    part.write_text("SLOPE = 2\n")
    assert caching.key(function) != before


def test_the_key_tells_configs_arrays_folders_and_bound_values_apart(tmp_path):
    def scaled(factor):
        return lambda x: factor * x

    (tmp_path / "a").mkdir()
    (tmp_path / "a" / "record").write_text("1")
    long = np.zeros(5000)
    values = [ConfigDict({"a": {"b": 1}}), ConfigDict({"a": {"b": 2}}), long, long.reshape(2, -1)]
    values += [np.where(np.arange(5000) == 2500, 1.0, 0), scaled(1), scaled(2), tmp_path]
    values += [functools.partial(scaled, 1), functools.partial(scaled, 2), [[1], 2], [1, [2]]]
    keys = [caching.key(each) for each in values]
    assert keys == [caching.key(each) for each in values]
    (tmp_path / "a" / "record").write_text("12")
    assert len({*keys, caching.key(tmp_path)}) == len(values) + 1


def test_a_result_is_reused_aloud_and_only_under_its_key(tmp_path, capsys):
    path = tmp_path / "rows.json"
    assert caching.record(path, "quick", lambda: np.float32(1)) == 1
    assert caching.record(path, "full", lambda: 2) == 2
    assert capsys.readouterr().err == ""
    assert caching.record(path, "full", lambda: 3) == 2
    assert "Reusing rows" in capsys.readouterr().err

    def stored(key, value):
        return caching.arrays("set", key, lambda: {"x": value}, tmp_path)["x"]

    assert [stored("a", 1), stored("a", 2), stored("b", 3)] == [1, 1, 3]
    (tmp_path / "set-a.npz").write_bytes(b"PK\x03\x04 cut short")
    assert stored("a", 4) == 4


def test_a_sweep_is_not_served_the_results_of_a_changed_kernel(kernel, tmp_path, capsys):
    function, part = kernel
    subject = Subject(function, None, {"seed": 0, "x": 1.0}, {}, "height", True, 1, 1)

    def height():
        return run_sweep(subject, np.ones(3), [{"x": 2}], tmp_path / "points")[0]["height"]

    assert (height(), height()) == (6, 6)
    assert capsys.readouterr().err.count("Reusing 1 of 1 points") == 1
    part.write_text("SLOPE = 10\n")
    __import__(part.stem).SLOPE = 10
    assert height() == 60
