"""The classes beyond the papers' three, and the one model that scores them."""

import numpy as np
import obspy
import pandas as pd
import pytest
from obspy.taup import TauPyModel

import seisjax
from seisjax.augment.faults import add_fault
from seisjax.cli.main import run
from seisjax.engine.windows import event_windows
from seisjax.io.events.data import open_stream
from seisjax.signal import profiles
from seisjax.signal.phase_classes import RAYLEIGH, REGIONAL, for_event, regional_class
from seisjax.signal.profile_features import Setting, profile_features
from seisjax.tasks.select.model import load_scorers, scorer_for
from tests.event_examples import aligned_station, relative_rms, write_folder
from tests.kernel_checks import assert_lowers

OWN = {
    "name": "ss",
    "corner_frequencies_hz": [0.008, 0.0125, 0.05, 0.0667],
    "start": {"phase": "SS", "offset_s": -60},
    "end": {"phase": "SS", "offset_s": 120},
    "response": "displacement",
}


@pytest.fixture(scope="module")
def byron(data_root):
    """(stream, inventory, event) of a magnitude 4.3 at 81 to 143 km."""
    folder = data_root / "events/regional_raw/20190716_byron"
    return (
        obspy.read(str(folder / "waveforms" / "*")),
        obspy.read_inventory(folder / "stations.xml.gz"),
        folder / "CMTSOLUTION",
    )


def by_id(*data, **options):
    return seisjax.select(*data, **options).set_index("trace_id")


@pytest.fixture(scope="module")
def regional(byron):
    return by_id(*byron, wave_classes="regional")


def test_with_no_flags_a_regional_event_is_scored(byron, regional):
    table = seisjax.select(*byron)
    assert set(table.wave_class) == {"body", "mantle", "surface", "regional"}
    found = table[table.wave_class == "regional"].set_index("trace_id")
    pd.testing.assert_series_equal(found.score, regional.score)
    assert len(found) == 36 and found.accepted.mean() > 0.8
    assert {i[-1] for i in found.index} == set("ZRT")
    assert set(zip(found.band_low_hz, found.band_high_hz, strict=True)) == {(0.03, 0.0625)}


def test_with_no_flags_a_teleseism_gains_the_classes_that_fit_and_keeps_the_old_rows():
    table = seisjax.select(*aligned_station())
    assert set(table.wave_class) - {"body", "mantle", "surface"} == {"sks", "rayleigh", "love"}
    old = seisjax.select(*aligned_station(), wave_classes=["body", "mantle", "surface"])
    pd.testing.assert_frame_equal(table[: len(old)], old)


def test_the_summary_names_the_classes_that_fit_no_record(data_root, tmp_path, capsys):
    folder = data_root / "events/regional_raw/20190716_byron"
    assert run(["select", str(folder), f"--out={tmp_path / 'out'}", "--nowrite_accepted"]) == 0
    count = (pd.read_csv(tmp_path / "out" / "traces.csv").wave_class != "regional").sum()
    words = f"{count:,} are in classes that fit no record: body, mantle, surface."
    assert words in capsys.readouterr().out


def test_when_nothing_fits_the_message_says_what_would(tmp_path, capsys):
    stream, inventory, event = aligned_station()
    folder = write_folder(
        tmp_path / "a", stream.trim(None, event.origins[0].time), inventory, event
    )
    assert run(["select", str(folder), f"--out={tmp_path / 'out'}"]) == 1
    assert "needs records from" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("magnitude", "distance_km", "periods_s"),
    [(2.5, 40, (2, 0.83)), (4.5, 200, (33, 16)), (4.5, 900, (50, 20)), (7.0, 300, (100, 30))],
)
def test_the_regional_band_follows_magnitude_and_distance(magnitude, distance_km, periods_s):
    chosen = for_event(REGIONAL, magnitude, 10.0, np.array([distance_km / 111.2]), 20.0)
    assert 1 / np.array(chosen.corner_frequencies_hz[1:3]) == pytest.approx(periods_s, rel=0.02)


def test_slow_copies_of_the_channels_do_not_narrow_the_band(byron, regional):
    stream, inventory, event = byron
    slow = stream.copy()
    for trace in slow:
        trace.data, trace.stats.delta = trace.data[::50], 50 * trace.stats.delta
        trace.stats.channel = "V" + trace.stats.channel[1:]
    inventory = inventory.copy()
    for station in (station for network in inventory for station in network):
        for channel in list(station):
            station.channels.append(twin := channel.copy())
            twin.code = "V" + twin.code[1:]
    table = by_id(stream + slow, inventory, event, wave_classes="regional").loc[regional.index]
    np.testing.assert_allclose(table.score, regional.score, atol=1e-5)


def test_a_band_drowned_by_a_distant_earthquake_gives_way_to_short_periods(data_root):
    table = seisjax.select(data_root / "events/regional_labelled/20120411_nenana")
    table = table[table.wave_class == "regional"]
    assert set(table.band_low_hz) == {0.5} and table.accepted.mean() > 0.7


def test_a_regional_window_is_what_obspy_makes_of_the_record(byron):
    stream, inventory, event = byron
    station = stream.select(station="CMB").copy()
    data = open_stream(station, inventory, event)
    cut = event_windows(data, [REGIONAL])["regional"]
    corners = cut.wave_class.corner_frequencies_hz
    station.detrend().remove_response(inventory, "DISP", water_level=None, pre_filt=corners)
    station.rotate("->ZNE", inventory=inventory).rotate("NE->RT", cut.back_azimuth_deg[0])
    origin = obspy.UTCDateTime(ns=data.event.time_ns)
    for row, trace_id in enumerate(cut.trace_id):
        [trace], valid = station.select(id=trace_id), cut.valid[row]
        expected = np.interp(cut.times_s[row, valid], trace.times(reftime=origin), trace.data)
        assert relative_rms(cut.samples[row, valid], expected) < 0.1


def test_a_class_of_ones_own_follows_any_phase_and_is_scored_by_the_model():
    stream, inventory, event = aligned_station()
    table, origin = by_id(stream, inventory, event, wave_classes=[OWN]), event.origins[0]
    row = table.iloc[0]
    arrival = TauPyModel("iasp91").get_travel_times(origin.depth / 1e3, row.distance_deg, ["SS"])[0]
    start_s = obspy.UTCDateTime(row.window_start) - origin.time
    assert start_s == pytest.approx(arrival.time - 60, abs=1.5)
    assert table.score.between(0, 1).all() and table.spread.notna().all()
    by_rule = by_id(stream, inventory, event, wave_classes=[OWN], threshold=3)
    np.testing.assert_allclose(by_rule.score, table.snr, rtol=1e-4)


@pytest.mark.parametrize(
    ("kind", "size", "words"),
    [
        ("spike", 300, "spike"),
        ("pulse", 2, "pulse"),
        ("clipping", 0.8, "clipping"),
        ("dropout", 2, "dropout"),
    ],
)
def test_a_fault_is_rejected_and_named_and_costs_no_other_sensor(
    byron, regional, kind, size, words
):
    stream, inventory, event = byron
    stream, best = stream.copy(), regional.score.filter(regex="Z$").idxmax()
    [trace] = stream.select(id=best)
    start = int(abs(trace.data - trace.data.mean()).argmax()) - 20
    trace.data, _ = add_fault(trace.data, kind, time_scale=100, seed=0, size=size, start=start)
    table = by_id(stream, inventory, event, wave_classes="regional")
    assert not table.accepted[best] and words in table.reason[best]
    np.testing.assert_allclose(table.score.drop(best), regional.score.drop(best), atol=1e-5)


@pytest.mark.parametrize("habit", ["short lead", "corrected", "noise-free"])
def test_an_archives_habits_cost_few_good_windows(byron, regional, habit):
    stream, inventory, event = byron
    stream = stream.copy()
    cut = event_windows(open_stream(stream, inventory, event), [REGIONAL])["regional"]
    origin = obspy.UTCDateTime(ns=open_stream(stream, inventory, event).event.time_ns)
    if habit != "short lead":
        # Some stations' responses have a zero near 1.2 Hz, where ObsPy would make them ring.
        band = (0.005, 0.01, 0.5, 0.8)
        stream.detrend().remove_response(inventory, "VEL", water_level=None, pre_filt=band)
    for trace in stream:
        row = next(n for n, ids in enumerate(cut.sources) if trace.id in ids)
        arrival = origin + cut.first_arrival_s[row]
        if habit == "short lead":
            trace.trim(arrival - 5)
        elif habit == "noise-free":
            trace.data *= np.clip((trace.times(reftime=arrival) + 3) / 8, 0, 1) ** 2
    table = by_id(stream, inventory, event, wave_classes="regional")
    assert table.accepted[regional.accepted].mean() > 0.85


def test_regional_records_of_noise_alone_are_rejected(byron):
    stream, inventory, event = byron
    stream, rng = stream.copy(), np.random.default_rng(0)
    for trace in stream:
        trace.data = rng.normal(0, 300, len(trace))
    table = by_id(stream, inventory, event, wave_classes="regional")
    assert table.score.notna().all() and table.accepted.mean() < 0.2


def test_the_regional_class_keeps_its_threshold_and_allowance_in_another_band():
    usual = load_scorers("default", "regional")["regional"]
    other = scorer_for("default", regional_class((0.01, 0.02, 0.05, 0.06)))
    assert (other.threshold, other.noise_allowance) == (usual.threshold, usual.noise_allowance)
    assert usual.noise_allowance > 0 == load_scorers("default", [OWN])["ss"].noise_allowance


def test_the_features_know_no_unit_of_time():
    evidence = event_windows(open_stream(*aligned_station()), [RAYLEIGH], evidence=True)
    evidence = evidence["rayleigh"].evidence
    setting = Setting(*np.outer([100, 25, 600, 1100, 2500, 7000, 1, 0, 0, 30], [1.0, 1.0]))
    faster = evidence.copy()
    faster[:, profiles.SERIES.index("time")] /= 16
    shrunk = Setting(*(value / 16 for value in setting[:6]), *setting[6:])
    slow, fast = profile_features(evidence, setting), profile_features(faster, shrunk)
    inputs = [not name.startswith("time/") for name in slow.names]
    np.testing.assert_allclose(
        np.array(fast.values)[:, inputs], np.array(slow.values)[:, inputs], atol=1e-4
    )
    assert_lowers(lambda *inputs: profile_features(*inputs).values, evidence, setting)


def test_training_takes_the_reports_labels_for_a_new_class(byron, regional, tmp_path):
    """The reader refuses every transverse trace. Classes with one verdict stay as they are."""
    rows = regional.reset_index()[["event", "trace_id", "wave_class"]]
    wanted = (regional.accepted & ~regional.index.str.endswith("T")).to_numpy()
    labels = rows.assign(label=np.where(wanted, "good", "bad"), labelled_by="reader")
    labels.to_csv(tmp_path / "labels.csv", index=False)
    stream, inventory, event = byron
    given = {"inventory": inventory, "event": event, "init": "default"}
    seisjax.train_select(stream, tmp_path / "labels.csv", tmp_path / "mine", **given)
    table = by_id(*byron, model=tmp_path / "mine", wave_classes="regional")
    assert (table.accepted == wanted).mean() > 0.9 > (regional.accepted == wanted).mean()
    before, after = (
        seisjax.select(*aligned_station(), model=model, wave_classes=["love", OWN])
        for model in ("default", tmp_path / "mine")
    )
    pd.testing.assert_frame_equal(before, after)
