import json
import sys

import numpy as np
import obspy
import pandas as pd
import pytest
from obspy.geodetics import gps2dist_azimuth
from obspy.io.quakeml.core import _validate

from seisjax.cli.main import run
from seisjax.earth.travel_times import first_arrivals, iasp91
from seisjax.errors import InputError, InputWarning, UsageError
from seisjax.tasks.pick.api import pick
from tests.local_network import GEOPHONE, earthquakes, inventory_of, recorded

# Across the date line. The second event's waves arrive after the hour.
START = obspy.UTCDateTime(2020, 2, 29, 23, 59, 10)
PLACES = {
    "A": (-17.0, 179.9, 100.0),
    "B": (-17.15, -179.9, 900.0),
    "C": (-16.85, -179.95, 0.0),
    "D": (-17.2, 179.85, 300.0),
    "<E>": (-16.95, -179.8, 500.0),
}
EVENTS = [(12.0, -17.05, 179.98, 8.0, 1), (48.5, -17.0, -179.93, 12.0, 10)]
pytestmark = pytest.mark.filterwarnings("ignore:The inplace keyword:Warning:pyocto")
SENSORS = dict.fromkeys(PLACES, GEOPHONE)


@pytest.fixture(scope="module")
def ground():
    return earthquakes(EVENTS, PLACES, 80, START)


@pytest.fixture(scope="module")
def result(tmp_path_factory, ground):
    folder = tmp_path_factory.mktemp("catalogue")
    (folder / "in").mkdir()
    recorded(ground, GEOPHONE).write(folder / "in" / "data", "MSEED")
    inventory_of(PLACES, SENSORS).write(str(folder / "in" / "stations.xml"), "STATIONXML")
    assert run(["pick", f"{folder}/in", "--associate", "--plots=0", f"--out={folder}/out"]) == 0
    return folder / "out"


def events_in(folder):
    return pd.read_csv(folder / "events.csv", converters={"notes": str})


def catalogue(source, out, **options):
    pick(source, associate=True, out=out, plots=0, **options)
    return events_in(out)


def test_events_are_where_and_when_they_were_put(result):
    events = events_in(result)
    assert events["stations"].tolist() == [5, 5]
    for event, (seconds, *place, depth_km, _) in zip(events.itertuples(), EVENTS, strict=True):
        assert obspy.UTCDateTime(event.time) - START == pytest.approx(seconds, abs=0.15)
        assert gps2dist_azimuth(event.latitude, event.longitude, *place)[0] < 600
        assert event.depth_km == pytest.approx(depth_km, abs=1.2)
    page = (result / "report.html").read_text()
    assert "2 epicentres" in page and page.count("<img") == 1 and "<E>" not in page


def test_magnitudes_are_those_of_obspys_wood_anderson(result, ground):
    seismometer = {"poles": [-5.4978 - 5.6089j, -5.4978 + 5.6089j], "zeros": [0j]}
    swings = ground.select(channel="HH[NE]").copy()
    swings.simulate(paz_simulate=seismometer | {"gain": 1, "sensitivity": 1}, pitsasim=False)
    events = events_in(result)
    for magnitude, (seconds, *place, depth_km, _) in zip(events["magnitude"], EVENTS, strict=True):
        sizes = []
        for trace in swings.slice(START + seconds, START + seconds + 18):
            km = np.hypot(
                gps2dist_azimuth(*place, *PLACES[trace.stats.station][:2])[0] / 1e3, depth_km
            )
            sizes += [np.log10(abs(trace.data).max() * 1e9 * km**1.11) + 0.00189 * km - 2.09]
        assert magnitude == pytest.approx(np.median(sizes), abs=0.06)


def test_quakeml_holds_what_the_tables_do(result):
    assert _validate(str(result / "events.xml"))
    events, arrivals = (pd.read_csv(result / f"{name}.csv") for name in ("events", "arrivals"))
    assert set(arrivals["time"]) <= set(pd.read_csv(result / "picks.csv")["time"])
    for row, event in zip(
        events.itertuples(), obspy.read_events(result / "events.xml"), strict=True
    ):
        origin, magnitude = event.preferred_origin(), event.preferred_magnitude()
        assert (origin.time, origin.longitude) == (obspy.UTCDateTime(row.time), row.longitude)
        assert origin.depth == pytest.approx(row.depth_km * 1e3)
        assert (magnitude.mag, magnitude.magnitude_type) == (row.magnitude, "ML")
        assert len(event.station_magnitudes) == len(event.amplitudes) == row.amplitudes == 10
        own = arrivals[arrivals["event_id"] == row.event_id]
        picks = [arrival.pick_id.get_referred_object() for arrival in origin.arrivals]
        assert [each.time for each in picks] == list(map(obspy.UTCDateTime, own["time"]))
        assert [each.time_residual for each in origin.arrivals] == own["residual_s"].tolist()


def test_runs_split_inside_an_event_give_the_catalogue_of_one(result, tmp_path):
    halves = [
        catalogue(result.parent / "in", tmp_path / name, **{name: START + 16})
        for name in ("end", "start")
    ]
    whole = events_in(result)
    pd.testing.assert_frame_equal(pd.concat(halves, ignore_index=True), whole, atol=0.011)


def test_clipped_records_are_left_out_of_the_magnitude(result, ground, tmp_path):
    stream = recorded(ground, GEOPHONE)
    for trace in stream.select(station="[ABC]"):
        trace.data = trace.data.clip(-40_000, 40_000)
    events = catalogue(stream, tmp_path / "out", inventory=inventory_of(PLACES, SENSORS))
    assert events["amplitudes"].tolist() == [10, 4] and "clipped" in events["notes"][1]
    unclipped = events_in(result)["magnitude"]
    np.testing.assert_allclose(events["magnitude"], unclipped, atol=0.15)


def test_an_event_that_clips_every_record_is_listed_as_the_largest(ground, tmp_path):
    stream = recorded(ground, GEOPHONE)
    for trace in stream:
        limit = 1.1 * abs(trace.slice(endtime=START + 45).data).max()
        trace.data = trace.data.clip(-int(limit), int(limit))
    events = catalogue(stream, tmp_path / "out", inventory=inventory_of(PLACES, SENSORS))
    assert events["magnitude"].isna().tolist() == [False, True]
    page = (tmp_path / "out" / "report.html").read_text().partition("The largest")[2]
    assert page.index(events["time"][1][:22]) < page.index(events["time"][0][:22])


def test_a_table_of_stations_and_the_users_model(result, tmp_path):
    rows = [(name, *place) for name, place in PLACES.items() if name != "D"]
    table = pd.DataFrame(rows, columns=["station", "latitude", "longitude", "elevation_m"])
    table.to_csv(tmp_path / "stations.csv", index=False)
    (tmp_path / "slow.csv").write_text("top_km,vp,vs\n0,5.4,3.1\n30,8,4.6\n")
    paths = [result.parent / "in" / "data", *tmp_path.iterdir()]
    with pytest.warns(InputWarning) as caught:
        events = catalogue(paths, tmp_path / "out")
    said = " ".join(str(each.message) for each in caught)
    assert "XX.D.: no coordinates" in said and "no station has a response" in said
    assert events["stations"].tolist() == [4, 4] and events["magnitude"].isna().all()
    assert (events["depth_km"] < events_in(result)["depth_km"] - 1).all()
    record = json.loads((tmp_path / "out" / "run.json").read_text())
    assert record["association"]["velocity_model"].endswith("slow.csv")


def test_noise_gives_an_empty_catalogue(tmp_path):
    noise = recorded(earthquakes([], PLACES, 30), GEOPHONE)
    assert catalogue(noise, tmp_path / "out", inventory=inventory_of(PLACES, SENSORS)).empty
    assert len(obspy.read_events(tmp_path / "out" / "events.xml")) == 0
    assert "No earthquakes" in (tmp_path / "out" / "report.html").read_text()


def test_what_is_missing_is_named(ground, tmp_path, monkeypatch):
    out = tmp_path / "out"
    with pytest.raises(InputError, match="there are 0; no coordinates for XX.*--inventory"):
        catalogue(ground, out)
    with pytest.raises(InputError, match="span 1.,... km"):
        catalogue(ground, out, inventory=inventory_of(PLACES | {"A": (17.0, 10.0, 0.0)}, {}))
    with pytest.raises(InputError, match="crust.txt"):
        catalogue(ground, out, inventory=inventory_of(PLACES, {}), velocity_model="crust.txt")
    with pytest.raises(UsageError, match="--min_picks is for --associate"):
        pick(ground, min_picks=6)
    with pytest.raises(UsageError, match="needs --out"):
        pick(ground, associate=True)
    monkeypatch.setitem(sys.modules, "pyocto", None)
    with pytest.raises(UsageError, match=r"\[associate\]"):
        catalogue("no file is read", out)
    assert not out.exists()


@pytest.mark.parametrize(
    ("depth_km", "distance_km"), [(0, 30), (10, 0), (10, 80), (27, 250), (90, 150)]
)
def test_travel_times_are_taups(depth_km, distance_km):
    from obspy.taup import TauPyModel

    times = first_arrivals(iasp91(), 300, 100, 1.0)
    ours = times.at(np.arange(2), np.full(2, distance_km), depth_km)
    model, degrees = TauPyModel("iasp91"), distance_km / 111.19
    theirs = [
        model.get_travel_times(depth_km, degrees, list(names))[0].time for names in ("pP", "sS")
    ]
    np.testing.assert_allclose(ours, theirs, rtol=0.008)
