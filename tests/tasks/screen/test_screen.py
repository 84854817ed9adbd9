from pathlib import Path

import numpy as np
import obspy
import pytest

from seisjax.augment.faults import add_fault
from seisjax.cli.main import run
from seisjax.errors import InputWarning, UsageError
from seisjax.io.tables import read_table, write_table
from seisjax.tasks.screen.api import evaluate_screen, screen
from tests.screening_data import FAULT_SIZES, START, quake, trace, write_labelled_folder


def noise(count=3000):
    return np.random.default_rng(0).normal(0, 30, count).round().astype(np.int32)


def screened(*records, **options):
    stream = obspy.Stream([trace(samples, f"S{n}") for n, samples in enumerate(records)])
    return screen(stream, **options)


def test_each_fault_is_rejected_by_name():
    table = screened(quake(), *map(quake, FAULT_SIZES), noise() // 60, np.full(3000, 7))
    kinds = ["spike", "step", "clipped", "monochromatic", "dropout", "dead", "dead"]
    assert table["reason"].tolist() == ["", *kinds]
    assert table["accepted"].tolist() == [True] + [False] * 7


def test_paper_model_tells_a_spike_from_an_earthquake():
    table = screened(quake(), quake("spike"), model="paper")
    assert table["reason"].tolist() == ["", "artifact"]


def test_noise_is_named_and_rejected_only_on_request():
    assert screened(quake(), noise())[["accepted", "kind"]].values.tolist() == [
        [True, "signal"],
        [True, "noise"],
    ]
    assert screened(quake(), noise(), reject_noise=True)["reason"].tolist() == ["", "noise"]


def test_bad_traces_get_a_reason_and_cost_no_other():
    table = screened(quake(), np.full(3000, np.nan), quake()[:20], 1e-9 * quake())
    assert table["reason"].str[:9].tolist() == ["", "gaps: 0% ", "too short", ""]
    np.testing.assert_allclose(table["score"][[0, 3]], screened(quake())["score"][0], atol=1e-4)


def test_fill_values_in_a_gap_are_not_read_as_data():
    samples = np.ma.masked_array(quake() + 50_000, np.arange(3000) // 100 == 20)
    samples.data[2000:2100] = 2**30
    [row] = screened(samples).itertuples()
    assert row.accepted and "3.3% is gaps" in row.notes


def test_fault_anywhere_in_a_long_record_is_found():
    stepped = noise(40_000) + 5000 * (np.arange(40_000) >= 2**14)
    assert screened(noise(40_000), stepped)["reason"].tolist() == ["", "step"]
    windows = screened(stepped, window_s=60)
    assert windows["accepted"].tolist() == [True, True, False, True, True, True, True]


def test_detect_then_screen_removes_false_alarms(tmp_path):
    samples = noise(60_000)
    samples[20_000:23_000] += quake() - np.linspace(*quake()[[0, -1]], 3000).astype(np.int32)
    samples[40_000:40_003] += 20_000
    trace(samples).write(str(tmp_path / "day.mseed"), "MSEED")
    day = str(tmp_path / "day.mseed")
    assert run(["detect", day, f"--out={tmp_path / 'triggers'}"]) == 0
    triggers = read_table(tmp_path / "triggers" / "triggers.csv")
    # The detector may dismiss the spike itself, so a trigger is put there.
    times = [*triggers.times_ns("time").tolist(), (START + 400).ns]
    rows = {"trace_id": ["NA.A..EHZ"] * len(times), "time": times}
    write_table(tmp_path / "more.csv", rows, time_columns=["time"])
    for name in ("triggers", "more.csv"):
        out = tmp_path / f"screened_{name}"
        assert run(["screen", day, f"--segments={tmp_path / name}", f"--out={out}"]) == 0
        kept = (read_table(out / "accepted.csv").times_ns("time") - START.ns) / 1e9
        assert len(kept) and ((kept > 200) & (kept < 215)).all()


def test_command_writes_a_table_that_evaluate_reads(tmp_path, capsys):
    rows = write_labelled_folder(tmp_path, 8)
    (tmp_path / "waveforms" / "README").write_text("notes")
    command = ["screen", str(tmp_path / "waveforms"), f"--out={tmp_path / 'out'}"]
    assert run(command) == 0
    assert "README" in capsys.readouterr().err
    assert run(command) == 1
    header = (tmp_path / "out" / "segments.csv").read_text().splitlines()[0]
    assert header.startswith("file,trace_id,start,end,score,accepted,reason")
    assert (
        run(["evaluate", "screen", str(tmp_path / "out"), f"--labels={tmp_path}/labels.csv"]) == 0
    )
    assert "balanced_accuracy       1.0" in capsys.readouterr().out

    labels = ["bad", "spike", "noise", "step", "unclear", "good", "good", "step", "good"]
    table = {"file": [row["file"] for row in rows] + ["lost.mseed"], "label": labels}
    with pytest.warns(InputWarning, match="cover 8 of 9 labels"):
        values = dict(evaluate_screen(tmp_path / "out", table).values)
    assert (values["good"], values["bad"], values["noise"], values["unsure"]) == (2, 4, 1, 1)
    assert values["balanced_accuracy"] == pytest.approx((1 / 2 + 3 / 4) / 2)


def test_empty_table_of_triggers_gives_an_empty_result():
    table = screened(quake(), segments={"trace_id": [], "time": []})
    assert table.empty and "accepted" in table


@pytest.mark.parametrize(
    "options",
    [
        {"threshold": 2},
        {"low_corner_hz": 1},
        {"model": "paper", "reject_noise": True},
        {"model": "paper", "low_corner_hz": 5, "high_corner_hz": 1},
    ],
)
def test_wrong_options_are_refused(options):
    with pytest.raises(UsageError):
        screened(quake(), **options)


def test_a_great_earthquake_is_no_transient_but_a_slow_pulse_or_a_spike_on_it_is_still_found():
    tohoku = obspy.read(Path(obspy.__file__).parent / "realtime/tests/data/II.TLY.BHZ.SAC")[0].data
    pulse, _ = add_fault(np.resize(noise(), 12_000), "pulse", time_scale=400, seed=0, size=50)
    spiked, _ = add_fault(tohoku, "spike", time_scale=25, seed=0, size=5)
    assert screened(tohoku, pulse, spiked)["kind"].tolist() == ["signal", "transient", "spike"]
    minutes = [tohoku[first : first + 1200] for first in range(5400, 11_400, 1200)]
    assert screened(*minutes)["accepted"].all()


def test_a_clipped_great_earthquake_is_rejected():
    tohoku = obspy.read(Path(obspy.__file__).parent / "realtime/tests/data/II.TLY.BHZ.SAC")[0].data
    clipped, _ = add_fault(tohoku, "clipping", time_scale=25, seed=0, size=0.4)
    assert screened(clipped)["reason"].tolist() == ["clipped"]


@pytest.mark.parametrize("share", [1e-3, 0.03, 0.5])
def test_a_mainshock_after_its_foreshock_is_kept(share):
    shock = np.diff(quake()) * 1000.0
    record = np.pad(shock, (1100, 0)) + share * np.pad(shock, (0, 1100), "reflect")
    assert screened(record)["kind"].tolist() == ["signal"]


def test_faults_smaller_than_the_earthquake_are_found():
    weak = {"spike": 0.6, "clipping": 0.4, "dropout": 5}
    records = [
        add_fault(quake(), kind, time_scale=25, seed=0, size=size, start=2500)[0]
        for kind, size in weak.items()
    ]
    assert screened(*records)["reason"].tolist() == ["spike", "clipped", "dropout"]
