"""The imports, commands and config paths that release 0.1.0's manual shows."""

import importlib
import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
IMPORTS = {
    "seisjax.earth.simulator": "Scenario simulate_event",
    "seisjax.earth.faults": "add_fault",
    "seisjax.earth.summation": "",
    "seisjax.earth.cache": "load_modes",
    "seisjax.learn.sweep": "ShardedKernel",
    "seisjax.tasks.detect.adaptive": "adaptive_trigger",
    "experiments.sweeps.subject": "base_config",
}
PAPERS = "valentine_woodhouse_2010 valentine_trampert_2012 dai_macbeth_1995 romeo_1994 addair"
JOBS = ("select", "encode", "pick", "screen", "classify")
CONFIGS = {
    **{paper: [f"{paper}/quick", f"{paper}/full"] for paper in PAPERS.split()},
    **{name: [name] for name in ("benchmark", "inversion_accuracy", "reproduce")},
    "sweep": [f"sweeps/{name}" for name in ("autoencoder", "committee", "picker", "trigger")],
    "train_bundled": [
        *(f"bundled/{job}_{recipe}" for job in JOBS for recipe in ("default", "paper")),
        *("bundled/classify_gate", "bundled/classify_paper_gate"),
    ],
}


@pytest.mark.parametrize("name", IMPORTS)
def test_an_import_of_the_manual_works(name):
    module = importlib.import_module(name)
    package, _, last = name.rpartition(".")
    assert getattr(importlib.import_module(package), last) is module
    assert all(callable(getattr(module, each)) for each in IMPORTS[name].split())


@pytest.mark.parametrize("binary", CONFIGS)
def test_a_binary_starts_and_its_configs_load(binary, monkeypatch):
    started = []
    monkeypatch.setattr("experiments.harness.main", started.append)
    runpy.run_module(f"experiments.{binary}", run_name="__main__")
    assert [run.__module__.split(".")[1] for run in started] == [binary]
    for name in CONFIGS[binary]:
        assert runpy.run_path(str(ROOT / "configs" / f"{name}.py"))["get_config"]().keys()
