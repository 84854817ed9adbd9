import pandas as pd
import pytest

from experiments.catalogue_accuracy import main, scores, simulated
from experiments.datasets.networks import ridgecrest


def test_an_event_matches_once_and_only_nearby():
    reference = pd.DataFrame({"time": [0, 1.5, 50, 90], "x": 0, "y": 0, "depth_km": 5})
    found = pd.DataFrame({"time": [1, 3, 50, 50.5, 90], "x": [3, 0, 0, 0, 20], "y": 4})
    found = found.assign(depth_km=7, horizontal_error_km=2.2)
    errors = scores.matched(found, reference, within_s=2, within_km=15)
    assert errors["time_s"].to_dict() == {0: 1, 1: 1.5, 2: 0}
    row = scores.summary(errors, len(found), len(reference))
    assert (row["others"], row["epicentre_km_median"], row["depth_km_median"]) == (2, 4, 2)
    assert row["within_twice_stated"] == pytest.approx(2 / 3)


@pytest.mark.filterwarnings("ignore:The inplace keyword:Warning:pyocto")
def test_simulated_events_are_found_among_false_picks(monkeypatch):
    monkeypatch.setattr(simulated, "LAYOUTS", {"few": simulated.Layout(8, 8, 12, 12, 0.8, 10)})
    [row] = main.simulated_rows(seeds=1)
    assert row["matched"] >= 11 and row["others"] == 0 and row["epicentre_km_median"] < 0.6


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
