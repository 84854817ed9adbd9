import gzip
import json

import numpy as np
import obspy
import pandas as pd
import pytest
import scipy.signal

import seisjax
from seisjax.augment.faults import add_fault
from seisjax.cli.main import run
from seisjax.tasks.select.amplitude import amplitude_residuals, is_outlier
from seisjax.tasks.select.monitoring import EventStatistics, flag_unusual
from tests.event_examples import aligned_station, example, select, write_folder

PAPERS_CLASSES = ["body", "mantle", "surface"]


@pytest.fixture(scope="module", params=["paper", "default"])
def model(request):
    return request.param


def read_result(out):
    return pd.read_csv(out / "traces.csv", keep_default_na=False, na_values={"score": ""})


def test_every_channel_gets_a_row_in_every_class_and_nothing_is_changed():
    stream, inventory, event = example()
    table = seisjax.select(stream, inventory, event).query("wave_class in @PAPERS_CLASSES")
    assert (stream, inventory) == example()[:2]
    assert table.groupby("wave_class").size().to_dict() == dict.fromkeys(table.wave_class, 24)
    assert (table.accepted == (table.reason == "")).all()
    assert table[table.wave_class == "mantle"].reason.str.startswith("too short").all()
    assert table[table.wave_class != "mantle"].accepted.mean() > 0.9
    assert table.score.dropna().between(0, 1).all()
    assert (table.weight == table.score.where(table.accepted, 0)).all()
    assert table.notes.str.contains("simulated").all()


def test_the_built_in_real_record_is_accepted():
    table = seisjax.select(*seisjax.example()).set_index("wave_class")
    assert table.accepted[["body", "surface"]].all()


def test_order_gain_and_batch_size_do_not_matter(model, monkeypatch):
    stream, inventory, event = example()
    expected = select(stream, inventory, event, model=model)
    stream.traces.reverse()
    for trace in stream:
        trace.data = trace.data * 1e-3
    monkeypatch.setattr("seisjax.io.events.records._BATCH_CHANNELS", 5)
    found = select(stream, inventory, event, model=model)
    pd.testing.assert_series_equal(found.score, expected.score, atol=1e-3)
    pd.testing.assert_series_equal(found.accepted, expected.accepted)


def test_a_trace_scores_alone_as_it_does_in_company(model):
    stream, inventory, event = example()
    together = select(stream, inventory, event, model=model).score
    alone = select(stream[0], inventory, event, model=model).score
    assert alone.iloc[0] == pytest.approx(together[stream[0].id], abs=0.02)


@pytest.mark.parametrize("stations", [1, 2, 3, 8])
def test_one_bad_sensor_lowers_no_other_sensors_score(stations):
    stream, inventory, event = example(stations)
    options = {"model": "default", "wave_classes": ["surface"]}
    alone = select(stream, inventory, event, **options)
    twin = inventory[0][0].copy()
    for channel in twin:
        channel.location_code = "10"
    inventory[0][0].channels += twin.channels
    rng = np.random.default_rng(0)
    for gain, noise in ((1e-3, 0), (0.1, 0), (6, 0), (300, 0), (1, 3)):
        bad = stream[:3].copy()
        for trace in bad:
            drift = np.cumsum(rng.normal(0, noise * trace.data.std(), len(trace)))
            trace.stats.location, trace.data = "10", gain * trace.data + drift
        found = select(stream + bad, inventory, event, **options).loc[alone.index]
        assert (found.score > alone.score - 1e-4).all() and (found.accepted >= alone.accepted).all()


@pytest.mark.parametrize("stations", [1, 2, 4, 30])
def test_a_wrong_gain_leaves_no_trace_in_any_other_amplitudes_residual(stations):
    rng = np.random.default_rng(stations)
    for gain in rng.choice([-9.0, -3.0, 3.0, 9.0], 40):
        # The last sensor shares a station, or stands alone.
        places = rng.uniform(20, 160, stations + 1)
        distance_deg = np.repeat(np.r_[places[:-1], rng.choice(places[[0, -1]])], 3)
        level = rng.normal(0, 0.25, len(distance_deg)) - 0.3 * distance_deg / 90
        level[-3:] += gain
        columns = level, distance_deg, np.arange(len(level)) % 3 == 0, np.ones(len(level), bool)
        together, _ = amplitude_residuals(*columns)
        alone, _ = amplitude_residuals(*(column[:-3] for column in columns))
        is_judged = np.isfinite(together[:-3])
        np.testing.assert_allclose(together[:-3][is_judged], alone[is_judged])
        assert stations < 4 or (abs(together[-3:]) > 2).all()


def test_a_real_stations_second_sensor_costs_the_first_nothing_in_any_class(data_root):
    folder = data_root / "global/20131112_kamchatka"
    stream = obspy.read(str(folder / "waveforms" / "II*")).select(station="AAK")
    given = obspy.read_inventory(folder / "stations.xml.gz"), folder / "CMTSOLUTION"
    alone = seisjax.select(stream.select(location="00"), *given).dropna(subset="score")
    assert alone.wave_class.nunique() > 3 and alone.accepted.any()
    for gain in (20, 1000):
        both = stream.copy()
        for trace in both.select(location="10"):
            trace.data = trace.data * float(gain)
        table = seisjax.select(both, *given).dropna(subset="score")
        is_first = table.trace_id.str.contains(".00.", regex=False)
        assert not is_first.all()
        np.testing.assert_allclose(table.score[is_first], alone.score, atol=1e-5)
        assert table.accepted[is_first].tolist() == alone.accepted.tolist()


def test_sac_headers_alone_give_the_same_scores(tmp_path):
    stream, inventory, event = aligned_station()
    origin, station = event.preferred_origin(), inventory[0][0]
    for trace in stream:
        trace.stats.sac = {
            **{"stla": station.latitude, "stlo": station.longitude, "b": -600.0, "o": 0.0},
            **{"evla": origin.latitude, "evlo": origin.longitude, "evdp": origin.depth},
        }
        trace.write(str(tmp_path / f"[{trace.stats.channel}] raw"), "SAC", byteorder=">")
    inventory.write(str(tmp_path / "poles and zeros"), "SACPZ")
    np.testing.assert_allclose(select(tmp_path).score, select(stream, inventory, event).score, 1e-3)


@pytest.mark.parametrize(
    ("kind", "size", "words"),
    [
        ("spike", 100, "spike"),
        ("step", 1, "step"),
        ("pulse", 1, "pulse"),
        ("clipping", 0.8, "clipping"),
        ("dropout", 8, "dropout"),
        ("monochromatic", 0.5, "noise"),
        ("gain", 10, "amplitude"),
        ("gain", 0.05, "amplitude"),
    ],
)
def test_default_rejects_a_fault_and_names_it(kind, size, words):
    stream, inventory, event = example()
    # Of typical amplitude: a loud trace at a low gain looks like one near a radiation node.
    trace = stream.select(station="S008", component="Z")[0]
    start = int(abs(trace.data - trace.data.mean()).argmax()) - 300
    trace.data, _ = add_fault(trace.data, kind, time_scale=100, seed=0, size=size, start=start)
    row = select(stream, inventory, event, model="default").loc[trace.id]
    assert not row.accepted and words in row.reason
    if kind in ("spike", "step"):
        assert abs(obspy.UTCDateTime(row.fault_time) - (trace.stats.starttime + start)) < 60


def test_clipping_at_a_high_sampling_rate_is_seen():
    stream, inventory, event = aligned_station()
    trace = stream[0].detrend("demean")
    samples = scipy.signal.resample_poly(trace.data, 20, 1)
    shaking = np.abs(scipy.signal.hilbert(samples)) * np.sin(np.arange(len(samples)) / 3)
    trace.data, trace.stats.sampling_rate = samples + shaking, 20.0
    assert select(trace, inventory, event, model="default").accepted.all()
    trace.data = np.clip(trace.data, *0.3 * abs(trace.data).max() * np.array([-1, 1]))
    assert "clipping" in select(trace, inventory, event, model="default").reason.iloc[0]


def test_the_amplitude_stage_catches_what_the_spectrum_cannot_see():
    stream, inventory, event = example()
    for trace, gain in ((stream[0], 30), (stream[3], 1e9)):
        trace.data = trace.data * float(gain)
    table = select(stream, inventory, event, threshold=0)
    assert table.index[~table.accepted].tolist() == [stream[0].id, stream[3].id]
    assert table.reason[stream[0].id].startswith("amplitude outlier")
    assert table.reason[stream[3].id].startswith("unphysical amplitude")
    assert select(stream, inventory, event, threshold=0, amplitude_stage=False).accepted.sum() == 23


def test_amplitudes_are_judged_allowing_for_distance():
    distance_deg = np.linspace(10, 170, 60)
    level = -0.8 * distance_deg / 90 - 0.5 * np.log10(np.sin(np.radians(distance_deg)))
    level[-1] += 1
    everyone = np.ones(60, bool)
    outliers = is_outlier(*amplitude_residuals(level, distance_deg, everyone, everyone))
    assert level[-1] < level[0] and np.flatnonzero(outliers).tolist() == [59]


def test_an_event_with_an_unusual_acceptance_rate_is_flagged():
    counts = [(100, 80), (100, 85), (100, 75), (100, 82), (8, 4), (100, 20)]
    rows = [EventStatistics("e", "body", n, n, kept, kept / n, 1.0) for n, kept in counts]
    flag_unusual(rows)
    assert [row.unusual for row in rows] == [False] * 5 + [True]


def test_the_command_writes_every_output_and_leaves_accepted_records_untouched(tmp_path, capsys):
    stream, inventory, event = example()
    stream[0].data[:] = 0
    folder = write_folder(tmp_path / "archive" / "=quake <1>", stream[1:], inventory, event)
    stream[0].write(str(folder / "dead.sac"), "SAC")
    (folder / "again.gz").write_bytes(gzip.compress((folder / "data.mseed").read_bytes()))
    (folder / "README").write_text("About")
    command = ["select", str(folder.parent), f"--out={tmp_path / 'archive' / 'out'}"]
    assert run(command) == 0
    assert "README" in capsys.readouterr().err

    out = tmp_path / "archive" / "out"
    table = read_result(out)
    assert set(table.event) == {"'=quake <1>"} and table.wave_class.isin(PAPERS_CLASSES).sum() == 72
    assert table[table.trace_id == stream[0].id].score.isna().all()
    [accepted] = (out / "accepted").iterdir()
    written = obspy.read(str(accepted / "*.mseed"))
    assert sorted(trace.id for trace in written) == sorted(trace.id for trace in stream[1:])
    for trace in written:
        [original] = stream.select(id=trace.id)
        assert trace.stats.starttime == original.stats.starttime
        np.testing.assert_array_equal(trace.data, original.data)
    assert json.loads((out / "run.json").read_text())["model"] == "default"
    assert pd.read_csv(out / "events.csv").accepted.sum() == table.accepted.sum()

    assert run(command) == 1
    assert run([*command, "--overwrite"]) == 0
    pd.testing.assert_frame_equal(read_result(out), table)


def test_an_event_that_cannot_be_used_costs_no_other(tmp_path, capsys):
    for name in ("good", "broken"):
        write_folder(tmp_path / "archive" / name, *aligned_station())
    broken = tmp_path / "archive" / "broken" / "event.xml"
    broken.write_bytes(broken.read_bytes()[:700])
    assert run(["select", str(tmp_path / "archive"), f"--out={tmp_path / 'both'}"]) == 0
    table = read_result(tmp_path / "both").groupby("event")
    assert table.accepted.any().to_dict() == {"broken": False, "good": True}
    assert "event.xml" in table.reason.first()["broken"]

    assert run(["select", str(broken.parent), f"--out={tmp_path / 'one'}"]) == 1
    assert "nothing could be scored" in capsys.readouterr().err
    assert read_result(tmp_path / "one").wave_class.isin(PAPERS_CLASSES).sum() == 9


def test_nothing_accepted_is_a_valid_result_and_a_message(tmp_path, capsys):
    folder = write_folder(tmp_path / "event", *aligned_station())
    assert run(["select", str(folder), f"--out={tmp_path / 'out'}", "--threshold=2"]) == 0
    assert "nothing was accepted" in capsys.readouterr().err
    assert not list((tmp_path / "out" / "accepted").iterdir())


def test_a_class_from_a_config_is_scored_by_the_baseline_until_it_has_a_model(tmp_path, capsys):
    folder, config = write_folder(tmp_path / "event", *aligned_station()), tmp_path / "own.toml"
    text = (
        "[wave_classes.rayleigh]\ncorner_frequencies_hz = [0.004, 0.005, 0.012, 0.016]\n"
        'end = {velocity_km_s = 3.0}\nresponse = "displacement"\n'
    )
    config.write_text(text)
    command = ["select", str(folder), f"--config={config}", f"--out={tmp_path / 'out'}"]
    command.append("--model=paper")
    assert run(command) == 0
    assert "signal-to-noise" in capsys.readouterr().err
    assert read_result(tmp_path / "out").wave_class.tolist() == ["rayleigh"] * 3
    config.write_text(text.replace("response", "responce"))
    assert run([*command, "--overwrite"]) == 2
    assert "Did you mean response?" in capsys.readouterr().err


def test_the_autoencoder_scores_noise_below_signal():
    stream, inventory, event = aligned_station()
    stream[0].data = np.random.default_rng(0).normal(0, 1000, len(stream[0]))
    scores = (
        seisjax.select(stream, inventory, event, model="autoencoder").set_index("trace_id").score
    )
    assert len(scores) == 3 and scores.idxmin() == stream[0].id


def test_the_real_archive_runs_whole_and_agrees_with_its_labels(data_root, tmp_path):
    archive, out = data_root / "global", tmp_path / "out"
    flags = ["--workers=1", "--nowrite_accepted", f"--wave_classes={','.join(PAPERS_CLASSES)}"]
    assert run(["select", str(archive), f"--out={out}", *flags]) == 0
    channels = pd.read_csv(archive / "index.csv").groupby("event").id.nunique()
    assert read_result(out).groupby("event").size().to_dict() == (3 * channels).to_dict()
    # The bundled model was trained on these labels: this guards the path, and is no score.
    summary = seisjax.evaluate_select(out, archive / "labels.csv")
    assert summary[summary.rule == "score at 2 % loss"].auc.min() > 0.95
