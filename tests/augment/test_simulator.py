import dataclasses

import numpy as np
import obspy
import pandas as pd
import pytest

from seisjax.augment import network
from seisjax.augment.simulator import Scenario, simulate_event
from seisjax.cli.main import run
from seisjax.errors import InputError
from seisjax.io.events.data import open_events

SMALL = Scenario(station_count=8, magnitude=7.0, depth_km=40, fault_share=0.5)


def test_a_seed_fixes_the_event():
    first, again, other = (simulate_event(seed, SMALL) for seed in (1, 1, 2))
    assert first.stream == again.stream and first.truth.equals(again.truth)
    assert first.source.hypocentre != other.source.hypocentre
    assert first.source.magnitude == pytest.approx(7.0)


def test_the_truth_names_exactly_what_was_changed():
    faulty = simulate_event(1, SMALL)
    sound = simulate_event(1, dataclasses.replace(SMALL, fault_share=0))
    assert 0 < (faulty.truth.fault != "").sum() < len(faulty.truth)
    for row, trace, original in zip(
        faulty.truth.itertuples(), faulty.stream, sound.stream, strict=True
    ):
        changed_s = np.flatnonzero(trace.data != original.data)
        assert row.trace_id == trace.id and bool(changed_s.size) == bool(row.fault)
        if row.fault:
            start, end = (obspy.UTCDateTime(t) - trace.stats.starttime for t in row[-2:])
            assert start <= changed_s[0] and changed_s[-1] < end


def test_structure_changes_the_waveforms_but_not_beyond_recognition():
    rough, smooth = (
        simulate_event(1, dataclasses.replace(SMALL, heterogeneity=each)).clean for each in (1, 0)
    )
    pairs = zip(rough, smooth, strict=True)
    assert 0.3 < np.median([np.corrcoef(a.data, b.data)[0, 1] for a, b in pairs]) < 0.95


def test_noise_lies_between_petersons_models_and_is_worse_on_horizontals():
    rng, length = np.random.default_rng(0), 20000
    frequency_hz = np.fft.rfftfreq(length)
    band = (frequency_hz > 0.008) & (frequency_hz < 0.012)
    spectra = np.array([network.noise_spectra(length, 0, rng) for _ in range(40)])
    power = 2 * length * abs(2 * np.pi * frequency_hz * spectra)[..., band] ** 2
    up, north, east = np.median(10 * np.log10(power.mean(axis=-1)), axis=0)
    assert -185 < up < -170 and up + 8 < min(north, east) < -131


@pytest.mark.parametrize(
    "change", [{"station_count": 0}, {"magnitude": np.nan}, {"fault_kinds": ("x",)}]
)
def test_a_senseless_scenario_is_refused(change):
    with pytest.raises(InputError, match="expected"):
        Scenario(**change)


def test_the_command_writes_an_archive_that_is_marked_simulated(tmp_path):
    out = tmp_path / "archive"
    flags = ["--events=2", "--stations=2", "--faults=spike", "--fault_share=1"]
    assert run(["simulate", f"--out={out}", *flags]) == 0
    events = list(open_events(out))
    assert [len(each.records.trace_ids) for each in events] == [6, 6]
    assert all(each.simulated for each in events)
    assert set(pd.read_csv(out / events[0].name / "truth.csv").fault) == {"spike"}
    assert run(["simulate", f"--out={out}"]) == 1
    assert run(["simulate", f"--out={out}", "--faults=spikes"]) == 2


def test_a_regional_event_is_near_and_its_waves_arrive_in_time(tmp_path):
    flags = ["--regional", "--stations=8", "--fault_share=0", f"--out={tmp_path / 'near'}"]
    assert run(["simulate", *flags]) == 0
    truth = pd.read_csv(tmp_path / "near/truth.csv", index_col="trace_id")
    assert len(truth) == 24 and truth.distance_deg.between(0.6, 3).all()
    for trace in obspy.read(tmp_path / "near/waveforms.mseed").detrend():
        peak_s = abs(trace.data).argmax() - 300
        km = 111.2 * truth.distance_deg[trace.id]
        assert km / 8.2 - 5 < peak_s < km / 2.4 + 15
