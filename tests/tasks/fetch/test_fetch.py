import socket
import subprocess
import sys
from pathlib import Path

import obspy
import pandas as pd
import pytest
from obspy.clients.fdsn import Client

from seisjax.cli.main import run
from seisjax.errors import InputError, InputWarning, UsageError
from seisjax.io import fdsn
from seisjax.io.events.folders import find_event_folders
from seisjax.io.stores.locks import exclusive
from seisjax.tasks.fetch.api import fetch
from tests.fdsn_server import serve

CONFIGS = Path(__file__).parents[3] / "configs" / "fetch"
YEAR = {"start": "2000-01-01", "end": "2001-01-01", "after_s": 900, "pause_s": 0}
NAMES = ["20000108T164720", "20000301T000000", "20000604T162826"]

pytestmark = pytest.mark.filterwarnings("ignore::seisjax.errors.InputWarning")


@pytest.fixture
def service(monkeypatch):
    """Also makes sure that nothing but this server is ever contacted, not even a proxy."""
    monkeypatch.setenv("no_proxy", "*")
    # ObsPy remembers a URL's services, and ports come round again.
    monkeypatch.setattr(Client, "_Client__service_discovery_cache", {})
    with serve() as running:
        connect = socket.create_connection

        def only_ours(address, *args, **options):
            assert f"http://{address[0]}:{address[1]}" == running.url
            return connect(address, *args, **options)

        monkeypatch.setattr(socket, "create_connection", only_ours)
        yield running


def get(service, out, min_magnitude=7.5, **options):
    return fetch(service.url, out, min_magnitude=min_magnitude, **YEAR | options)


def command(service, out, **options):
    flags = YEAR | {"service": service.url, "out": out, "min_magnitude": 6} | options
    return ["fetch", *(f"--{name}={value}" for name, value in flags.items())]


def test_builds_event_folders_and_a_rerun_asks_only_for_the_catalogue(service, tmp_path):
    assert run(command(service, tmp_path / "a")) == 0
    table = pd.read_csv(tmp_path / "a" / "fetch.csv")
    assert list(table["event"]) == NAMES and set(table["status"]) == {"complete"}
    folders = find_event_folders(tmp_path / "a")
    counts = [(len(f.waveform_files), len(f.station_files), len(f.event_files)) for f in folders]
    assert [folder.name for folder in folders] == NAMES and counts == [(6, 2, 1)] * 3
    (trace,) = obspy.read(tmp_path / "a" / NAMES[0] / "waveforms" / "IU.BBB.00.LHZ.mseed")
    assert trace.stats.starttime == obspy.UTCDateTime(NAMES[0]) - 600 and len(trace) == 1500
    assert all(agent.startswith("seisjax/") for *_, agent in service.requests)

    service.requests.clear()
    assert run(command(service, tmp_path / "a")) == 0
    assert [kind for kind, *_ in service.requests] == ["events"]


def test_selection_by_network_channel_distance_and_count(service, tmp_path):
    options = {"networks": "*", "channels": "HH?,BH?", "min_distance_deg": 95, "max_events": 1}
    assert list(get(service, tmp_path / "a", 6, **options)["event"]) == [NAMES[2]]
    assert [path.name for path in tmp_path.rglob("*.mseed")] == ["XX.CCC.00.BHZ.mseed"]


@pytest.mark.parametrize(
    ("name", "events", "channels"),
    [("valentine_woodhouse_2010", 3, 6), ("valentine_trampert_2012", 2, 3)],
)
def test_the_papers_configs(service, tmp_path, name, events, channels):
    table = fetch(service.url, tmp_path / "a", config=CONFIGS / f"{name}.py", pause_s=0)
    assert list(table["channels"]) == [channels] * events


def test_a_catalogue_file_replaces_the_event_service(service, tmp_path):
    service.services.remove("event")
    with pytest.raises(InputError, match="no event service.*--events"):
        get(service, tmp_path / "a")
    path = tmp_path / "events.csv"
    path.write_text(
        "time,lat,lon,depth,mag\n2000-02-02T02:02:02,1,359,10,7.7\n2000-02-03,1,2,3,5\n"
    )
    assert list(get(service, tmp_path / "a", events=path)["event"]) == ["20000202T020202"]


def test_a_moment_tensor_is_kept(service, tmp_path):
    ndk = obspy.core.util.get_example_file("C200604092050A.ndk")
    fetch(service.url, tmp_path / "a", events=ndk, after_s=900, pause_s=0)
    (event,) = obspy.read_events(next(tmp_path.glob("a/*/event.xml")))
    assert event.focal_mechanisms[0].moment_tensor.tensor.m_rr == pytest.approx(4.18e17)


def test_empty_replies_are_no_failures(service, tmp_path, capsys):
    assert run(command(service, tmp_path / "a", min_magnitude=9)) == 1
    assert "no event matches" in capsys.readouterr().err and not (tmp_path / "a").exists()
    service.faults = {"waveforms": [204, 404], "availability": [None, 204], "metadata": [204]}
    table = get(service, tmp_path / "a", 6)
    assert list(table["status"]) == ["no data", "no data", "complete"]
    assert table["stations_without_metadata"][2] == 1
    assert not (tmp_path / "a" / NAMES[0]).exists()


def test_a_busy_service_is_given_longer_and_longer(service, tmp_path, monkeypatch):
    waits = []
    monkeypatch.setattr(fdsn.time, "sleep", waits.append)
    service.faults = {"waveforms": [429, "cut", 503]}
    assert list(get(service, tmp_path / "a", pause_s=100)["status"]) == ["complete"]
    assert [round(wait / 100) for wait in waits if wait > 1][:5] == [1, 1, 10, 60, 240]


def test_a_refusal_is_not_repeated_and_a_rerun_gets_only_the_rest(service, tmp_path):
    service.faults = {"metadata": [403]}
    with pytest.warns(InputWarning, match="incomplete: Authentication failed"):
        assert list(get(service, tmp_path / "a")["status"]) == ["incomplete"]
    assert service.count("metadata") == 2
    assert list(get(service, tmp_path / "a")["status"]) == ["complete"]
    assert (service.count("metadata"), service.count("waveforms")) == (3, 1)
    assert len(list(tmp_path.glob("a/*/stations/*.xml"))) == 2


@pytest.mark.parametrize("kind", ["availability", "waveforms", "metadata"])
def test_a_reply_that_is_not_data_is_a_failure(service, tmp_path, kind):
    service.faults = {kind: [b"<html>Down for maintenance<br>" * 99]}
    assert get(service, tmp_path / "a")["status"][0] in ("failed", "incomplete")
    table = get(service, tmp_path / "a")
    assert (table["status"][0], table["stations_without_metadata"][0]) == ("complete", 0)


def test_a_failing_service_is_left_alone(service, tmp_path, capsys):
    path = tmp_path / "events.csv"
    rows = "".join(f"2000-02-0{day},1,2,3,7\n" for day in range(1, 6))
    path.write_text("time,lat,lon,depth,mag\n" + rows)
    service.faults = {"availability": [500] * 99}
    assert run(command(service, tmp_path / "a", events=path)) == 1
    assert "Internal server error" in capsys.readouterr().err
    statuses = pd.read_csv(tmp_path / "a" / "fetch.csv")["status"]
    assert list(statuses) == ["failed"] * 3 + ["not tried"] * 2


def test_a_killed_run_leaves_whole_events_and_resumes(service, tmp_path):
    child = subprocess.Popen([sys.executable, "-m", "seisjax", *command(service, tmp_path / "a")])
    service.before_reply = lambda kind: service.count("metadata") == 3 and child.kill()
    assert child.wait() < 0
    assert [path.name for path in tmp_path.glob("a/2*")] == NAMES[:1]
    assert list(get(service, tmp_path / "a", 6)["channels"]) == [6, 6, 6]
    assert [path.name for path in tmp_path.iterdir()] == ["a"]
    assert sorted(path.stem for path in tmp_path.glob("a/.*/*")) == NAMES
    assert service.count("waveforms") == 4


def lengths(archive):
    """The samples of each channel, whose pieces must join."""
    streams = [obspy.read(path).merge(-1) for path in archive.glob("*/waveforms/*")]
    return {trace.id: len(trace) for [trace] in streams}


def whole(location="00", length=1500):
    return {f"{name}.{location}.LH{c}": length for name in ("II.AAA", "IU.BBB") for c in "ZNE"}


def changing(service, kind, change, times=10**6):
    def changed(asked, lines, content):
        return change(lines, content) if asked == kind and service.count(kind) <= times else content

    service.changed = changed


CUTS = {
    "error block": lambda _, content: content[:8192] + b"000000##ERROR##STREAMERROR".ljust(256),
    "error text": lambda _, content: content[:8192] + b"Error 500: the disk has gone",
    "inside a record": lambda _, content: content[:9000],
    "between channels": lambda _, content: content[: len(content) // 2],
    "inside a channel": lambda _, content: content[:-4096],
    "nothing": lambda *_: 200,
    "gateway timeout": lambda *_: 504,
}


@pytest.mark.parametrize("cut", CUTS)
def test_a_reply_that_is_cut_short_is_asked_for_again(service, tmp_path, cut):
    changing(service, "waveforms", CUTS[cut], times=1)
    assert list(get(service, tmp_path / "a", after_s=3400)["status"]) == ["complete"]
    assert lengths(tmp_path / "a") == whole(length=4000)


def test_a_channel_that_always_breaks_costs_only_itself_and_is_not_complete(service, tmp_path):
    def change(lines, content):
        return content[:-9] if ["IU", "BBB", "00", "LHN"] in [x[:4] for x in lines] else content

    changing(service, "waveforms", change)
    [row] = get(service, tmp_path / "a").itertuples()
    assert (row.status, row.channels) == ("incomplete", 5) and "cut short" in row.reason
    changing(service, "", None)
    assert get(service, tmp_path / "a")["status"][0] == "complete"
    assert lengths(tmp_path / "a") == whole()


def test_data_that_truly_end_early_are_asked_for_twice(service, tmp_path):
    service.stations = {"II.AAA": 20.0}
    changing(service, "waveforms", lambda _, content: content[:4096])
    table = get(service, tmp_path / "a", channels="LHZ", after_s=3400)
    assert (table["status"][0], service.count("waveforms")) == ("complete", 2)


@pytest.mark.parametrize("kind", ["events", "availability", "metadata"])
def test_xml_that_is_cut_short_is_asked_for_again(service, tmp_path, kind):
    changing(service, kind, lambda _, content: content[:-40], times=1)
    [row] = get(service, tmp_path / "a").itertuples()
    assert (row.status, row.channels, row.stations_without_metadata) == ("complete", 6, 0)
    assert all(len(obspy.read_inventory(path)) for path in tmp_path.glob("a/*/stations/*"))


def test_a_request_that_is_too_large_is_split_by_channel_and_time(service, tmp_path):
    def change(lines, content):
        seconds = sum(obspy.UTCDateTime(x[5]) - obspy.UTCDateTime(x[4]) for x in lines)
        return 413 if seconds > 800 else content

    changing(service, "waveforms", change)
    service.faults = {"events": [413], "availability": [413]}
    assert list(get(service, tmp_path / "a")["status"]) == ["complete"]
    assert lengths(tmp_path / "a") == whole()


@pytest.mark.parametrize("is_marked", [True, False])
def test_a_closed_station_costs_only_itself(service, tmp_path, is_marked):
    service.stations["II.SHUT"], service.closed = 50.0, ("II.SHUT",) * is_marked
    changing(service, "waveforms", lambda lines, content: 403 if "SHUT" in str(lines) else content)
    [row] = get(service, tmp_path / "a").itertuples()
    assert row.status == "complete" and lengths(tmp_path / "a") == whole()
    assert service.count("waveforms") == 1 if is_marked else "data at II.SHUT" in row.reason


def test_a_service_that_refuses_everything_has_failed(service, tmp_path):
    changing(service, "waveforms", lambda *_: 403)
    assert list(get(service, tmp_path / "a")["status"]) == ["failed"]


def test_a_station_gives_its_first_sensor_that_has_data(service, tmp_path):
    service.locations, service.silent = ("60", "10", "20"), ("II.AAA.10", "IU.BBB.10.LH", "II.DDD")
    service.stations["II.DDD"] = 50.0
    assert get(service, tmp_path / "a")["reason"][0] == "no data at II.DDD"
    expected = ["II.AAA.20.LHE", "II.AAA.20.LHN", "II.AAA.20.LHZ", "IU.BBB.10.BHZ"]
    assert sorted(lengths(tmp_path / "a")) == expected


def test_an_event_is_not_complete_before_its_time_has_passed(service, tmp_path, monkeypatch):
    monkeypatch.setattr(fdsn.time, "time", lambda: obspy.UTCDateTime(NAMES[2]).timestamp + 60)
    assert "not yet passed" in get(service, tmp_path / "a")["reason"][0]


def test_a_second_run_is_kept_out(service, tmp_path):
    get(service, tmp_path / "a")
    with exclusive(tmp_path / "a", "writer"):
        for overwrite in (False, True):
            with pytest.raises(InputError, match="another run"):
                get(service, tmp_path / "a", 6, overwrite=overwrite)
    assert lengths(tmp_path / "a") == whole()


def test_events_of_one_second_keep_their_own_folders_across_runs(service, tmp_path):
    rows = ["2000-02-02T02:02:02,50,0,10,7.7\n", "2000-02-02T02:02:02,-50,0,10,7.7\n"]
    for count in (1, 2):
        path = tmp_path / f"{count}.csv"
        path.write_text("time,lat,lon,depth,mag\n" + "".join(rows[:count]), encoding="utf-8")
        get(service, tmp_path / "a", events=path)
    events = [obspy.read_events(path)[0] for path in sorted(tmp_path.glob("a/*/event.xml"))]
    assert [event.origins[0].latitude for event in events] == [50, -50]


def test_a_misspelt_setting(service, tmp_path):
    (tmp_path / "a.toml").write_text('netwroks = "II"', encoding="utf-8")
    with pytest.raises(UsageError, match="Did you mean networks"):
        get(service, tmp_path / "a", config=tmp_path / "a.toml")


def test_odd_codes_stay_inside_the_folder(service, tmp_path):
    service.stations = {"II./../": 50.0}
    get(service, tmp_path / "a")
    files = [path for path in tmp_path.rglob("*") if path.suffix in (".mseed", ".xml")]
    assert len(files) == 5 and all(tmp_path / "a" / NAMES[2] in path.parents for path in files)


def test_other_waveforms_need_another_folder_but_other_events_do_not(service, tmp_path):
    get(service, tmp_path / "a")
    with pytest.raises(InputError, match="--networks=II,IU, not II"):
        get(service, tmp_path / "a", networks="II")
    assert len(get(service, tmp_path / "a", 7)) == 2 and service.count("waveforms") == 2
    assert list(get(service, tmp_path / "a", networks="II", overwrite=True)["channels"]) == [3]


def test_a_dry_run_writes_nothing(service, tmp_path, capsys):
    assert run([*command(service, tmp_path / "a"), "--dry_run"]) == 0
    assert NAMES[1] in capsys.readouterr().out
    assert not list(tmp_path.iterdir()) and len(service.requests) == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": "soon"}, "not a time"),
        ({"end": "1999-01-01"}, "must not be above"),
        ({"min_magnitude": None}, "--min_magnitude"),
        ({"networks": "II&x=1"}, "takes codes"),
        ({"max_distance_deg": 200}, "<= 180"),
    ],
)
def test_wrong_usage_costs_no_request(service, tmp_path, options, message):
    with pytest.raises(UsageError, match=message):
        get(service, tmp_path / "a", **options)
    assert not service.requests


def test_there_is_no_default_service(service, tmp_path, capsys):
    assert run(["fetch", f"--out={tmp_path / 'a'}"]) == 2
    assert "--service is required" in capsys.readouterr().err
    service.services.clear()
    with pytest.raises(InputError, match="no FDSN service answers"):
        get(service, tmp_path / "a")
