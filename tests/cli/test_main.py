import subprocess
import sys

import pandas as pd
import pytest

from seisjax.cli.main import commands, run

COMMAND_LINES = [name.split() for name in commands()]


def test_every_help_answers_without_jax():
    script = (
        "import sys; from seisjax.cli.main import run\n"
        f"assert not any(run([*words, '--help']) for words in {COMMAND_LINES})\n"
        "assert 'jax' not in sys.modules"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("usage: seisjax") >= len(COMMAND_LINES)


def test_help_shows_only_that_commands_flags(capsys):
    assert run(["select", "--help"]) == 0
    text = capsys.readouterr().out
    assert "--threshold" in text and "--labels" not in text and "--flagfile" not in text


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ([], 2, "give a command"),
        (["selct"], 2, "Did you mean select?"),
        (["train", "invert"], 2, "JOB is one of"),
        (["select", "x"], 2, "--out is required"),
        (["select", "--out=OUT"], 2, "at least one PATH"),
        (["select", "x", "--out=OUT", "--treshold=1"], 2, "Did you mean --threshold?"),
        (["select", "x", "--out=OUT", "--threshold=high"], 2, "expected a number"),
        (["select", "x", "--out=OUT", "--wave_classes=coda"], 2, "among body, mantle, surface"),
        (["select", "absent", "--out=OUT"], 1, "absent: no such file or folder"),
    ],
)
def test_mistakes_get_a_message_and_a_status(arguments, status, words, tmp_path, capsys):
    assert run([word.replace("OUT", str(tmp_path / "out")) for word in arguments]) == status
    assert words in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_the_demo_accepts_the_earthquake_and_rejects_the_quiet_day(tmp_path, capsys):
    assert run(["demo", f"--out={tmp_path / 'demo'}"]) == 0
    report = tmp_path / "demo" / "result" / "report.html"
    assert str(report) in capsys.readouterr().out
    assert "Simulated data, not recordings: simulated_event, simulated_reg" in report.read_text()
    assert ".writing" not in report.read_text() + report.with_name("events.csv").read_text()
    scored = pd.read_csv(report.with_name("traces.csv")).dropna(subset="score")
    rates = scored.groupby("event").accepted.mean()
    assert rates["quiet_day_with_a_made_up_event"] == 0 < rates["santa_cruz_islands_2015"]
    assert 0.3 < rates["simulated_event"] < 0.95
    assert 0.3 < rates["simulated_regional_event"] < 0.95
