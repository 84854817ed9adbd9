"""Small simulated inputs under the names that the manual's commands use."""

import functools
import shutil
import tarfile
import zipfile

import numpy as np
import obspy
from obspy.geodetics import gps2dist_azimuth

import seisjax
from seisjax.augment.network import ground_motion_inventory
from seisjax.augment.simulator import Scenario
from seisjax.io.tables import write_table
from tests import local_records, screening_data
from tests.io.test_files import write_asdf

DISTANT = Scenario(8, 9000, 600, 7.2, 35.0, (40.0, 120.0), fault_share=0.3, noise_db=-10)
CRUST = "thickness vp vs\n4 5.3 3.0\n14 6.1 3.5\n12 6.7 3.8\n0 7.9 4.4\n"
SITES = np.array([(35.7 + 0.2 * np.cos(turn), -117.5 + 0.2 * np.sin(turn)) for turn in range(6)])
MIDNIGHT = obspy.UTCDateTime(2019, 7, 5)
RECORD_COUNT = 24


def distant_events(root):
    truth = seisjax.simulate(root / "archive", events=3, scenario=DISTANT)
    label = np.where(truth["fault"] == "", "good", "bad")
    write_table(root / "labels.csv", truth[["event", "trace_id"]].assign(label=label))
    event = shutil.copytree(root / "archive" / truth["event"][0], root / "my_event")
    with tarfile.open(root / "my_event.tar.gz", "w:gz") as packed:
        packed.add(event, "my_event")
    corrected = obspy.read(event / "waveforms.mseed")
    inventory = obspy.read_inventory(event / "stations.xml")
    tagged = {"raw_recording": corrected.copy(), "processed": corrected}
    for trace in corrected:
        response = inventory.get_response(trace.id, trace.stats.starttime)
        trace.data = trace.data / response.instrument_sensitivity.value
    write_asdf(root / "my_event.h5", tagged, inventory, obspy.read_events(event / "CMTSOLUTION"))


def regional_event(root):
    seisjax.simulate(root / "regional_event", regional=True, stations=8)
    (root / "crust.txt").write_text(CRUST, encoding="utf-8")


def continuous_network(root):
    """Two earthquakes at six stations, one on each side of midnight."""
    start, stream = MIDNIGHT - 150, obspy.Stream()
    for number, site in enumerate(SITES):
        km = np.hypot(gps2dist_azimuth(35.75, -117.45, *site)[0] / 1e3, 8)
        times_s, station = np.array([80, 210]) + km / 6, f"S{number}"
        stream += local_records.record(
            times_s, 300, delay_s=km / 3.5 - km / 6, station=station, seed=number, start=start
        )
    for trace in stream:
        trace.stats.network = "SY"
        folder = root / "sds/2019/SY" / trace.stats.station / f"{trace.stats.channel}.D"
        folder.mkdir(parents=True)
        days = {185: trace.slice(endtime=MIDNIGHT - 0.01), 186: trace.slice(MIDNIGHT)}
        for day, part in days.items():
            part.write(str(folder / f"{trace.id}.D.2019.{day}"), "MSEED")
    inventory = ground_motion_inventory(stream, np.repeat(SITES, 3, axis=0), "M/S")
    for channel in (channel for station in inventory[0] for channel in station):
        channel.response.instrument_sensitivity.value = 1e9
        channel.response.response_stages[0].stage_gain = 1e9
    inventory.write(root / "stations.xml", "STATIONXML")
    with zipfile.ZipFile(root / "season.zip", "w") as packed:
        for path in (root / "sds").rglob("*.2019.*"):
            packed.write(path, path.relative_to(root / "sds"))


def labelled_records(root):
    """Every third record has a spike, and every other one a short S-P time."""
    (root / "records").mkdir()
    picks, types, verdicts, segments = [], [], [], []
    for number in range(RECORD_COUNT):
        station, delay_s, is_bad = f"R{number}", (1.5, 5.0)[number % 2], number % 3 == 0
        start = screening_data.START + 3600 * number
        where = {"delay_s": delay_s, "station": station, "start": start}
        stream = local_records.record([20], 60, seed=number, **where)
        for trace in stream if is_bad else ():
            trace.data[4000] = 1_000_000
        stream.write(root / "records" / f"{station}.mseed", "MSEED")
        record = {"file": f"records/{station}.mseed", "event": f"e{number}"}
        picks += local_records.labels([20], **where).to_dict("records")
        types.append(record | {"label": "blast" if delay_s < 2 else "quake"})
        verdicts.append(record | {"label": "bad" if is_bad else "good"})
        segments.append({"trace_id": stream[0].id, "start": str(start), "end": str(start + 60)})
    pairs = [
        {f"{name}_{side}": value for side in (1, 2) for name, value in pair[side - 1].items()}
        for pair in zip(segments[::2], segments[1::2], strict=True)
    ]
    tables = {"analyst": picks, "types": types, "verdicts": verdicts, "pairs": pairs}
    for name, rows in tables.items():
        write_table(root / f"{name}.csv", rows)


MAKERS = {
    distant_events: ("archive", "labels.csv", "my_event", "my_event.tar.gz", "my_event.h5"),
    regional_event: ("regional_event", "crust.txt"),
    continuous_network: ("sds", "stations.xml", "season.zip"),
    labelled_records: ("records", "analyst.csv", "types.csv", "verdicts.csv", "pairs.csv"),
}


@functools.cache
def _made(maker, store):
    maker(store)


def provide(words, store, folder):
    """Copies into `folder` the inputs that a command's words name. Each is made once."""
    named = {word.rpartition("=")[2].partition("/")[0] for word in words if "--out=" not in word}
    for maker, names in MAKERS.items():
        for name in named.intersection(names):
            _made(maker, store)
            if not (folder / name).exists():
                (shutil.copytree if (store / name).is_dir() else shutil.copy)(
                    store / name, folder / name
                )
