"""The whole job, on a simulated event and on a real station."""

import copy

import numpy as np
import obspy
import pandas as pd
import pytest
from obspy.io.stationxml.core import validate_stationxml

import seisjax
from configs import audit_accuracy
from experiments.audit_accuracy import main as experiment
from seisjax.augment.simulator import Scenario, simulate_event
from seisjax.cli.main import run
from seisjax.earth.source_formats import as_obspy_event
from seisjax.signal.sensor_fit import fit_sensors

QUIET = {"noise_db": -20, "heterogeneity": 0.3, "distance_range_deg": (35, 100)}
SCENARIO = Scenario(12, 5000, magnitude=7.0, depth_km=40, fault_share=0, **QUIET)
FINDINGS = {
    "S001": "misoriented",
    "S002": "reversed_vertical",
    "S003": "left_handed",
    "S004": "gain",
    "S005": "clock",
    "S006": "left_handed",
}


@pytest.fixture(scope="module")
def sound():
    return simulate_event(3, SCENARIO)


@pytest.fixture(scope="module")
def faulty(sound):
    stream, inventory = sound.stream.copy(), copy.deepcopy(sound.inventory)
    for channel in inventory[0][0][1:]:
        channel.azimuth = (channel.azimuth - 40) % 360
    stream.select(station="S002")[0].data *= -1
    _, first, second = stream.select(station="S003")
    first.data, second.data = second.data, first.data
    stream.select(station="S004")[0].data *= 3
    for trace in stream.select(station="S005"):
        trace.stats.starttime += 60
    inventory[0][5][2].azimuth = (inventory[0][5][2].azimuth + 180) % 360
    inventory[0][0].description = "kept as it is"
    return stream, inventory


@pytest.fixture(scope="module")
def result(sound, faulty, tmp_path_factory):
    out = tmp_path_factory.mktemp("audit") / "out"
    return by_station(seisjax.audit(*faulty, sound.event, out=out)), out


def by_station(table):
    return table.set_index(table["sensor"].str.split(".").str[1])


def findings_of(table):
    return {station: found for station, found in by_station(table)["findings"].items() if found}


def test_each_fault_is_found_and_measured(result):
    table, _ = result
    assert findings_of(table) == FINDINGS and table["events"].tolist() == [1] * 12
    assert table["azimuth_error_deg"]["S001"] == pytest.approx(40, abs=3)
    assert table["gain_z"]["S004"] == pytest.approx(3, rel=0.2)
    assert table["clock_error_s"]["S005"] == pytest.approx(60, abs=4)
    assert "swapped" in table["reason"]["S003"]


def test_the_corrected_metadata_are_valid_and_cure_the_sensors(sound, faulty, result):
    path, origin = result[1] / "corrected.xml", sound.source.hypocentre.time
    assert validate_stationxml(str(path))[0]
    corrected = obspy.read_inventory(path)
    assert corrected[0][0].description == "kept as it is"
    old, new = corrected.select(station="S002", channel="LHZ")[0][0]
    assert (old.dip, new.dip) == (-90, 90) and old.end_date == new.start_date < origin - 3600
    assert "LHZ is reversed" in new.comments[0].value and new.response == old.response
    assert len(corrected.get_contents()["channels"]) == 36 + 2 + 1 + 2 + 1
    again = seisjax.audit(faulty[0], corrected, sound.event, model="none")
    assert findings_of(again) == {"S004": "gain", "S005": "clock"}


def test_each_sensor_has_a_page_and_a_row_of_measurements(result):
    table, out = result
    index = (out / "report.html").read_text("utf-8")
    assert "simulated" in index
    for sensor in table["sensor"]:
        assert f'href="sensors/{sensor}.html"' in index
        assert (out / "sensors" / f"{sensor}.html").read_text("utf-8").count("<svg") >= 7
    assert pd.read_csv(out / "measurements.csv")["sensor"].tolist() == table["sensor"].tolist()


def test_a_wrong_moment_and_origin_time_are_not_blamed_on_sensors(sound):
    source = copy.deepcopy(sound.source)
    source.tensor[:] *= 4
    event = as_obspy_event(source, "wrong")
    for origin in event.origins:
        origin.time += 25
    table = seisjax.audit(sound.stream, sound.inventory, event, model="none")
    assert findings_of(table) == {} and table["events"].all()
    assert np.median(table["gain_z"]) == pytest.approx(1, abs=0.1)


def test_sac_files_with_no_response_or_tensor_are_oriented_by_polarisation(sound, tmp_path):
    hypocentre, station = sound.source.hypocentre, sound.stations[0]
    (tmp_path / "in").mkdir()
    directions = ((0, 0), (station.azimuth_deg - 70, 90), (station.azimuth_deg + 20, 90))
    for trace, (azimuth, inclination) in zip(sound.stream[:3].copy(), directions, strict=True):
        trace.stats.station = "<b>$"
        trace.stats.sac = {"stla": station.latitude, "stlo": station.longitude, "mag": 7.0}
        trace.stats.sac.update({"evla": hypocentre.latitude, "evlo": hypocentre.longitude})
        trace.stats.sac.update(
            {"evdp": 40, "o": 600, "cmpaz": azimuth % 360, "cmpinc": inclination}
        )
        trace.write(str(tmp_path / "in" / trace.stats.channel), "SAC")
    table = seisjax.audit(tmp_path / "in", model="none", out=tmp_path / "out")
    [row] = table.to_dict("records")
    assert row["method"] == "polarisation" and "misoriented" in row["findings"]
    assert row["azimuth_error_deg"] == pytest.approx(70, abs=6) and np.isnan(row["gain_z"])
    assert len(obspy.read_inventory(tmp_path / "out" / "corrected.xml")[0][0]) >= 3
    for page in (tmp_path / "out").rglob("*.html"):
        assert "<b>" not in page.read_text("utf-8")


def test_noise_gives_a_reason_and_no_finding(sound):
    stream = sound.stream[:6].copy()
    for trace, clean in zip(stream, sound.clean, strict=False):
        trace.data = trace.data - clean.data
    with pytest.warns(seisjax.InputWarning, match="no sensor could be measured"):
        table = seisjax.audit(stream, sound.inventory, sound.event)
    assert table["findings"].tolist() == ["", ""] and not table["events"].any()
    assert table["reason"].str.startswith("too little evidence").all()


def test_records_with_no_metadata_fail_with_the_cause(sound, tmp_path, capsys):
    (tmp_path / "in").mkdir()
    sound.stream[:3].write(tmp_path / "in" / "records", "MSEED")
    obspy.Catalog([sound.event]).write(tmp_path / "in" / "event.xml", "QUAKEML")
    assert run(["audit", str(tmp_path / "in"), f"--out={tmp_path / 'out'}", "--model=none"]) == 1
    assert "coordinates" in capsys.readouterr().err
    assert len(pd.read_csv(tmp_path / "out" / "sensors.csv")) == 1


def test_a_swap_in_a_real_stations_metadata_is_dated_and_corrected(data_root, tmp_path):
    config = audit_accuracy.get_config()
    config.update(parts=("files",), station="events/station_gimel/2008*", file_events=14)
    config.update(waveform_faults=(), metadata_faults=("swap",))
    [row] = experiment.run(config, tmp_path)["files"].to_dict("records")
    assert row["findings"] == " | left_handed" and abs(row["dating_error"]) <= 1
    assert row["findings_once_corrected"] == "none"


def test_any_number_of_sensors_shares_two_compilations(sound, result):
    before = fit_sensors._cache_size()
    for count in (1, 2, 5, 9):
        seisjax.audit(sound.stream[: 3 * count], sound.inventory, sound.event, model="none")
    assert fit_sensors._cache_size() <= before + 1


def test_the_sensors_may_be_judged_a_few_at_a_time(sound, faulty, result, monkeypatch):
    monkeypatch.setattr("seisjax.tasks.audit.run._ROWS_IN_MEMORY", 5)
    pd.testing.assert_frame_equal(by_station(seisjax.audit(*faulty, sound.event)), result[0])
