import pandas as pd
import pytest

from configs.data import get_config
from experiments import harness
from experiments.data import main as data
from experiments.datasets.global_archive import archive_of
from seisjax.earth.source_formats import source_of
from seisjax.errors import InputError
from seisjax.io.events.data import open_events
from seisjax.io.tables.labels import read_labels
from tests.tasks.fetch.test_fetch import service  # noqa: F401

EVENT = "20041226_sumatra"
pytestmark = pytest.mark.filterwarnings("ignore::seisjax.errors.InputWarning")


def download(running, workdir):
    config = get_config()
    config.update(service=running.url, events=(EVENT,), after_s=300.0, pause_s=0.0)
    data.run(config, workdir)


def test_every_label_has_its_event_and_every_event_its_tensor():
    events = {event.name: event for event in data.published_events()}
    labels = read_labels(data.PUBLISHED / "labels.csv")
    assert {label.event for label in labels} == events.keys() and len(labels) == 1660
    for event in events.values():
        assert source_of(event).magnitude == pytest.approx(event.magnitude, abs=0.1)


def test_the_labelled_channels_land_where_the_experiments_look(service, tmp_path, monkeypatch):  # noqa: F811
    labelled = ["II.AAA.10.LHZ", "II.AAA.00.LHN", "IU.BBB..LHZ", "IU.GONE.00.LHZ"]
    published = tmp_path / "published"
    published.mkdir()
    (published / "events.csv").write_bytes((data.PUBLISHED / "events.csv").read_bytes())
    rows = {"event": EVENT, "trace_id": labelled, "wave_class": "body", "label": "good"}
    pd.DataFrame(rows).to_csv(published / "labels.csv", index=False)
    monkeypatch.setattr(data, "PUBLISHED", published)
    monkeypatch.setattr(harness, "REPOSITORY", tmp_path / "clone")
    monkeypatch.delenv("SEISJAX_DATA", raising=False)
    service.locations, service.stations["II.CCC"] = ("00", "10"), 50.0

    download(service, tmp_path / "clone" / "out" / "data")
    found = harness.data_of(harness.ConfigDict({"data": "auto", "needs": "global"}))
    archive = archive_of(found)
    [event] = open_events(archive.folder)
    assert found.kind == harness.SHARED and len(read_labels(archive.labels)) == 4
    assert event.name == EVENT and source_of(event.event).magnitude == pytest.approx(9, abs=0.1)
    expected = {*(f"II.AAA.00.LH{c}" for c in "ZNE"), "II.AAA.10.LHZ", "IU.BBB.00.LHZ"}
    assert set(event.records.trace_ids) == expected

    service.requests.clear()
    download(service, tmp_path / "clone" / "out" / "data")
    assert service.requests == []


def test_a_service_without_the_records_leaves_no_archive(service, tmp_path):  # noqa: F811
    with pytest.raises(InputError, match="none of the records"):
        download(service, tmp_path)
    assert not (tmp_path / "global").exists()
