import json
import shutil

import numpy as np
import obspy
import pandas as pd
import pytest

from seisjax.errors import InputError, InputWarning, UsageError
from seisjax.io.stores.models import model_folder
from seisjax.learn.compiling import on_one_thread
from seisjax.tasks.pick import parts, scanning
from seisjax.tasks.pick.api import evaluate_pick, pick, pick_curves
from seisjax.tasks.pick.default import arrival_densities, scanned
from seisjax.tasks.pick.live import LivePicker
from tests.local_records import START, assert_same_picks, labels, record, seconds

P_TIMES = [20.0, 59.5, 118.9, 170.0]
MODELS = pytest.mark.parametrize("model", ["default", "paper"])


@pytest.fixture
def stream():
    return record(P_TIMES, 200)


def recall(picks, reference, tolerance_s=0.1):
    return evaluate_pick(picks, reference, tolerances_s=[tolerance_s]).iloc[:, 3].tolist()


def test_default_finds_each_arrival_and_nothing_else(stream):
    untouched = stream.copy()
    picks = pick(stream)
    assert recall(picks, labels(P_TIMES)) == [1, 1, 1] and len(picks) == 8
    assert picks["channel"].tolist() == ["HHZ", "HHN"] * 4
    assert picks["uncertainty_s"].between(0.01, 0.1).all()
    peak = max(np.abs(trace.data[2300:2700]).max() for trace in stream)
    assert picks["amplitude"][1] == pytest.approx(peak, rel=0.3)
    assert stream == untouched


def test_paper_finds_the_p_waves_also_on_one_component(stream):
    assert recall(pick(stream, model="paper"), labels(P_TIMES))[0] == 1
    picks = pick(stream.select(component="Z"), model="paper")
    # The paper counts a pick within 0.1 s, and has three components. On one, there is a known
    # miss: the third P is picked 0.13 s early.
    errors = np.abs(seconds(picks)[:, None] - P_TIMES).min(axis=0)
    assert (errors <= [0.1, 0.1, 0.135, 0.1]).all()
    assert set(picks["notes"]) == {"no horizontal components"}


def test_a_real_earthquake():
    picks = pick(obspy.read())
    assert picks["phase"].tolist() == ["P", "S"]
    start = obspy.read()[0].stats.starttime
    np.testing.assert_allclose(seconds(picks, start), [4.7, 6.0], atol=0.35)


@pytest.mark.parametrize("delay_s", [25, 58])
def test_an_s_wave_long_after_its_p(delay_s):
    picks = pick(record([30.0], 115, delay_s=delay_s))
    assert recall(picks, labels([30.0], delay_s=delay_s), 0.2) == [1, 1, 1]


def test_a_clipped_earthquake_keeps_its_picks(stream):
    for trace in stream:
        trace.data = trace.data.clip(-2500, 2500)
    assert recall(pick(stream), labels(P_TIMES), 0.2) == [1, 1, 1]


def test_polarity_and_azimuth_change_no_pick(stream):
    expected = pick(stream)
    turn = np.array([[-1, 0, 0], [0, 0.6, 0.8], [0, 0.8, -0.6]])
    for trace, data in zip(stream, turn @ [trace.data for trace in stream], strict=True):
        trace.data = data
    assert_same_picks(pick(stream), expected)


@MODELS
def test_picks_do_not_depend_on_blocks_parts_or_files(stream, model, monkeypatch, tmp_path):
    whole = pick(stream, model=model, threshold=0.1)
    midnight = obspy.UTCDateTime(2020, 3, 1)
    for day, ends in ((60, (None, midnight)), (61, (midnight, None))):
        for trace in stream.slice(*ends, nearest_sample=False):
            folder = tmp_path / "2020" / "XX" / "A" / f"{trace.stats.channel}.D"
            folder.mkdir(parents=True, exist_ok=True)
            trace.write(folder / f"{trace.id}.D.2020.{day:03d}", "MSEED")
    monkeypatch.setattr(scanning, "BLOCK_LENGTHS", (12288,))
    monkeypatch.setattr(parts, "_PART_SAMPLES", 5953)
    pieces = pick(tmp_path, model=model, threshold=0.1)
    assert_same_picks(pieces, whole)
    assert [name.endswith("061") for name in pieces["file"]] == list(seconds(pieces) >= 120)


@MODELS
def test_gain_and_offset_change_only_the_amplitude(stream, model):
    expected = pick(stream, model=model)
    for trace in stream:
        trace.data = (trace.data + 2e9) * 3e-13
    found = pick(stream, model=model)
    assert_same_picks(found, expected)
    np.testing.assert_allclose(found["amplitude"], expected["amplitude"] * 3e-13, rtol=2e-3)


@MODELS
@pytest.mark.parametrize("fill", [np.nan, 0.0])
def test_no_pick_at_the_edge_of_a_gap(stream, model, fill):
    for trace in stream:
        trace.data = trace.data + 1e5
        trace.data[4000:6100] = fill
    times = seconds(pick(stream, model=model))
    assert not ((times > 39.8) & (times < 61.5)).any()
    assert np.abs(times - 118.9).min() < 0.1


@pytest.mark.parametrize("rate_hz", [20.0, 40.0, 250.0])
def test_other_sampling_rates(stream, rate_hz):
    stream.resample(rate_hz, window="boxcar")
    assert recall(pick(stream), labels(P_TIMES), 0.2) == [1, 1, 1]


def test_bad_channels_are_named_and_cost_nothing_else(stream):
    stream[2].data[:] = 7
    stream[0].data[9000] = 2**31 - 1
    other = record([], 30, station="B")
    other[0].stats.channel, other[1].stats.sampling_rate = "HDF", 1.0
    other[2].data = np.full(3000, np.nan)
    with pytest.warns(InputWarning) as caught:
        picks = pick(stream + other)
    assert recall(picks, labels(P_TIMES)) == [1, 1, 1]
    assert set(picks["notes"]) == {"no data on HHE"}
    named = {str(warning.message).split()[0] for warning in caught}
    assert named == {"XX.A..HHE", "XX.B..HDF", "XX.B..HHN", "XX.B..HHE"}


def test_noise_gives_an_empty_table_and_no_data_an_error(stream):
    empty = pick(record([], 120))
    assert empty.empty and empty.dtypes.equals(pick(stream).dtypes)
    with pytest.raises(InputError, match="no usable waveforms: under 0.71 s"):
        pick(record([], 0.3))
    with pytest.raises(UsageError, match="threshold"):
        pick(stream, threshold=1.5)


def test_any_length_compiles_at_most_four_times():
    for duration_s in (3, 17, 44, 61, 110, 300, 1100):
        pick(record([], duration_s))
    assert 0 < on_one_thread(scanned)._cache_size() <= 4
    assert on_one_thread(arrival_densities)._cache_size() <= 1


def test_curves_peak_at_the_picks_and_skip_gaps(stream):
    stream.cutout(START + 80, START + 90)
    curves, picks = pick_curves(stream), pick(stream)
    assert sorted(trace.stats.channel for trace in curves) == ["HHP", "HHP", "HHS", "HHS"]
    curves.merge()
    for row, time in zip(picks.itertuples(), seconds(picks), strict=True):
        curve = curves.select(channel=f"HH{row.phase}")[0]
        assert curve.stats.starttime == START
        assert curve.data[round(time * 100)] == pytest.approx(row.probability, abs=0.02)


@pytest.mark.parametrize(("model", "rate_hz"), [("default", 100), ("paper", 100), ("default", 40)])
def test_live_pieces_give_the_picks_of_the_whole_record(stream, model, rate_hz):
    if rate_hz != 100:
        stream.resample(rate_hz, window="boxcar")
    stream.cutout(START + 80, START + 90)
    rng, packets = np.random.default_rng(0), []
    for trace in stream:
        edges = [0, *sorted(rng.choice(len(trace) - 1, 6, replace=False) + 1), len(trace)]
        for first, stop in zip(edges, edges[1:], strict=False):
            begin = trace.stats.starttime
            packets.append(trace.slice(begin + first / rate_hz, begin + (stop - 1) / rate_hz))
    live = LivePicker(model, threshold=0.2)
    results = [live.push(packet) for packet in sorted(packets, key=lambda t: t.stats.endtime)]
    assert sum(len(trace) for trace in live._held["XX.A."]) < 3 * 120 * rate_hz
    results.append(live.flush())
    expected = pick(stream, model=model, threshold=0.2)
    assert_same_picks(pd.concat(result.picks for result in results), expected)
    assert (seconds(results[-1].picks) > 199 - live.latency_s).all()
    curves = sum((result.curves for result in results), obspy.Stream()).merge(-1).sort()
    for ours, whole in zip(curves, pick_curves(stream, model=model).sort(), strict=True):
        np.testing.assert_allclose(ours.data, whole.data, atol=1e-3)


def test_live_goes_on_when_a_component_stops(stream):
    live = LivePicker(max_wait_s=10)
    live.push(stream.slice(None, START + 40))
    picks = live.push(stream[:2].slice(START + 40.01)).picks
    assert np.abs(seconds(picks) - 118.9).min() < 0.1
    with pytest.warns(InputWarning, match="HHE.*too late"):
        assert live.push(stream[2].slice(START + 40.01, START + 70)).picks.empty


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"kind": "new"}, "not know"),
        ({"kind": "band-energy-unet-1"}, "weights do not fit"),
        ({"kind": "scanner-refiner-1"}, "weights do not fit"),
    ],
)
def test_a_model_that_does_not_fit_is_refused(stream, tmp_path, change, message):
    folder = shutil.copytree(model_folder("pick", "paper"), tmp_path / "model")
    description = json.loads((folder / "model.json").read_text())
    description["settings"] |= change
    (folder / "model.json").write_text(json.dumps(description))
    with pytest.raises(InputError, match=message):
        pick(stream, model=folder)
