"""Every `evaluate` leaves out the labels that no data cover, and gives scores by station."""

import io

import pandas as pd
import pytest

import seisjax
from seisjax.cli.main import run
from seisjax.errors import InputError, InputWarning
from seisjax.io.tables.picks import read_picks
from seisjax.tasks.pick.cutting import cut_examples, rise
from seisjax.tasks.pick.sources import Selection
from tests.local_records import START, labels, record

# The result is right at A and wrong at B. The labels have the ISC's network code, and a station Q.
IDS = [f"CI.{station}.00.HH{component}" for station in "AB" for component in "ZN"]
LABEL_IDS = [i.replace("CI", "IR").replace("00", "") for i in IDS] + ["IR.Q..HHZ"]
TRUTH = ["good", "bad", "good", "bad", "good"]
VERDICTS = ["good", "bad", "bad", "good"]
RESULT = pd.DataFrame(
    {"event": "e", "trace_id": IDS, "wave_class": "body", "start": START, "end": START + 60}
).assign(score=[0.9, 0.1, 0.2, 0.8])
ACCEPTED = RESULT.assign(accepted=[verdict == "good" for verdict in VERDICTS])
LABELS = pd.DataFrame({"event": "e", "trace_id": LABEL_IDS, "label": TRUTH})
JOBS = {
    "select": (ACCEPTED, LABELS, "bad_removed_percent", [100, 0]),
    "screen": (ACCEPTED, LABELS, "accuracy", [1, 0]),
    "classify": (RESULT.assign(label=VERDICTS), LABELS, "accuracy", [1, 0]),
    "pick": (
        pd.concat([labels([10.0]), labels([30.0], station="B")]),
        pd.concat(labels([10.0], station=name) for name in "ABQ"),
        "recall_0.5s",
        [1, 0],
    ),
}


@pytest.mark.parametrize("job", JOBS)
def test_scores_by_station(job, tmp_path, capsys):
    result, table, measure, expected = JOBS[job]
    result.to_csv(tmp_path / "result.csv")
    table.to_csv(tmp_path / "labels.csv")
    arguments = [f"{tmp_path}/result.csv", f"--labels={tmp_path}/labels.csv", "--by_station"]
    assert run(["evaluate", job, *arguments, "--csv"]) == 0
    printed, said = capsys.readouterr()
    first_rows = pd.read_csv(io.StringIO(printed)).drop_duplicates("station")
    assert first_rows["station"].str[3:].tolist() == ["A", "B"]
    assert first_rows[measure].tolist() == expected
    assert "the data cover 4 of" in said and ".Q" in said


def test_a_row_that_says_there_were_no_data_is_no_miss():
    result = RESULT.assign(label=[*VERDICTS[:3], ""], reason=[""] * 3 + ["no data at this time"])
    table = LABELS[:4].assign(trace_id=IDS)
    with pytest.warns(InputWarning, match="cover 3 of 4"):
        assert seisjax.evaluate_classify(result, table).scores["segments"][0] == 3


def test_a_result_with_channels_and_no_times_is_scored(tmp_path):
    (tmp_path / "run.json").write_text('{"program": "seisjax", "command": "pick"}')
    labels([10.0]).assign(station="XX.A.").to_csv(tmp_path / "picks.csv")
    (tmp_path / "channels.csv").write_text(
        "file,trace_id,used,duration_s\na,XX.A..HHZ,true,60\nb,XX.B..HHZ,true,60\n,XX.C..HHZ,false,0"
    )
    table = pd.concat(labels([10.0, 600.0], station=name) for name in "ABC")
    with pytest.warns(InputWarning, match="cover 4 of 12"):
        assert seisjax.evaluate_pick(tmp_path, table)["recall_0.5s"][2] == 0.5


def test_training_matches_picks_as_evaluation_does():
    stream = record([10.0], 30, station="N.A") + record([12.0], 30, station="B")
    table = pd.concat(
        [labels([10.0]).assign(station="N.A"), labels([12.0]).assign(station="IR.B.9")]
    )
    with pytest.warns(InputWarning, match="IR.B is taken for XX.B"):
        cuts = list(cut_examples(stream, read_picks(table), Selection()))
    assert len(cuts) == 2 and all(rise(cut.example) > 5 for cut in cuts)
    with pytest.raises(InputError, match=r"XX\.Q, while the data have XX\.B"):
        list(cut_examples(stream, read_picks(labels([10.0], station="Q")), Selection()))
