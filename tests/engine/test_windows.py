import copy
import warnings

import numpy as np
import obspy
import pytest
import scipy.signal
from obspy.signal.rotate import rotate2zne

from seisjax.engine.windows import event_windows
from seisjax.io.events.data import open_events, open_stream
from seisjax.signal.long_period import class_waveforms
from seisjax.signal.wave_classes import INSTRUMENTS, TimeRule, WaveClass
from tests.event_examples import aligned_station, example, relative_rms, windows
from tests.twins import select as twin


@pytest.fixture(scope="module")
def expected():
    """The aligned station's surface windows: E, N and Z."""
    return windows(*aligned_station())


def assert_same(found, expected, tolerance=1e-3):
    assert found.trace_id.tolist() == expected.trace_id.tolist()
    assert relative_rms(found.samples, expected.samples).max() < tolerance


def turned(stream, inventory, directions):
    """The ground motion as sensors with these {component: (azimuth, dip)} would record it."""
    up, north, east = (stream.select(component=c)[0].data.astype(float) for c in "ZNE")
    for trace, channel, (component, angles) in zip(
        stream, inventory[0][0], directions.items(), strict=True
    ):
        azimuth, dip = np.radians(angles)
        level = north * np.cos(azimuth) + east * np.sin(azimuth)
        trace.data = level * np.cos(dip) - up * np.sin(dip)
        trace.stats.channel = channel.code = f"LH{component}"
        channel.azimuth, channel.dip = angles


@pytest.mark.parametrize(
    "name",
    ["20041226_sumatra", "20150916_illapel", "20170122_bougainville", "20171119_loyalty_islands"],
)
def test_real_windows_agree_with_obspy_to_one_percent(data_root, name):
    folder = data_root / "global" / name
    [data] = open_events(folder)
    ours, origin = event_windows(data), obspy.UTCDateTime(ns=data.event.time_ns)
    stream = obspy.read(str(folder / "waveforms" / "IU.mseed"))
    inventory = obspy.read_inventory(str(folder / "stations.xml.gz"))
    misfits = []
    for sensor in sorted({trace.id[:-1] for trace in stream})[::5]:
        raw = stream.select(id=f"{sensor}?")
        if len(raw) != len({trace.id for trace in raw}) or len(raw) not in (1, 3):
            continue
        with warnings.catch_warnings(action="ignore"):
            corrected = [twin.to_sro(trace, inventory, origin) for trace in raw]
        angles = [inventory.get_orientation(trace.id, origin + 3000) for trace in raw]
        for wave_class, each in ours.items():
            corners, times_s = twin.CLASSES[wave_class][0], each.wave_class.times_s
            parts = [twin.window(trace, origin, corners, times_s) for trace in corrected]
            if len(raw) == 3:
                arguments = [
                    (x, a["azimuth"], a["dip"]) for x, a in zip(parts, angles, strict=True)
                ]
                parts = rotate2zne(*sum(arguments, ()))
            for component, samples in zip("ZNE", parts, strict=False):
                for row in np.flatnonzero((each.trace_id == sensor + component) & each.usable):
                    misfits.append(relative_rms(each.samples[row], samples * each.valid[row]))
    assert len(misfits) >= 5
    assert max(misfits) < 0.01


@pytest.mark.parametrize(
    "directions",
    [
        {"Z": (0, 90), "1": (37, 0), "2": (127, 0)},
        {"Z": (0, -90), "N": (180, 0), "E": (93, 0)},
        {"Z": (0, -90), "R": (200, 0), "T": (290, 0)},
        {"1": (0, -35.3), "2": (120, -35.3), "3": (240, -35.3)},
    ],
)
def test_any_orientation_gives_the_same_ground_motion(expected, directions):
    stream, inventory, event = aligned_station()
    turned(stream, inventory, directions)
    assert_same(windows(stream, inventory, event), expected)


def test_two_letter_components_and_a_missing_azimuth(expected):
    stream, inventory, event = aligned_station()
    for trace, channel, code in zip(stream, inventory[0][0], ("UD", "NS", "EW"), strict=True):
        trace.stats.channel = channel.code = code
        channel.azimuth = channel.dip = None
    assert relative_rms(windows(stream, inventory, event).samples, expected.samples).max() < 1e-4
    stream[1].stats.channel = inventory[0][0][1].code = "LH1"
    reasons = windows(stream, inventory, event).reason.tolist()
    assert reasons[::2] == ["", ""] and "the metadata give no azimuth" in reasons[1]


def test_a_dead_component_leaves_the_rest_in_use_and_the_row_says_so(expected):
    stream, inventory, event = aligned_station()
    turned(stream, inventory, {"Z": (0, -90), "1": (37, 0), "2": (127, 0)})
    stream[2].data[:] = 5
    found = windows(stream, inventory, event)
    assert [i[-1] for i in found.trace_id] == ["1", "2", "Z"]
    assert found.reason.tolist() == ["", "dead: every sample is the same", ""]
    assert "not rotated" in found.notes[0] and "2 of 3 components" in found.notes[2]
    assert_same(found.take([2]), expected.take([2]))


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda x: x * np.nan, "malformed: no usable samples"),
        (lambda x: x * 0, "dead: every sample is zero"),
        (lambda x: x[:3000], "too short: "),
        (lambda x: x[:5], "too short: no data"),
        (lambda x: x * 1e300, "malformed: the corrected amplitude is not finite"),
        (lambda x: np.where(np.arange(len(x)) == 4000, np.inf, x), ""),
        (lambda x: np.where(np.arange(len(x)) == 4000, 2.0**31, x), ""),
    ],
)
def test_a_bad_trace_gets_its_reason_and_costs_no_other(expected, change, reason):
    stream, inventory, event = aligned_station()
    stream[0].data = change(stream[0].data.astype(float))
    found = windows(stream, inventory, event)
    assert found.reason[2].startswith(reason) and bool(found.reason[2]) == bool(reason)
    np.testing.assert_array_equal(found.samples[:2], expected.samples[:2])


def test_a_huge_offset_changes_nothing(expected):
    stream, inventory, event = aligned_station()
    stream[0].data = stream[0].data + 1e13
    assert_same(windows(stream, inventory, event), expected)


def test_a_gap_is_masked_and_its_fill_is_never_read(expected):
    stream, inventory, event = aligned_station()
    whole = stream.pop(0)
    start = whole.stats.starttime
    pieces = obspy.Stream([whole.slice(None, start + 650), whole.slice(start + 850)])
    split = windows(stream + pieces, inventory, event)
    assert np.flatnonzero(~split.valid[2]).tolist() == list(range(4, 16))
    assert relative_rms(split.samples[2], expected.samples[2] * split.valid[2]) < 0.01
    masked = pieces.merge()
    masked[0].data.data[masked[0].data.mask] = 2**30
    far_away = whole.copy()
    far_away.stats.starttime += 1e8
    assert_same(windows(stream + masked + far_away, inventory, event), split, 1e-6)


@pytest.mark.parametrize(("up", "down"), [(20, 1), (5, 2), (1, 10)])
def test_other_rates_and_a_start_between_samples(expected, up, down):
    stream, inventory, event = aligned_station()
    for trace in stream[:2]:
        samples = trace.data - trace.data.mean()
        trace.data = scipy.signal.resample_poly(samples, up, down, window=("kaiser", 9))[7:]
        trace.stats.sampling_rate = up / down
        trace.stats.starttime += 7 * down / up
    assert_same(windows(stream, inventory, event), expected, 0.01)


def test_a_rate_that_is_all_but_exact_is_snapped(expected):
    stream, inventory, event = aligned_station()
    stream[0].stats.sampling_rate = 0.99999992
    assert_same(windows(stream, inventory, event), expected, 1e-5)


def test_sensors_are_kept_apart_and_other_channels_get_a_reason(expected):
    stream, inventory, event = aligned_station()
    second, pressure, stranger = stream[0].copy(), stream[0].copy(), stream[0].copy()
    second.stats.location, pressure.stats.channel, stranger.stats.station = "10", "LDO", "ZZZ"
    found = windows(stream + second + pressure + stranger, inventory, event)
    assert_same(found.take([1, 2, 3]), expected)
    assert "pressure" in found.reason[0] and "no station coordinates" in found.reason[5]
    assert found.usable[4] and not found.calibrated[4] and "flat to velocity" in found.notes[4]


def test_responses_that_are_partial_broken_or_already_removed(expected):
    stream, inventory, event = aligned_station()
    corrected = stream.copy()
    for trace in corrected:
        trace.detrend("linear").taper(0.5, max_length=120)
        trace.remove_response(inventory, "VEL", None, (2e-4, 5e-4, 0.2, 0.4), taper=False)
    assert_same(windows(corrected, inventory, event), expected, 0.01)

    vertical, north, east = inventory[0][0]
    vertical.response, north.response = map(copy.deepcopy, [north.response] * 2)
    vertical.response.response_stages = []
    north.response.response_stages[0].stage_gain = 0.0
    north.response.instrument_sensitivity = None
    east.response.response_stages[0].input_units = "nm/s"
    found = windows(stream, inventory, event)
    assert relative_rms(found.samples[0] * 1e9, expected.samples[0]) < 1e-3
    assert found.reason[1].startswith("broken response")
    assert found.usable[2] and not found.calibrated[2] and "flat in m/s" in found.notes[2]


def test_near_the_source_the_body_window_holds_no_arrival():
    stream, inventory, event = aligned_station()
    for origin in event.origins:
        origin.latitude, origin.longitude = inventory[0][0].latitude, inventory[0][0].longitude
    assert set(windows(stream, inventory, event, "body").reason) == {
        "too near the source: the window holds no arrival"
    }


def test_a_users_class_at_short_periods_has_the_amplitude_and_phase_of_a_known_sine():
    stream, inventory, event = aligned_station()
    data = open_stream(stream, inventory, event)
    origin, trace = obspy.UTCDateTime(ns=data.event.time_ns), stream[0]
    trace.data, trace.stats.sampling_rate = np.zeros(60_000), 20.0
    trace.data = np.sin(2 * np.pi * 0.5 * trace.times(reftime=origin))
    inventory[0][0][0].response = None
    rules = TimeRule(60, phase="P"), TimeRule(-20, phase="P")
    own = WaveClass("p", (0.2, 0.3, 0.8, 1.0), *rules, INSTRUMENTS["velocity"])
    found = event_windows(open_stream([trace], inventory, event), [own])["p"]
    assert found.valid[0].sum() * own.sample_interval_s == pytest.approx(80, abs=0.2)
    sine = np.sin(2 * np.pi * 0.5 * own.times_s) * found.valid[0]
    assert relative_rms(found.samples[0], sine) < 0.01


def test_records_of_many_lengths_share_a_few_compilations():
    stream, inventory, event = example()
    before = class_waveforms._cache_size()
    for number, trace in enumerate(stream):
        trace.data = trace.data[: 2000 + 300 * number]
    for count in (24, 17, 5):
        windows(stream[:count], inventory, event)
    assert class_waveforms._cache_size() - before <= 2
