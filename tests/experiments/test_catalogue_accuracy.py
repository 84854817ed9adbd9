import numpy as np
import pandas as pd
import pytest
from ml_collections import ConfigDict

from experiments.catalogue_accuracy import baselines, main, scores, simulated
from experiments.datasets.networks import RealNetwork, ridgecrest
from tests.local_network import GEOPHONE, START, earthquakes, inventory_of, recorded

pytestmark = pytest.mark.filterwarnings("ignore:The inplace keyword:Warning:pyocto")


def test_an_event_matches_once_and_only_nearby():
    reference = pd.DataFrame({"time": [0, 1.5, 50, 90], "x": 0, "y": 0, "depth_km": 5})
    found = pd.DataFrame({"time": [1, 3, 50, 50.5, 90], "x": [3, 0, 0, 0, 20], "y": 4})
    found = found.assign(depth_km=7, horizontal_error_km=2.2)
    errors = scores.matched(found, reference, within_s=2, within_km=15)
    assert errors["time_s"].to_dict() == {0: 1, 1: 1.5, 2: 0}
    row = scores.summary(errors, len(found), len(reference))
    assert (row["others"], row["epicentre_km_median"], row["depth_km_median"]) == (2, 4, 2)
    assert row["within_twice_stated"] == pytest.approx(2 / 3)


def test_a_network_is_scored_beside_the_baseline_and_the_controls(tmp_path):
    places = {"A": (0.1, 0, 0), "B": (-0.1, 0.1, 0), "C": (0, -0.15, 0), "D": (0.1, 0.2, 0)}
    stream = recorded(earthquakes([(12, 0.02, 0.03, 8, 1)], places, 40), GEOPHONE)
    stream.write(tmp_path / "data", "MSEED")
    event = {"time": str(START + 12), "latitude": 0.02, "longitude": 0.03, "depth_km": 8}
    stations = inventory_of(places, dict.fromkeys(places, GEOPHONE))
    network = RealNetwork(
        [tmp_path / "data"], stations, pd.DataFrame([event | {"magnitude": 1}]), True
    )
    settings = ConfigDict({"within_s": 1, "within_km": 3, "baseline_picks": 5})
    rows = main.real_rows(network, settings, tmp_path / "out", "default", workers=1)
    assert [(row["matched"], row.get("others", 0)) for row in rows] == [
        (1, 0),
        (1, 0),
        (0, 0),
        (0, 0),
    ]


def test_simulated_events_are_found_among_false_picks(monkeypatch):
    monkeypatch.setattr(simulated, "LAYOUTS", {"few": simulated.Layout(8, 8, 12, 12, 0.8, 10)})
    [row] = main.simulated_rows(seeds=1)
    assert row["matched"] >= 11 and row["others"] == 0 and row["epicentre_km_median"] < 0.6


def test_most_chance_fits_of_false_picks_are_dropped():
    sites, _, picks = simulated.picks_of(simulated.Layout(8, 350, 0, 0, 0.4, 80), seed=0)
    picks = picks[picks["time"] < pd.Timestamp(1200, unit="s", tz="UTC")]
    kept, every = (len(simulated.events_of(picks, sites, set(), least)) for least in (None, 5))
    assert kept < every / 2


def test_analysts_picks_give_ridgecrests_foreshocks_their_depths(data_root):
    """Basin stations are late, so PyOcto's rough place leaves out the nearest S waves."""
    network, centre = ridgecrest(data_root), (35.7, -117.5)
    places = {
        f"{each.code}.{s.code}": (*main.to_map(centre, s.latitude, s.longitude), -s.elevation / 1e3)
        for each in network.stations
        for s in each
    }
    sites = pd.DataFrame.from_dict(places, "index", columns=list("xyz"))
    picks = pd.read_csv(data_root / "local" / "ridgecrest" / "picks.csv")
    picks = picks.query("primary == 1 and time < '2019-07-04T17:30'")
    picks = picks.assign(
        station=picks["network"] + "." + picks["station"] + ".",
        time=pd.to_datetime(picks["time"], format="ISO8601"),
        **{"file": "", "channel": "", "probability": 1.0, "uncertainty_s": np.nan},
    )
    reference = main.on_map(network.events, centre).drop(columns="magnitude")
    errors = scores.matched(simulated.events_of(picks, sites, set(places)), reference, 2, 15)
    assert len(errors) >= 12 and errors["depth_km"].abs().quantile(0.75) < 5
    plain = scores.matched(baselines.plain_pyocto(picks, sites, 8), reference, 2, 15)
    assert len(plain) >= 10 and plain["epicentre_km"].median() < 3


def test_ridgecrests_stations_lie_at_the_analysts_distances(data_root):
    network = ridgecrest(data_root)
    places = {s.code: (s.latitude, s.longitude) for each in network.stations for s in each}
    events = network.events.set_index("event_id")
    picks = pd.read_csv(data_root / "local" / "ridgecrest" / "picks.csv", dtype={"event_id": str})
    picks = picks.drop_duplicates("station")
    assert (len(events), len(picks)) == (121, 21)
    for pick in picks.itertuples():
        source = events.loc[pick.event_id, ["latitude", "longitude"]]
        east, north = main.to_map(places[pick.station], *source)
        assert abs(complex(east, north)) == pytest.approx(pick.distance_km, abs=0.5)
