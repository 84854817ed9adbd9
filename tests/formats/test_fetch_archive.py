"""An archive as release 0.1.0 wrote it: one event complete, one without data, one incomplete."""

import json
import shutil
from pathlib import Path

import seisjax
from seisjax.io.file_kinds import sort_files
from seisjax.io.files import find_files
from tests.fdsn_server import serve

ARCHIVE = Path(__file__).parent / "v1" / "fetch_archive"


def test_it_opens():
    assert [len(files) for files in sort_files(find_files(ARCHIVE))] == [4, 3, 2, 1]


def test_it_resumes_with_only_what_it_lacks(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    archive = shutil.copytree(ARCHIVE, tmp_path / "archive")
    with serve() as service:
        record = json.loads((archive / "run.json").read_text(encoding="utf-8"))
        record["flags"]["service"] = service.url
        (archive / "run.json").write_text(json.dumps(record), encoding="utf-8")
        choice = {"start": "2000-01-01", "end": "2001-01-01", "min_magnitude": 6}
        choice |= {"channels": "LHZ", "before_s": 10, "after_s": 50}
        table = seisjax.fetch(service.url, archive, pause_s=0, **choice)
    assert list(table["status"]) == ["complete", "no data", "complete"]
    assert list(table["channels"]) == [2, 0, 2] and not table["stations_without_metadata"].any()
    assert [kind for kind, *_ in service.requests] == ["events", "availability", "metadata"]
    for path in ARCHIVE.glob("2*/*/*"):
        assert (archive / path.relative_to(ARCHIVE)).read_bytes() == path.read_bytes()
