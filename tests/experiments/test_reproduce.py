"""With a stand-in for the papers' binaries, whose own tests run them."""

import importlib
import json

import pytest
from matplotlib.figure import Figure
from PIL import Image

import seisjax
from configs.addair import full as addair_config
from configs.reproduce import get_config
from experiments import harness
from experiments.reproduce import main as reproduce
from experiments.reproduce import manual
from seisjax.errors import UsageError


@pytest.fixture
def runs(tmp_path, monkeypatch):
    """What was run. The data and the package that count in the key are small ones."""
    done = []

    def run_paper(name, size, data, folder):
        done.append((name, size, data))
        config = importlib.import_module(f"configs.{name}.{size}").get_config()
        config.data = data
        folder.mkdir(parents=True, exist_ok=True)
        Figure(figsize=(1, 1), dpi=100).savefig(folder / "fig01.png")
        claims = [
            harness.Claim("recall <1 s", "94", f"{size} {data}", "noisier"),
            harness.Claim("recall <1 s", "", "99", variant="a lead"),
        ]
        harness.write_results(
            folder, config, name, "made up", claims, {"fig01.png": "One."}, ["fig01.png"]
        )

    for name in ("data/labelled", "kernels"):
        (tmp_path / name).mkdir(parents=True)
    (tmp_path / "kernels" / "kernel.py").write_text("RATE = 1\n")
    monkeypatch.setenv("SEISJAX_DATA", str(tmp_path / "data"))
    package = type(seisjax)("kernels")
    package.__path__, package.__file__ = [str(tmp_path / "kernels")], None
    monkeypatch.setattr(reproduce, "seisjax", package)
    monkeypatch.setattr(reproduce, "_run_paper", run_paper)
    return done


def one_paper(size="full", **changes):
    config = get_config(size)
    config.update(papers=("addair",), **changes)
    return config


def test_a_full_run_is_not_served_a_smoke_tests_numbers(runs, tmp_path, capsys):
    reproduce.run(one_paper("quick"), tmp_path / "out")
    assert "smoke test" in (tmp_path / "out" / "papers.md").read_text()
    reproduce.run(one_paper(), tmp_path / "out")
    assert "Reusing" not in capsys.readouterr().err
    reproduce.run(one_paper(), tmp_path / "out")
    assert "Reusing addair" in capsys.readouterr().err
    assert runs == [("addair", "quick", "simulated"), ("addair", "full", "shared")]
    index = (tmp_path / "out" / "index.html").read_text()
    assert "full shared" in index and "recall &lt;1 s" in index and "moke test" not in index
    assert 'href="addair/fig01.png"' in index


@pytest.mark.parametrize(
    "changed", ["config", "kernels/kernel.py", "data/labelled/new", "out/addair/fig01.png"]
)
def test_a_change_of_config_kernel_data_or_result_runs_the_paper_again(
    runs, tmp_path, monkeypatch, changed
):
    reproduce.run(one_paper(), tmp_path / "out")
    if changed == "config":
        config = addair_config.get_config()
        config.folds += 1
        monkeypatch.setattr(addair_config, "get_config", lambda: config)
    else:
        (tmp_path / changed).write_text("RATE = 2\n")
    reproduce.run(one_paper(), tmp_path / "out")
    assert len(runs) == 2


def test_with_no_data_every_paper_is_simulated_and_each_figure_says_so(runs, tmp_path, monkeypatch):
    monkeypatch.setattr(harness, "_root", lambda: tmp_path / "nowhere")
    monkeypatch.delenv("SEISJAX_DATA")
    reproduce.run(get_config("full"), tmp_path / "out")
    assert [run[1:] for run in runs] == [("full", "simulated")] * 5
    assert (tmp_path / "out" / "index.html").read_text().count("SIMULATED") == 5
    with Image.open(tmp_path / "out" / "addair" / "fig01.png") as image:
        assert image.height > 100 and len(image.getcolors()) > 1


def test_the_manual_gets_a_row_for_each_claim_and_keeps_its_own_text(runs, tmp_path):
    page = tmp_path / "papers.md"
    page.write_text(f"# Ours\n\n{manual.MARK}\n\nstale\n")
    reproduce.run(one_paper(manual=str(page)), tmp_path / "out")
    text = page.read_text()
    assert text.startswith("# Ours") and "stale" not in text
    assert "| recall &lt;1 s | 94 | full shared | full simulated | noisier |\n| ↳ a lead |" in text
    assert "(images/addair_fig01.png)" in text and (tmp_path / "images/addair_fig01.png").exists()


def test_ones_own_data_are_found_from_any_working_folder(runs, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "labels.csv").write_text("file,label\n")
    reproduce.run(one_paper(data="data,labels.csv"), tmp_path / "out")
    assert runs[0][2] == f"{tmp_path / 'data'},{tmp_path / 'labels.csv'}"
    assert json.loads((tmp_path / "out/addair/comparison.json").read_text())["kind"] == "own"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"papers": ("addair", "romeo")}, "expected some of"),
        ({"data": "nowhere"}, "no path 'nowhere'"),
        ({"manual": __file__}, "must name a page"),
    ],
)
def test_a_mistake_is_named_before_anything_runs(runs, tmp_path, change, message):
    config = one_paper()
    config.update(change)
    with pytest.raises(UsageError, match=message):
        reproduce.run(config, tmp_path / "out")
    assert runs == []
