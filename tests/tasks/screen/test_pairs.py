import sqlite3

import pandas as pd
import pytest

from seisjax.cli.main import run
from seisjax.errors import InputError
from seisjax.io.tables import pairs as pair_tables
from seisjax.io.tables import read_table, write_table
from seisjax.tasks.screen.api import screen_pairs
from tests.screening_data import START, write_labelled_folder

STATIONS = [(0, 2), (0, 1), (3, 2), (1, 3), (2, 99), (0, 2)]
PAIRS = pd.DataFrame(
    {
        "Trace ID A": [f"NA.S{one}..EHZ" for one, _ in STATIONS],
        "Trace ID B": [f"NA.S{two}..EHZ" for _, two in STATIONS],
        "start": START.timestamp,
        "end": START.timestamp + 30,
        "reason": ["=1+1", "007", "", "a,b", "NA", "again"],
    }
)


@pytest.fixture
def waveforms(tmp_path):
    write_labelled_folder(tmp_path, 4)
    return tmp_path / "waveforms"


@pytest.mark.parametrize("form", ["csv", "sqlite"])
def test_every_row_is_kept_and_marked(tmp_path, waveforms, monkeypatch, form):
    monkeypatch.setattr(pair_tables, "_CHUNK_ROWS", 4)
    path, out = tmp_path / f"pairs.{form}", tmp_path / "out"
    if form == "csv":
        write_table(path, PAIRS)
    else:
        PAIRS.to_sql('my "pairs"', sqlite3.connect(path), index=False)
    before = path.read_bytes()
    assert run(["screen", str(waveforms), f"--pairs={path}", f"--out={out}"]) == 0
    marked = read_table(out / "pairs.csv")
    assert marked.headers[:5] == tuple(PAIRS)
    assert marked.text("reason") == PAIRS["reason"].tolist()
    assert marked.booleans("accepted").tolist() == [True, False, False, False, False, True]
    assert marked.text("screen_reason")[1:5] == [
        "segment 2: spike",
        "segment 1: step",
        "segment 1: spike; segment 2: step",
        "segment 2: no waveform has this trace id",
    ]
    assert len(read_table(out / "segments.csv")) == 5
    assert sorted(file.name for file in out.iterdir()) == [
        "pairs.csv",
        "report.html",
        "run.json",
        "segments.csv",
    ]
    assert path.read_bytes() == before


def test_paper_model_scores_a_segment_once_in_each_band(tmp_path, waveforms):
    pairs = PAIRS[:4].assign(low_corner=[1, 1, 1, 2], high_corner=8)
    counts = screen_pairs(waveforms, pairs, tmp_path / "out", model="paper")
    assert counts["segments"][0] == 6


def test_wrong_tables_are_explained(tmp_path, waveforms):
    database = sqlite3.connect(tmp_path / "two.db")
    for name in ("one", "two"):
        PAIRS.to_sql(name, database)
    with pytest.raises(InputError, match="--pairs_table: one, two"):
        screen_pairs(waveforms, tmp_path / "two.db", tmp_path / "out")
    with pytest.raises(InputError, match="no column trace_id_2"):
        screen_pairs(waveforms, PAIRS.drop(columns="Trace ID B"), tmp_path / "out")
    with pytest.raises(InputError, match="row 3: start 'soon'"):
        screen_pairs(waveforms, PAIRS[:3].assign(start=[1e9, 1e9, "soon"]), tmp_path / "out")
    assert not (tmp_path / "out").exists()
