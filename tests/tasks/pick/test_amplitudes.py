"""What options and station metadata add to the picks."""

import json

import numpy as np
import obspy
import pandas as pd
import pytest
from obspy.geodetics import gps2dist_azimuth

from seisjax.errors import InputWarning, UsageError
from seisjax.tasks.pick.api import pick
from seisjax.tasks.pick.model import load_picker, save_picker
from tests.local_network import ACCELEROMETER, GEOPHONE, inventory_of, recorded
from tests.local_records import START, record


def ground(station="A"):
    """In m/s."""
    stream = record([12.0], 30, station=station)
    for trace in stream:
        trace.data = trace.data * 1e-9
    return stream


@pytest.mark.parametrize("model", ["default", "paper"])
def test_each_phase_has_its_own_threshold(model):
    stream = record([12.0], 30)
    for trace, noise in zip(stream, record([], 30, seed=1), strict=True):
        trace.data += 6 * noise.data
    everything = pick(stream, model=model, threshold=0.05)
    for phase, other in ("PS", "SP"):
        found = pick(stream, model=model, threshold=0.05, **{f"{phase.lower()}_threshold": 1.0})
        assert (found["probability"][found["phase"] == phase] == 1).all()
        assert set(everything["time"][everything["phase"] == other]) <= set(found["time"])
    with pytest.raises(UsageError, match="got 1.5"):
        pick(stream, s_threshold=1.5)


def test_a_model_keeps_both_thresholds(tmp_path):
    save_picker(tmp_path, load_picker("paper", 0.7, s_threshold=0.2), "")
    assert load_picker(tmp_path).thresholds == (0.7, 0.2)
    assert load_picker(tmp_path, p_threshold=0.9).thresholds == (0.9, 0.2)
    assert load_picker(tmp_path, 0.4).thresholds == (0.4, 0.4)


def test_any_sensor_gives_the_grounds_velocity(tmp_path):
    truth = pick(ground())
    assert truth["amplitude_m_s"].isna().all()
    sensors = {"A": GEOPHONE, "B": ACCELEROMETER, "C": None}
    stream = sum(
        (recorded(ground(n), each or GEOPHONE) for n, each in sensors.items()), obspy.Stream()
    )
    places = {"A": (-17.0, 179.9, 100.0), "B": (-17.2, -179.8, 900.0), "C": (-16.9, 179.7, -50.0)}
    picks = pick(stream, inventory=inventory_of(places, sensors), out=tmp_path / "out", plots=0)
    largest = picks.groupby("station")["amplitude_m_s"].max()
    np.testing.assert_allclose(largest[:2], truth["amplitude"].max(), rtol=0.05)
    # Counts beside m/s would pass for a great earthquake.
    gamma = pd.read_csv(tmp_path / "out" / "picks_gamma.csv")
    np.testing.assert_array_equal(gamma["amp"], picks["amplitude_m_s"])
    assert gamma["amp"].isna().tolist() == (gamma["id"] == "XX.C.").tolist()
    [event] = obspy.read_events(tmp_path / "out" / "picks.xml")
    assert [each.unit for each in event.amplitudes] == [
        "m/s" if a > 0 else "other" for a in gamma["amp"]
    ]

    ours, theirs = (
        pd.read_csv(tmp_path / "out" / f"stations_{n}.csv") for n in ("pyocto", "gamma")
    )
    assert set(ours["id"]) == set(picks["station"]) and ours["z"].tolist() == [-0.1, -0.9, 0.05]
    np.testing.assert_array_equal(theirs[["x(km)", "y(km)", "z(km)"]], ours[["x", "y", "z"]])
    metres, azimuth, _ = gps2dist_azimuth(*places["A"][:2], *places["B"][:2])
    east, north = ours[["x", "y"]].diff().iloc[1]
    assert np.hypot(east, north) == pytest.approx(metres / 1e3, rel=0.005)
    assert np.degrees(np.arctan2(east, north)) == pytest.approx(azimuth, abs=0.3)
    assert "aeqd" in json.loads((tmp_path / "out" / "run.json").read_text())["projection"]


def test_corrected_records_are_not_corrected_again():
    wanted = pick(ground())["amplitude"].max()
    inventory = inventory_of({"A": (1.0, 2.0, 0.0)}, {"A": GEOPHONE})
    corrected = recorded(ground(), GEOPHONE).remove_response(inventory, taper_fraction=0.01)
    for stream, options in ((corrected, {}), (ground(), {"units": "m/s"})):
        found = pick(stream, inventory=inventory, **options)
        assert found["amplitude_m_s"].max() == pytest.approx(wanted, rel=0.05)
    assert pick(ground(), inventory=inventory)["amplitude_m_s"].isna().all()


def test_the_response_is_that_of_the_picks_time():
    inventory = inventory_of({"A": (1.0, 2.0, 0.0)}, {"A": GEOPHONE})
    stream = record([12.0, 45.0], 70)
    before = pick(stream, inventory=inventory)
    for channel in list(inventory[0][0]):
        later = channel.copy()
        channel.end_date = later.start_date = START + 30
        later.response.response_stages[0].stage_gain *= 10
        later.response.instrument_sensitivity.value *= 10
        inventory[0][0].channels.append(later)
    ratio = before["amplitude_m_s"] / pick(stream, inventory=inventory)["amplitude_m_s"]
    np.testing.assert_allclose(ratio, [1, 1, 10, 10], rtol=2e-3)


def test_sac_headers_give_the_place(tmp_path):
    for trace in record([12.0], 30) + record([12.0], 30, station="B"):
        if trace.stats.station == "A":
            trace.stats.sac = {"stla": 46.5, "stlo": 7.25, "stel": 1200.0}
        trace.write(str(tmp_path / trace.id), "SAC")
    with pytest.warns(InputWarning, match="XX.B.: no coordinates"):
        pick(sorted(tmp_path.iterdir()), out=tmp_path / "out", plots=0)
    [row] = pd.read_csv(tmp_path / "out" / "stations_pyocto.csv").values.tolist()
    assert row == ["XX.A.", 46.5, 7.25, 1200.0, 0, 0, -1.2]
