import dataclasses

import numpy as np
import obspy
import pandas as pd
import pytest

import seisjax
from seisjax.augment.network import ground_motion_inventory
from seisjax.augment.simulator import Scenario, simulate_event
from seisjax.cli.main import run
from seisjax.earth import partials
from seisjax.earth.cache import load_modes
from seisjax.earth.inversion import Settings
from seisjax.earth.source import TENSOR_NAMES, isotropic_share, kagan_angle
from seisjax.errors import InputError, InputWarning
from seisjax.io.events.data import open_events, open_stream
from seisjax.signal.wave_classes import BODY, MANTLE
from seisjax.tasks.invert.api import invert
from seisjax.tasks.invert.judging import Selection
from seisjax.tasks.invert.teleseismic import solve_event
from seisjax.tasks.select.snr_scorer import SnrScorer
from seisjax.tasks.simulate.run import write_event_folder
from seisjax.tasks.synth.run import read_source

IDEAL = Scenario(12, magnitude=7.0, depth_km=100, fault_share=0, noise_db=-40, heterogeneity=0)
PLAIN = Settings(robust=False, drop_misfits=False)
EVERYTHING = Selection("none")


@pytest.fixture(scope="module")
def ideal():
    return simulate_event(11, IDEAL)


def solve(event, settings=None, selection=EVERYTHING, stream=None):
    data = open_stream(stream or event.stream, event.inventory, event.event)
    return solve_event(data, load_modes(), selection, settings)


def assert_near(found, true, kagan_deg, magnitude):
    assert kagan_angle(found.tensor, true.tensor) < kagan_deg
    assert found.magnitude == pytest.approx(true.magnitude, abs=magnitude)


def test_ideal_records_give_the_source_back(ideal):
    solution, true = solve(ideal, PLAIN), ideal.source
    found = solution.source
    assert_near(found, true, 0.5, 0.01)
    assert found.centroid.depth_km == pytest.approx(100, abs=1)
    assert found.centroid.latitude == pytest.approx(true.centroid.latitude, abs=0.02)
    assert found.centroid.longitude == pytest.approx(true.centroid.longitude, abs=0.02)
    assert found.time_shift_s == pytest.approx(true.time_shift_s, abs=0.3)
    assert (
        solution.fit.misfit < 0.002 and abs(found.tensor[:3].sum()) < 1e-9 * abs(found.tensor).max()
    )


@pytest.mark.parametrize(("depth_km", "magnitude"), [(12, 6.8), (650, 6.8), (25, 8.9)])
def test_faulty_records_of_a_rough_earth(depth_km, magnitude):
    compiled = partials._station_partials._cache_size()
    event = simulate_event(depth_km, Scenario(24, magnitude=magnitude, depth_km=depth_km))
    solution = solve(event)
    assert_near(solution.source, event.source, 15, 0.1)
    assert solution.source.centroid.depth_km == pytest.approx(depth_km, abs=15)
    assert 0 < solution.fit.uncertainty.kagan_deg < 15
    assert partials._station_partials._cache_size() <= max(compiled, 1)


def test_a_shallow_source_is_held_at_12_km():
    solution = solve(simulate_event(5, dataclasses.replace(IDEAL, depth_km=5)), PLAIN)
    assert solution.fit.depth_is_fixed and solution.source.centroid.depth_km == 12


def test_each_clean_up_stage_removes_a_wrong_gain(ideal):
    stream = ideal.stream.copy()
    stream[0].data *= 50
    spoilt = solve(ideal, PLAIN, stream=stream)
    worst = spoilt.traces.nlargest(2, "misfit_share")
    assert spoilt.fit.misfit > 0.7 and "misfit" in spoilt.warnings[0]
    assert set(worst.trace_id) == {stream[0].id}
    assert spoilt.traces.misfit_share.sum() == pytest.approx(1)

    accept_all = Selection({each.name: SnrScorer(each, 0.0) for each in (BODY, MANTLE)})
    for cause, solution in (
        ("amplitude outlier", solve(ideal, PLAIN, accept_all, stream)),
        ("disproportionately", solve(ideal, Settings(robust=False), stream=stream)),
    ):
        assert solution.traces.query("trace_id == @stream[0].id").reason.str.contains(cause).all()
        assert_near(solution.source, ideal.source, 1, 0.01)


def test_a_reversed_sensor_is_named(ideal):
    stream = ideal.stream.copy()
    for trace in stream[:3]:
        trace.data *= -1
    solution = solve(ideal, stream=stream)
    assert solution.fit.reversed_sensors == {stream[0].id[:-1]: "all its components"}
    assert solution.traces.reason.str.contains("reversed").sum() == 6
    assert_near(solution.source, ideal.source, 1, 0.01)


def test_an_isotropic_part_is_found_when_freed(ideal):
    tensor = ideal.source.tensor + abs(ideal.source.tensor).max() * np.array([2, 2, 2, 0, 0, 0])
    source = dataclasses.replace(ideal.source, tensor=tensor)
    stream = seisjax.synthesize(source, ideal.inventory, duration_s=6000, interval_s=4)
    places = {s.code: (s.latitude, s.longitude) for s in ideal.inventory[0]}
    inventory = ground_motion_inventory(
        stream, np.array([places[t.stats.station] for t in stream]), "M"
    )
    options = {"model": "none", "wave_classes": "body", "robust": False, "full_tensor": True}
    row = invert(stream, inventory, ideal.event, **options).iloc[0]
    assert row.isotropic == pytest.approx(isotropic_share(tensor), abs=0.02)
    assert row.source_type == "explosion" and row.mantle_windows == 0


def test_settings_are_held_and_the_catalogues_source_is_not_read(ideal):
    hypocentre = obspy.core.event.Event(origins=ideal.event.origins[:1])
    held = {"depth_km": 90, "half_duration_s": 4, "class_weights": {"body": 0}, "model": "none"}
    bare, full = (
        invert(ideal.stream, ideal.inventory, e, **held) for e in (hypocentre, ideal.event)
    )
    pd.testing.assert_frame_equal(bare.drop(columns="event"), full.drop(columns="event"))
    row = bare.iloc[0]
    assert (row.depth_km, row.depth_fixed, row.half_duration_s, row.body_windows) == (
        90,
        True,
        4,
        0,
    )


def test_short_records_of_a_great_earthquake_give_their_first_orbit():
    event = simulate_event(25, Scenario(24, 6000.0, magnitude=8.9, depth_km=25, fault_share=0))
    solution = solve(event)
    assert_near(solution.source, event.source, 15, 0.15)
    assert solution.summary()["mantle_windows"] > 30
    assert not any("body waves alone" in text for text in solution.warnings)

    body_only = solve(event, Settings(class_weights={"mantle": 0.0}))
    assert any("body waves alone" in text for text in body_only.warnings)


def test_rejected_synthetics_are_a_warning(ideal):
    strict = Selection({"body": SnrScorer(BODY, 1e9), "mantle": SnrScorer(MANTLE, 0.0)})
    solution = solve(ideal, PLAIN, strict)
    assert solution.synthetics_rejected == {"body": 1.0, "mantle": 0.0}
    assert any("body synthetics would be rejected" in text for text in solution.warnings)


def test_the_default_model_accepts_the_synthetics_of_an_ordinary_event(ideal):
    rejected = solve(ideal, PLAIN, Selection()).synthetics_rejected
    assert set(rejected) == {"body", "mantle"} and max(rejected.values()) < 0.25


def test_few_stations_are_a_warning_and_then_a_refusal(ideal):
    with pytest.warns(InputWarning, match="only 7 stations"):
        invert(ideal.stream[:21], ideal.inventory, ideal.event, model="none", robust=False)
    with pytest.raises(InputError, match="at least 4 stations; there are 3"):
        invert(ideal.stream[:9], ideal.inventory, ideal.event, model="none")


def test_channels_without_a_response_are_left_out(ideal):
    inventory = ideal.inventory.copy()
    for channel in (channel for station in inventory[0] for channel in station):
        channel.response = None
    with pytest.raises(InputError, match="there are 0.*no response"):
        invert(ideal.stream, inventory, ideal.event, model="none")


def test_the_command_writes_solutions_that_obspy_reads(ideal, tmp_path, capsys):
    archive, out = tmp_path / "archive", tmp_path / "out"
    write_event_folder(ideal, archive / "<b>good")
    write_event_folder(simulate_event(1, Scenario(2)), archive / "sparse")
    assert run(["invert", str(archive), f"--out={out}"]) == 0
    assert "warning: sparse: a moment tensor needs" in capsys.readouterr().err

    (row,) = pd.read_csv(out / "solution.csv").to_dict("records")
    for name in ("CMTSOLUTION", "solution.xml"):
        written = read_source(out / name)
        assert_near(written, ideal.source, 2, 0.02)
        np.testing.assert_allclose(
            written.tensor, [row[f"{n}_nm"] for n in TENSOR_NAMES], rtol=1e-4
        )
    assert obspy.io.quakeml.core._validate(str(out / "solution.xml"))
    assert len(pd.read_csv(out / "traces.csv")) == 2 * len(ideal.stream)
    report = (out / "report.html").read_text()
    assert "simulated" in report and "<b>" not in report and report.count("<img") >= 2

    assert run(["invert", str(archive / "sparse"), f"--out={tmp_path / 'none'}"]) == 1
    assert run(["invert", str(archive), f"--out={tmp_path / 'none'}", "--body_weight=-1"]) == 2
    assert not (tmp_path / "none").exists()


@pytest.mark.parametrize(
    "name", ["20150916_illapel", "20171119_loyalty_islands", "20170122_bougainville"]
)
def test_real_events_match_the_catalogue(data_root, name):
    folder = data_root / "global" / name
    files = [folder / "waveforms", folder / "stations.xml.gz", folder / "CMTSOLUTION"]
    solution = solve_event(next(iter(open_events(files))), load_modes())
    assert_near(solution.source, read_source(folder), 15, 0.1)
