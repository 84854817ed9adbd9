"""Each archive command gives the same table on a real local cluster as in one process."""

import pytest

from seisjax.cli.main import run
from tests import event_examples, local_records
from tests.cluster import local_cluster


@pytest.fixture(scope="module")
def scheduler():
    with local_cluster() as address:
        yield address


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    root = tmp_path_factory.mktemp("inputs")
    (root / "local").mkdir()
    for number, name in enumerate("AB"):
        event_examples.write_folder(root / "events" / name, *event_examples.example(2 + number))
        record = local_records.record([20, 50 + number], 80, station=name, seed=number)
        record.write(str(root / "local" / name), "MSEED")
    return root


@pytest.mark.parametrize(
    ("command", "data", "table"),
    [
        ("select", "events", "traces.csv"),
        ("encode", "events", "traces.csv"),
        ("pick", "local", "picks.csv"),
        ("detect", "local", "triggers.csv"),
        ("screen", "local", "segments.csv"),
        ("classify", "local", "classes.csv"),
    ],
)
def test_the_same_table(scheduler, inputs, tmp_path, monkeypatch, command, data, table):
    # The workers run in another folder, so a relative path must not reach them.
    monkeypatch.chdir(inputs)
    assert run([command, data, f"--out={tmp_path / 'here'}", "--workers=1"]) == 0
    monkeypatch.setattr("seisjax.engine.parallel._attempt", None)
    assert run([command, data, f"--out={tmp_path / 'there'}", f"--scheduler={scheduler}"]) == 0
    expected = (tmp_path / "here" / table).read_text()
    assert expected.count("\n") > 4
    assert (tmp_path / "there" / table).read_text() == expected
