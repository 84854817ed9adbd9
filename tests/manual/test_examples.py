"""Runs the manual's examples, each page's in order and in one folder."""

import contextlib
import importlib.util
import re
import runpy
import shlex
import tomllib
from pathlib import Path

import pytest

from seisjax.cli.main import commands, run
from seisjax.engine.options import command_of
from tests import fdsn_server
from tests.cluster import local_cluster
from tests.manual import stand_ins

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
OTHER_PROGRAMS = {"dask", "export", "git", "cd"}


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


def command_lines(page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines()
    split = (shlex.split(line.partition(" > ")[0], comments=True) for line in lines)
    return [words for words in split if words]


def pages_with(language):
    having = [page for page in PAGES if blocks(page, language)]
    return pytest.mark.parametrize("page", having, ids=lambda page: page.name)


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    return tmp_path_factory.mktemp("stand_ins")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "configs").symlink_to(ROOT / "configs")
    # As if the labelling page were closed as soon as it is up.
    monkeypatch.setattr("webbrowser.open", lambda url: True)
    monkeypatch.setattr("seisjax.tasks.label.server.LabellingPage.wait", lambda page: None)
    return tmp_path


def run_seisjax(words):
    """Services and clusters become this test's own on loopback, and training is cut short."""
    with contextlib.ExitStack() as servers:
        flags = {word.partition("=")[0] for word in words}
        own = {}
        if words[0] == "fetch":
            url = servers.enter_context(fdsn_server.serve()).url
            own = {"--service": url, "--event_service": url}
        if "--scheduler" in flags:
            own["--scheduler"] = servers.enter_context(local_cluster())
        if words[0] == "train" and "steps" in command_of(commands()[f"train {words[1]}"]).options:
            own["--steps"] = 20
        kept = [word for word in words if word.partition("=")[0] not in own]
        return run([*kept, *(f"{flag}={value}" for flag, value in own.items())])


def check_experiment(module, *flags):
    """At full size these take minutes, so tests/experiments runs them, with smaller configs."""
    assert importlib.util.find_spec(f"{module}.__main__")
    values = dict(flag.removeprefix("--").partition("=")[::2] for flag in flags)
    path, *argument = values.pop("config").split(":")
    config = runpy.run_path(str(ROOT / path))["get_config"](*argument)
    assert values.pop("workdir")
    for name in values:
        start, *keys = name.split(".")
        assert start == "config", name
        value = config
        for key in keys:
            value = value[key]


@pages_with("sh")
def test_the_commands_run(page, store, folder):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    for program, *words in command_lines(page):
        if program == "seisjax":
            stand_ins.provide(words, store, folder)
            assert run_seisjax(words) == 0, words
        elif program == "python":
            assert words[0] == "-m"
            check_experiment(*words[1:])
        elif program == "make":
            assert f"\n{words[0]}:" in (ROOT / "Makefile").read_text("utf-8")
        elif program == "pip":
            extras = re.findall(r"\w+", "".join(re.findall(r"\[.*\]", words[-1])))
            assert set(extras) <= project["optional-dependencies"].keys()
        else:
            assert program in OTHER_PROGRAMS


@pages_with("python")
def test_the_python_runs(page, folder):
    names = {}
    for example in blocks(page, "python"):
        exec(compile(example, str(page), "exec"), names)
    assert len(names) > 1


def test_no_command_stands_where_it_would_not_be_run():
    for page in PAGES:
        prose = re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.DOTALL)
        assert not re.findall(r"^    (?:seisjax|python|make) .*", prose, re.MULTILINE), page.name
