"""Simulated records, made in a crust other than the one that the inversion is given."""

import dataclasses
import warnings

import numpy as np
import obspy
import pandas as pd
import pytest
from obspy.core.event import Event, Origin

import seisjax
from seisjax.augment.network import ground_motion_inventory
from seisjax.cli.main import run
from seisjax.earth import source as sources
from seisjax.earth.cache import resolve_model
from seisjax.earth.inversion import Settings
from seisjax.earth.regional_seismograms import regional_spectra
from seisjax.errors import InputError, UsageError
from seisjax.io.events.data import open_stream
from seisjax.tasks.invert import choices as rules
from seisjax.tasks.invert.choices import Choices
from seisjax.tasks.invert.judging import Selection
from seisjax.tasks.invert.solving import solve
from seisjax.tasks.synth.run import read_source

CRUST = "thickness vp vs\n4 5.3 3.0\n14 6.1 3.5\n12 6.7 3.8\n0 7.9 4.4\n"
START = sources.Location(obspy.UTCDateTime(2020, 1, 1), 40.0, 20.0, 12.0)
QUAKE = sources.double_couple(40, 55, 70, sources.moment_of_magnitude(4.6))
ANGLES = np.radians([10, 60, 105, 150, 200, 245, 290, 330])
SITES = [40, 20] + np.c_[np.cos(ANGLES), np.sin(ANGLES) / 0.766] * np.c_[[1, 2, 1.4, 2.4] * 2]
ONE_BAND = Choices(band_hz=(0.02, 0.05))


@pytest.fixture(scope="module")
def crust(tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "crust.txt"
    path.write_text(CRUST, encoding="utf-8")
    return path


def records(crust, tensor=QUAKE, depth_km=12.0):
    centroid = dataclasses.replace(START, depth_km=depth_km, time=START.time + 1)
    source = sources.Source(START, centroid, tensor, 0.5)
    motion = regional_spectra(resolve_model(crust), source, *SITES.T, 300, 0.1).sample(-200, 600, 1)
    motion += 0.01 * abs(motion).max() * np.random.default_rng(0).standard_normal(motion.shape)
    header = {"network": "SY", "starttime": START.time - 200}
    return obspy.Stream(
        obspy.Trace(samples, header | {"station": f"S{number}", "channel": f"LH{letter}"})
        for number, station in enumerate(motion)
        for letter, samples in zip("ZNE", station, strict=True)
    )


def metadata(stream, depth_km=10.0):
    origin = Origin(time=START.time, latitude=40.02, longitude=20.0, depth=1e3 * depth_km)
    sites = SITES[[int(trace.stats.station[1]) for trace in stream]]
    return ground_motion_inventory(stream, sites, "M/S"), Event(origins=[origin])


def solved(stream, given_km=10.0, **settings):
    data = open_stream(stream, *metadata(stream, given_km))
    return solve(data, Selection("none"), Settings(**settings), ONE_BAND)


def test_bad_stations_are_named_and_a_late_one_is_shifted(crust):
    stream = records(crust)
    stream.select(station="S1", component="Z")[0].data *= -1
    for trace in stream.select(station="S4"):
        trace.data *= 20
    for trace in stream.select(station="S6"):
        trace.stats.starttime += 3
    solution = solved(stream)
    assert sources.kagan_angle(solution.source.tensor, QUAKE) < 8
    assert solution.source.magnitude == pytest.approx(4.6, abs=0.07)
    assert solution.source.centroid.depth_km == pytest.approx(12, abs=2)
    assert solution.grade == "A" and solution.source_type == "double couple"
    assert solution.warnings == ["SY.S1..LH fits only with its vertical reversed"]
    traces = solution.traces.set_index("trace_id")
    assert "reversed" in traces.reason["SY.S1..LHZ"] and "amplitude" in traces.reason["SY.S4..LHZ"]
    assert traces.used.sum() == 20
    assert traces.shift_s["SY.S6..LHZ"] - traces.shift_s["SY.S2..LHZ"] == pytest.approx(3, abs=1.6)

    held = solved(stream, max_shift_s=1.0, depth_km=10.0)
    assert held.fit.depth_is_fixed and held.source.centroid.depth_km == 10
    assert held.traces.shift_s.abs().max() <= 1.0


@pytest.mark.parametrize(("sign", "kind"), [(1, "explosion"), (-1, "implosion")])
def test_a_change_of_volume_is_found(crust, sign, kind):
    stream = records(crust, sign * 1e16 * np.array([1.0, 1, 1, 0, 0, 0]) + 0.2 * QUAKE, 1.0)
    solution = solved(stream, 1.0, full_tensor=True)
    assert solution.source_type == kind and sign * solution.summary()["isotropic"] > 0.5
    assert solution.grade <= "B", solution.warnings
    deviatoric = solved(stream, 1.0)
    assert deviatoric.grade >= "C" and any("--full_tensor" in w for w in deviatoric.warnings)


def test_noise_and_one_sided_pairs_get_no_good_grade(crust):
    stream = records(crust)
    assert solved(stream[:6]).grade == "D"
    with pytest.raises(InputError, match="at least 2 stations; there are 1"):
        solved(stream[:3])
    for number, trace in enumerate(stream):
        trace.data = 1e-6 * np.random.default_rng(number).standard_normal(len(trace))
    assert solved(stream).grade == "D"


def test_short_periods_at_few_stations_are_doubted_in_the_average_crust_only(crust):
    stream = records(crust)[:18]
    data = open_stream(stream, *metadata(stream))
    for model, is_doubted in ((None, True), (resolve_model(crust), False)):
        choices = Choices(band_hz=(0.03, 0.07), earth_model=model)
        solution = solve(data, Selection("none"), Settings(), choices)
        assert any("need the local crust" in each for each in solution.warnings) == is_doubted
        assert solution.grade >= "C" or not is_doubted


def test_a_shallow_source_is_doubted_only_from_one_side(crust):
    stream = records(crust, depth_km=7.0)
    assert solved(stream, 7.0).grade == "A"
    one_side = solved(stream[:12], 7.0)
    assert one_side.grade == "C" and any("from one side" in text for text in one_side.warnings)


def test_an_archive_with_no_flags_but_full_tensor(crust, tmp_path):
    stream, out = records(crust), tmp_path / "out"
    inventory, event = metadata(stream)
    for name in ("one", "two #2"):
        (folder := tmp_path / "archive" / name).mkdir(parents=True)
        stream.write(folder / "records.mseed", "MSEED")
        inventory.write(folder / "stations.xml", "STATIONXML")
        event.write(folder / "event.xml", "QUAKEML")
    (tmp_path / "archive/one/crust.txt").write_text(CRUST, encoding="utf-8")
    flags = [f"--out={out}", "--full_tensor", "--workers=1"]
    assert run(["invert", str(tmp_path / "archive"), *flags]) == 0

    table = pd.read_csv(out / "solution.csv")
    assert table.earth_model.tolist() == ["crust.txt", "continental"]
    assert (table.source_type == "double couple").all() and (table.isotropic.abs() < 0.2).all()
    assert (table.grade == "A").all() and table.warnings.isna().all()
    for tensor in table[[f"{name}_nm" for name in sources.TENSOR_NAMES]].to_numpy():
        assert sources.kagan_angle(tensor, QUAKE) < 8
    assert obspy.io.quakeml.core._validate(str(out / "solution.xml"))
    assert len({str(each.resource_id) for each in obspy.read_events(out / "solution.xml")}) == 2
    assert 'href="one/report.html"' in (out / "report.html").read_text(encoding="utf-8")
    assert (out / "one/report.html").read_text(encoding="utf-8").count("<img") >= 4


def test_stations_follow_the_magnitude_and_fill_gaps():
    distance_km = np.array([5.0, *np.linspace(50, 250, 11), 400, 400, 2500])
    azimuth_deg = np.array([0.0, *np.linspace(0, 180, 11), 90, 270, 300])
    small, large = (rules.suitable_stations(distance_km, azimuth_deg, m, Choices()) for m in (4, 7))
    assert np.flatnonzero(small != "").tolist() == [0, 12, 14]
    assert np.flatnonzero(large != "").tolist() == [0, 1, 2, 3, 4, 14]
    assert "too near" in small[0] and "too far" in small[12]


@pytest.mark.parametrize(
    "options",
    [
        {"band_hz": (0.05, 0.02)},
        {"band_hz": (20, 50)},
        {"wave_classes": ["body", "regional"]},
        {"wave_classes": "body", "band_hz": (0.02, 0.05)},
        {"min_distance_km": 300, "max_distance_km": 100},
        {"threshold": {"regonal": 0.5}},
    ],
)
def test_options_that_make_no_sense_are_refused(tmp_path, options):
    with pytest.raises(UsageError, match=next(iter(options)) + "|band_hz"):
        seisjax.invert(tmp_path, **options)


def test_synth_reaches_regional_frequencies(crust):
    source = sources.Source(START, START, QUAKE, 0.0)
    inventory = metadata(records(crust)[:3])[0]
    options = {"earth_model": crust, "max_frequency_mhz": 200, "duration_s": 150}
    vertical = seisjax.synthesize(source, inventory, quantity="velocity", **options)[0]
    spectrum = abs(np.fft.rfft(vertical.data))
    assert spectrum[np.fft.rfftfreq(len(vertical)) > 0.15].max() > 0.3 * spectrum.max()
    # The largest wave is the Rayleigh wave, 111 km away.
    assert abs(vertical.data).argmax() - 600 == pytest.approx(111 / 2.9, abs=6)


def test_a_deep_source_is_found_under_a_catalogues_default_depth(crust):
    solution = solved(records(crust, depth_km=82.0))
    assert solution.source.centroid.depth_km == pytest.approx(82, abs=12)
    assert solution.source.hypocentre.depth_km == 10
    assert sources.kagan_angle(solution.source.tensor, QUAKE) < 10
    assert solution.grade == "C" and "not near the stated 10 km" in solution.warnings[0]


def test_records_in_an_earlier_events_waves_are_used_with_a_warning(crust):
    stream = records(crust)
    for trace in stream:
        trace.data[:160] += 3 * trace.data[170:330]
    data = open_stream(stream, *metadata(stream))
    solution = solve(data, Selection("snr"), None, ONE_BAND)
    assert sources.kagan_angle(solution.source.tensor, QUAKE) < 10
    assert solution.grade == "C" and "selection accepted too few" in solution.warnings[-1]
    with pytest.raises(InputError, match="low signal-to-noise"):
        solve(data, Selection("snr", threshold=50.0), None, ONE_BAND)


def real(data_root, name, **options):
    (folder,) = (data_root / "events").glob(f"regional_*/{name}")
    with warnings.catch_warnings(action="ignore", category=seisjax.InputWarning):
        return folder, seisjax.invert(folder, **options).iloc[0]


def test_a_real_earthquake_with_a_reversed_sensor_is_a_double_couple(data_root):
    folder, row = real(data_root, "20190712_ridgecrest", full_tensor=True)
    tensor = row[[f"{name}_nm" for name in sources.TENSOR_NAMES]].to_numpy(float)
    assert sources.kagan_angle(tensor, read_source(folder).tensor) < 15
    assert row.mw == pytest.approx(4.92, abs=0.15) and row.source_type == "double couple"
    assert row.reversed == "CI.ISA..BH"


def test_a_real_collapse_is_an_implosion_and_a_landslide_gets_no_good_grade(data_root):
    assert real(data_root, "20170903_dprk_collapse", full_tensor=True)[1].source_type == "implosion"
    row = real(data_root, "20210809_barry_arm_landslide")[1]
    assert row.grade >= "C" and "a force on the surface fits better" in row.warnings
