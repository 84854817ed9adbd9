import pandas as pd
import pytest

from seisjax.errors import InputError, InputWarning
from seisjax.io.codes import Codes
from seisjax.io.matching import CodeMatcher
from seisjax.io.tables import read_table
from seisjax.io.tables.labels import read_labels
from seisjax.io.tables.pick_pairing import paired_picks
from seisjax.io.tables.window_matching import LabelIndex
from seisjax.io.waveforms.segments import labelled_segments
from seisjax.io.waveforms.segments.matching import rows_of_labels
from tests.local_records import START, labels, record

DATA = ["CI.A.00.HHZ", "CI.B.00.HHZ", "CI.B.10.HHZ", "NZ.C..HHZ", "PB.C..HHZ", ".N.D..HHZ"]


@pytest.mark.parametrize(
    ("label", "expected"),
    [
        ("CI.A..HHZ", ["CI.A.00.HHZ"]),
        ("IR.A.0.HHZ", ["CI.A.00.HHZ"]),
        ("US.A.10.HHZ", ["CI.A.00.HHZ"]),
        ("NZ.A.00.HHZ", []),
        ("CI.A.00.BHZ", []),
        ("CI.B.10.HH?", ["CI.B.10.HHZ"]),
        ("CI.B..HHZ", []),
        ("*.B.*.*", ["CI.B.00.HHZ", "CI.B.10.HHZ"]),
        ("IR.C..HHZ", []),
        ("N.D..HHZ", [".N.D..HHZ"]),
        ("BO.N.D..HHZ", [".N.D..HHZ"]),
        ("V.D..HHZ", []),
    ],
)
def test_the_rule(label, expected):
    assert CodeMatcher(DATA).match(label) == expected


def test_a_sensor_with_labels_of_its_own_stands_in_for_none():
    both = ["CI.A.00.HHN", "CI.A.10.HHZ"]
    assert CodeMatcher(["CI.A.00.HHN", "CI.A.00.HHZ"], both).match("CI.A.10.HHZ") == []


@pytest.mark.parametrize(
    ("network", "station", "expected"),
    [
        ("", "ci.sla.--", "CI.SLA.."),
        ("CI", "CI.SLA.0.HHZ", "CI.SLA.00.HHZ"),
        ("", "CI.SLA.HHZ", "CI.SLA..HHZ"),
        ("BO", "N.SLA", "BO.N.SLA.."),
        ("", ".N.SLA.", ".N.SLA.."),
        ("", "BO.N.SLA.00.U", "BO.N.SLA.00.U"),
    ],
)
def test_codes_in_a_station_cell(network, station, expected):
    assert Codes.from_cells(network, station).id == expected


def test_training_and_evaluation_match_segments_alike():
    stream = record([], 30) + record([], 30, station="N.B")
    result = {"trace_id": [t.id for t in stream], "start": [START] * 6, "end": [START + 30] * 6}
    table = {
        "trace_id": ["IR.A.00.HH?", "N.B..HHZ", "XX.Q..HHZ", "IR.A.00.HHZ"],
        "time": [START + 10] * 3 + [START - 7 * 3600],
        "label": ["good"] * 4,
    }
    with pytest.warns(InputWarning) as in_training:
        trained = [segment.trace_id for segment, _ in labelled_segments(stream, table)]
    with pytest.warns(InputWarning) as in_evaluation:
        rows = rows_of_labels(read_table(result), read_labels(table, "segment"))
    assert sorted(trained) == sorted(stream[row].id for each in rows for row in each)
    assert list(map(len, rows)) == [3, 1, 0, 0]
    for caught in (in_training, in_evaluation):
        said = " ".join(str(warning.message) for warning in caught)
        for words in ("cover 2 of 4", "XX.Q..HHZ, while the data have XX.A.", "7.0 h before"):
            assert words in said


def test_window_labels_follow_the_rule():
    table = {
        "event": ["a", "a", "a", "b"],
        "trace_id": ["IR.A..HH?", "IR.A..HHT", "CI.Q..HHZ", "CI.A.00.HHZ"],
        "label": ["good", "bad", "good", "good"],
    }
    index = LabelIndex(read_labels(table))
    assert index.meet("a", DATA) and not index.meet("c", DATA)
    found = [index.is_good("a", i, "body") for i in ("CI.A.00.HHR", "CI.A.00.HHT", "CI.B.00.HHT")]
    assert found == [True, False, None]
    with (
        pytest.warns(InputWarning, match="matched by station"),
        pytest.warns(InputWarning, match=r"2 of 4 .*CI\.Q\.\.HHZ.*other events .*\(a, c\): b"),
    ):
        index.report_unused(["body"], "window")


def picked(times_s, *stretches):
    picks = labels(times_s).assign(station="XX.A.00")
    picks.attrs["coverage"] = [
        ("", f"XX.{name}.00", "HH", (START + start).ns, (START + end).ns)
        for name, start, end in stretches
    ]
    return picks


def test_only_labels_that_data_cover_can_be_missed():
    picks = picked([10.0], ("A", 0, 60), ("A", 120, 180), ("B", 0, 60))
    reference = pd.concat(
        [labels([10.0, 90.0, 130.0]), labels([10.0], station="B"), labels([10.0], station="C")]
    )
    with pytest.warns(InputWarning, match=r"cover 6 of 10 .* 2 lie outside.* 2 have codes.*XX\.C"):
        found, _ = paired_picks(picks, reference)
    assert found["residual_s"].abs().lt(0.5).tolist() == [True] * 2 + [False] * 4


def test_a_bare_table_misses_only_labels_that_name_a_waveform():
    reference = pd.concat([labels([10.0]), labels([10.0], station="B")])
    for file, count in (("", 2), ("b.mseed", 4)):
        with pytest.warns(InputWarning):
            assert len(paired_picks(labels([10.0]), reference.assign(file=file))[0]) == count


def test_local_times_are_found_out():
    local = labels([10.0, 50.0], start=START + 5.75 * 3600)
    with pytest.warns(InputWarning, match=r"UTC\+05:45"):
        paired_picks(picked([10.0, 50.0], ("A", 0, 86400)), local)
    with pytest.warns(InputWarning), pytest.raises(InputError, match=r"5\.7 h after"):
        paired_picks(picked([10.0, 50.0], ("A", 0, 60)), local)
