"""Projects as other programs lay them out: each event is found, with its own records."""

import os

import obspy
import pytest

from seisjax import InputError, InputWarning
from seisjax.io.events.data import open_events, open_stream
from seisjax.io.events.folders import find_event_folders
from seisjax.io.overrides import Overrides
from tests.io.events.projects import DAY_S, T0, headers, opened, quake, record, write

pytestmark = pytest.mark.filterwarnings("ignore::seisjax.InputWarning")

STATIONS = "<FDSNStationXML/>"
STAMPS = ("20200101T030405", "20200110T030405")
LATER_S = 9 * DAY_S
# Each layout gives the files of event number n, with its name, origin and records.
LAYOUTS = {
    "lasif": lambda n, name, event, a, b: {
        f"EVENTS/{name}.xml": event,
        f"DATA/{name}/raw/XX.AAA..LHZ.mseed": a,
        f"DATA/{name}/raw/XX.BBB..LHZ.mseed": b,
    },
    "pypaw": lambda n, name, event, a, b: {
        f"cmt/CMTSOLUTION_{name}": event,
        f"waveform/{name}/all.mseed": [a, b],
    },
    "specfem": lambda n, name, event, a, b: {
        f"{name}/DATA/CMTSOLUTION": event,
        f"{name}/OUTPUT_FILES/CMTSOLUTION": event,
        f"{name}/OUTPUT_FILES/a": a,
        f"{name}/observed/b": b,
    },
    "unnamed folders": lambda n, name, event, a, b: {f"list/{n}": event, f"w/{name}/x": [a, b]},
    "folders of a station": lambda n, name, event, a, b: {
        f"list/{n}": event,
        f"XX.AAA/{n}.mseed": a,
        f"XX.BBB/{n}.mseed": b,
    },
    "a copy of the events at each station": lambda n, name, event, a, b: {
        f"AAA/{n}.xml": event,
        f"BBB/{n}.xml": event,
        f"AAA/{n}.mseed": a,
        f"BBB/{n}.mseed": b,
    },
    "flat": lambda n, name, event, a, b: {f"{n}.xml": event, f"a{n}": a, f"b{n}": b},
}


def two_events(layout, apart_s, sac=False):
    files = {}
    for n, after_s in enumerate((0, apart_s)):
        event = quake(after_s, 7.0 - n / 10)
        pair = (record(after_s - 300, s, sac=sac and headers(event)) for s in ("AAA", "BBB"))
        files |= layout(n, f"quake_{n}", event, *pair)
    return files


def own_records(apart_s):
    return [(s, [("AAA", s - 300), ("BBB", s - 300)]) for s in (0, apart_s)]


@pytest.mark.parametrize("apart_s", [LATER_S, 487])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_event_gets_its_own_records(tmp_path, layout, apart_s):
    found = opened(write(tmp_path, two_events(LAYOUTS[layout], apart_s)))
    assert list(found.values()) == own_records(apart_s)
    by_folder = layout in ("lasif", "pypaw", "specfem", "unnamed folders")
    assert next(iter(found)) == ("quake_0" if by_folder else STAMPS[0])


@pytest.mark.parametrize("apart_s", [LATER_S, 487, 12])
@pytest.mark.parametrize("folder", ["{name}/", "{station}/", ""])
def test_sac_headers_alone_tell_events_apart(tmp_path, folder, apart_s):
    def layout(n, name, event, *traces):
        return {folder.format(name=name, station=t.stats.station) + f"{n}{t.id}": t for t in traces}

    found = opened(write(tmp_path, two_events(layout, apart_s, sac=True)))
    assert list(found.values()) == own_records(apart_s)


def test_one_file_and_a_stream_of_two_events(tmp_path):
    events = [quake(), quake(LATER_S)]
    stream = obspy.Stream([record(s - 300, code) for s in (0, LATER_S) for code in ("AAA", "BBB")])
    write(tmp_path, {"all.mseed": list(stream), "events.csv": events})
    assert opened(tmp_path) == dict(zip(STAMPS, own_records(LATER_S), strict=True))
    assert list(opened(stream, event=events).values()) == own_records(LATER_S)
    assert list(opened(tmp_path / "all.mseed", event=events).values()) == own_records(LATER_S)
    with pytest.raises(InputError, match="records are of 2"):
        open_stream(stream, event=events)


@pytest.mark.parametrize("as_stream", [False, True])
def test_continuous_days_give_each_event_the_hours_around_it(tmp_path, as_stream):
    days = [record(day * DAY_S, length_s=DAY_S) for day in range(4)]
    origins_s = (20_000, DAY_S - 600, 3 * DAY_S + 9000)
    events = [quake(s, 5.0 + n) for n, s in enumerate((*origins_s, 40 * DAY_S))]
    write(tmp_path, {f"{n}/day": day for n, day in enumerate(days)})
    found = list(open_events(obspy.Stream(days) if as_stream else tmp_path, event=events))
    assert [data.event for data in found] == events[:3]
    for data, origin_s in zip(found, origins_s, strict=True):
        [trace] = obspy.Stream(data.records.read(["XX.AAA..LHZ"])["XX.AAA..LHZ"]).merge()
        assert (trace.stats.starttime - T0, trace.stats.npts) == (origin_s - 3600, 9 * 360)


def test_hours_of_record_hold_two_listed_events_but_not_a_world_catalogues(tmp_path):
    events = [quake(0, 7.0), quake(900, 6.5), quake(9000, 6.8)]
    write(tmp_path, {"data": record(-300, length_s=20_000), "events.csv": events})
    assert [origin for origin, _ in opened(tmp_path).values()] == [0, 9000]
    write(tmp_path, {"events.csv": events + [quake(n * DAY_S) for n in range(1, 9)]})
    assert opened(tmp_path) == {tmp_path.name: (0, [("AAA", -300)])}


@pytest.mark.parametrize(
    ("start_s", "length_s", "other", "expected_s"),
    [
        (-313, 9000, quake(-240, 4.1), 0),
        (-313, 9000, quake(900, 6.0), 0),
        (700, 3000, quake(800, 3.0), 0),
        (1140, 9000, quake(1200, 6.0), 1200),
        (1403, 400, quake(1503, 4.5), 1503),
    ],
)
def test_the_event_that_the_records_were_cut_for(tmp_path, start_s, length_s, other, expected_s):
    files = {"data": record(start_s, length_s=length_s), "events.csv": [quake(0, 7.0), other]}
    with pytest.warns(InputWarning, match="Give --event to choose"):
        [data] = open_events(write(tmp_path, files))
    assert data.event.time_ns == (T0 + expected_s).ns
    assert "2 events fit" in data.notes[0] and "magnitude" in data.notes[0]


@pytest.mark.parametrize("name", ["ci38443095", "20200101_030805.a", "Event_2020_001_03_08_05"])
def test_a_folders_name_outranks_size(tmp_path, name):
    events = [quake(0, 7.0), quake(240, 4.0, name="ci38443095")]
    write(tmp_path, {f"{name}/raw/data": record(-77), "EVENTS-INFO/catalog.txt": events})
    assert opened(tmp_path) == {name: (240, [("AAA", -77)])}


def test_metadata_kept_for_each_event_serve_only_that_event(tmp_path):
    def layout(n, name, event, a, b):
        own = {f"stations/{name}/XX.AAA.xml": STATIONS, f"w/{name}/resp/b.xml": STATIONS}
        return own | {f"list/{n}": event, f"w/{name}/raw/x": [a, b], "all.xml": STATIONS}

    for folder in find_event_folders(write(tmp_path, two_events(layout, LATER_S))):
        names = {os.path.relpath(file, tmp_path) for file in folder.station_files}
        assert names == {
            "all.xml",
            f"stations/{folder.name}/XX.AAA.xml",
            f"w/{folder.name}/resp/b.xml",
        }
        assert folder.event_files == (folder.event.file,)


def test_records_with_no_event_cost_only_themselves(tmp_path):
    files = {"a/x": record(), "b/x": record(LATER_S), "c/x": record(DAY_S)}
    files["c/CMTSOLUTION"] = " PDE year month\ntime shift: 1.0\n"
    write(tmp_path, files | {"events.csv": [quake(), quake(-LATER_S)]})
    found = {data.name: data for data in open_events(tmp_path)}
    assert found["a"].event == quake() and found["b"].event is found["c"].event is None
    assert "none of the 2 events is near the records' start, 2020-01-10" in found["b"].problem
    assert "CMTSOLUTION, line 1: expected a first line" in found["c"].problem


def test_records_of_an_event_that_is_not_listed_are_named(tmp_path):
    [data] = open_events(write(tmp_path, {"e": quake(), "a": record(), "b": record(LATER_S)}))
    assert f"{tmp_path / 'b'} are from 2020-01-10" in data.notes[0]


def three_components(first=(), every=()):
    changes = [dict(first), {}, {}]
    return {
        letter: record(-100, channel=f"LH{letter}", sac=headers(quake(), **dict(every), **change))
        for letter, change in zip("ENZ", changes, strict=True)
    }


@pytest.mark.parametrize("first", [{"evla": 38.0}, {"o": 700.0, "evla": -5.0}, {"evdp": 300.0}])
def test_most_sac_headers_outvote_one(tmp_path, first):
    [data] = open_events(write(tmp_path, three_components(first)))
    assert data.event.describe() == quake(magnitude=99).describe() + ", from " + data.event.file
    assert "disagree" in data.notes[0] and "2 of 3" in data.notes[0]
    assert len(data.records.trace_ids) == 3


def test_an_event_file_outranks_sac_headers_and_says_so(tmp_path):
    [data] = open_events(write(tmp_path, three_components() | {"e": quake(latitude=40.0)}))
    assert data.event.latitude == 40 and "give another event" in data.notes[0]


def test_sac_headers_without_an_origin_time(tmp_path):
    files = three_components(every={"o": None, "iztype": 9})
    [data] = open_events(write(tmp_path, files))
    assert data.event.time_ns == T0.ns and "`o` is not set" in data.notes[0]
    files["E"].stats.sac.nzsec, files["N"].stats.sac.nzsec = 20, 40
    [data] = open_events(write(tmp_path, files))
    assert data.event is None and "`o` is not set" in data.problem
    [data] = open_events(write(tmp_path, {"events.csv": [quake(3), quake(60, 8.0, -40.0)]}))
    assert data.event == quake(3)


@pytest.mark.parametrize(
    ("raw", "copy", "scale"),
    [
        ("raw/a", "processed/a", 1),
        ("obsd/a", "synt/a", 1e-9),
        ("a.mseed", "a.disp.mseed", 1e-9),
        ("two/a", "one/a", 1e-9),
    ],
)
def test_of_two_copies_the_raw_one_is_used(tmp_path, raw, copy, scale):
    other = [record(1, channel=channel, scale=scale) for channel in ("LHZ", "LHT")]
    [data] = open_events(write(tmp_path, {"e": quake(), raw: record(), copy: other}))
    assert opened(tmp_path)[data.name][1] == [("AAA", 0)]
    [note] = data.notes
    assert raw in note and copy.split("/")[0] in note and "--exclude" in note
    assert opened(tmp_path, overrides=Overrides.of(raw))[data.name][1] == [("AAA", 1)] * 2


def test_equal_copies_are_no_news_and_equally_raw_ones_are_both_named(tmp_path):
    [data] = open_events(write(tmp_path, {"e": quake(), "a/x": record(), "b/x": record()}))
    assert not data.notes
    [data] = open_events(write(tmp_path, {"b/x": record(1)}))
    assert "a/x and" in data.notes[0] and "b/x hold different data" in data.notes[0]


def test_each_event_takes_the_nearest_model_of_the_crust(tmp_path):
    layers = "thickness vp vs\n5 5.2 3.0\n25 6.3 3.6\n0 8.0 4.5\n"
    files = two_events(LAYOUTS["specfem"], LATER_S) | {
        "models/all": layers,
        "quake_1/m/own": layers,
    }
    found = [data.model_files for data in open_events(write(tmp_path, files))]
    assert found == [(str(tmp_path / "models/all"),), (str(tmp_path / "quake_1/m/own"),)]


def test_greens_functions_do_not_rename_their_events(tmp_path):
    def layout(n, name, event, a, b):
        green = record(round(-T0.timestamp), "GRN")
        return {f"{name}/data/a": a, f"{name}/data/b": b, f"{name}/greens/g": green}

    found = opened(write(tmp_path, two_events(layout, LATER_S, sac=True)))
    assert [found["quake_0"], found["quake_1"]] == own_records(LATER_S)


def test_a_second_cut_of_the_same_channel_is_the_aftershocks(tmp_path):
    files = {"a": record(-133), "b": record(390), "events.csv": [quake(0, 8.0), quake(523, 6.5)]}
    assert list(opened(write(tmp_path, files)).values()) == [
        (0, [("AAA", -133)]),
        (523, [("AAA", 390)]),
    ]
