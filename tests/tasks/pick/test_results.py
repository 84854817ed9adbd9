import io

import h5py
import numpy as np
import obspy
import pandas as pd
import pytest
from obspy.io.quakeml.core import _validate

from seisjax.cli.main import run
from seisjax.errors import InputError, InputWarning
from seisjax.io.tables.picks import read_picks
from seisjax.tasks.pick.api import evaluate_pick, pick
from seisjax.tasks.pick.cutting import cut_examples
from seisjax.tasks.pick.sources import Selection
from tests.local_records import START, labels, record


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    """Two records of one station with the same times, and a station with an awkward name."""
    folder = tmp_path_factory.mktemp("picks")
    (folder / "in").mkdir()
    reference = []
    for name, station, p in (("a [1].ms", "A", 8.0), ("b.ms", "A", 15.0), ("c.ms", "<b>$&", 9.0)):
        record([p], 30, station=station).write(folder / "in" / name, "MSEED")
        reference.append(labels([p], station=station).assign(file=f"elsewhere/{name}"))
    pd.concat(reference).to_csv(folder / "labels.csv", index=False)
    arguments = [f"{folder}/in", f"--out={folder}/out", "--independent_files", "--plots=2"]
    assert run(["pick", *arguments]) == 0
    return folder / "out"


def test_all_outputs_hold_the_same_picks(result):
    ours = pd.read_csv(result / "picks.csv")
    times = pd.to_datetime(ours["time"])
    assert ours["phase"].tolist() == ["P", "S"] * 3

    pyocto, gamma = (pd.read_csv(result / f"picks_{name}.csv") for name in ("pyocto", "gamma"))
    np.testing.assert_allclose(pyocto["time"], [t.timestamp() for t in times], atol=1e-6, rtol=0)
    assert pd.to_datetime(gamma["timestamp"], utc=True).equals(times)
    assert gamma["id"].equals(ours["station"]) and gamma["type"].tolist() == ["p", "s"] * 3

    assert _validate(str(result / "picks.xml"))
    [event] = obspy.read_events(result / "picks.xml")
    assert [p.time.ns for p in event.picks] == [t.value for t in times]
    assert [p.time_errors.uncertainty for p in event.picks] == ours["uncertainty_s"].tolist()
    assert [a.generic_amplitude for a in event.amplitudes] == ours["amplitude"].tolist()
    assert event.picks[-1].waveform_id.id == "XX.<b>$&..HHN"

    assert pd.read_csv(result / "channels.csv")["duration_s"].tolist() == [30] * 9
    page = (result / "report.html").read_text()
    assert page.count("<img") == 2 and "<b>" not in page


def test_evaluate_command_matches_within_files(result, capsys):
    reference = result.parent / "labels.csv"
    assert run(["evaluate", "pick", str(result), f"--labels={reference}", "--csv"]) == 0
    scores = pd.read_csv(io.StringIO(capsys.readouterr().out))
    assert (scores[["recall_0.1s", "precision"]] == 1).all(axis=None)
    swapped = pd.read_csv(reference).replace({"file": {"elsewhere/b.ms": "a [1].ms"}})
    assert evaluate_pick(result, swapped)["recall_0.5s"][2] == pytest.approx(4 / 6)
    assert evaluate_pick(result / "picks.xml", reference)["recall_0.1s"][2] == 1


def test_no_picks_make_valid_empty_outputs(tmp_path, capsys):
    record([], 30).write(tmp_path / "noise.mseed", "MSEED")
    assert run(["pick", f"{tmp_path}/noise.mseed", f"--out={tmp_path}/out"]) == 0
    assert "No picks on 3 channels" in capsys.readouterr().out
    assert len(obspy.read_events(tmp_path / "out" / "picks.xml")) == 0
    assert evaluate_pick(tmp_path / "out", labels([5.0]))["recall_0.5s"].tolist() == [0, 0, 0]


def test_scores_by_hand():
    reference = labels([10.0, 50.0, 90.0]).assign(primary=[1, 1, 1, 1, 0, 0])
    found = pd.DataFrame(
        {"station": "XX.A.00", "phase": phase, "time": str(START + time)}
        for phase, time in (("P", 10.1), ("P", 13.0), ("S", 52.7), ("P", 70.0), ("P", 90.0))
    )
    p, s, both = evaluate_pick(found, reference).to_dict("records")
    assert (p["recall_0.01s"], p["recall_0.1s"], s["recall_0.1s"]) == (0, 0.5, 0)
    assert (s["recall_0.5s"], s["median_residual_s"]) == (0.5, -0.3)
    assert (both["labels"], both["precision"], both["same_phase_precision"]) == (4, 0.8, 0.6)
    with pytest.raises(InputError, match="no station in common"):
        evaluate_pick(found, labels([10.0], station="B"))


def test_tables_of_other_pickers(tmp_path):
    path = tmp_path / "picks.csv"
    path.write_text(
        "Station ID;Phase Type;Phase Time\n"
        "NA.1E5.00.HH;Pg;2020-01-01 00:00:01\nNA.1E5.--;s;2020-01-01T00:00:02Z\n"
        "NA.1E5;pP;2020-01-01 00:00:03\n",
        encoding="utf-16",
    )
    with pytest.warns(InputWarning, match="'pP'"):
        picks = read_picks(path)
    assert picks[["network", "station", "location", "phase"]].values.tolist() == [
        ["NA", "1E5", "00", "P"],
        ["NA", "1E5", "", "S"],
    ]
    path.write_text("station,phase,time\nA,P,soon\n")
    with pytest.raises(InputError, match="row 2: time 'soon'"):
        read_picks(path)
    path.write_text("<quakeml><event")
    with pytest.raises(InputError, match="not readable as QuakeML"):
        read_picks(path)


def test_a_seisbench_data_set_is_picked_scored_and_cut(tmp_path):
    records = [record([p], 30, seed=int(p))[::-1] for p in (8.0, 15.0)]
    with h5py.File(tmp_path / "waveforms.hdf5", "w") as file:
        file["data/bucket0"] = np.array([[trace.data for trace in r] for r in records], np.float32)
        file["data_format/component_order"] = "ENZ"
        file["data_format/sampling_rate"] = 100
    pd.DataFrame(
        {
            "trace_name": ["bucket0$0,:3,:3000", "bucket0$1,:3,:2500", "bucket7$0"],
            "station_code": "A",
            "trace_P_arrival_sample": [800, None, None],
            "trace_Pg_arrival_sample": [None, 1500, None],
            "trace_S_arrival_sample": [1100, 1800, None],
            "split": ["train", "test", "test"],
        }
    ).to_csv(tmp_path / "metadata.csv", index=False)
    with pytest.warns(InputWarning, match="bucket7.*cannot be read"):
        picks = pick(tmp_path)
        cuts = list(cut_examples(tmp_path, read_picks(tmp_path), Selection()))
    assert [cut.example.arrivals.tolist() for cut in cuts] == [[[800, 1100]], [[1500, 1800]]]
    scores = evaluate_pick(picks, tmp_path, split="test").iloc[2]
    assert (scores["labels"], scores["picks"], scores["recall_0.1s"]) == (2, 2, 1)
