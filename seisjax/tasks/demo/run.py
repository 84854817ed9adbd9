"""Examples that need no download, and `select` run on them."""

import shlex
import shutil
from pathlib import Path

import obspy
import pandas as pd

from seisjax.engine.run import Run
from seisjax.errors import InputError
from seisjax.io.tables import write_table
from seisjax.tasks.select.api import select
from seisjax.tasks.simulate.api import simulate

_OBSPY = Path(obspy.__file__).parent
_REGIONAL = "simulated_regional_event"
# The distant simulation ends at 20 mHz, below the bands of `p` and `sks`.
_CLASSES = ("body", "mantle", "surface", "rayleigh", "love", "regional")
# For each folder: the record, its station file, and the hypocentre.
_REAL_EXAMPLES = {
    "santa_cruz_islands_2015": (
        "core/tests/data/IU_ULN_00_LH1_2015-07-18T02.mseed",
        "core/tests/data/IU_ULN_00_LH1.xml",
        ("2015-07-18T02:27:33", -10.40, 165.14, 11.0),
    ),
    # No earthquake happened here: it shows what becomes of a record that holds only noise.
    "quiet_day_with_a_made_up_event": (
        "signal/tests/data/IUANMO.seed",
        "signal/tests/data/IUANMO.xml",
        ("2010-01-01T12:00:00", 38.0, 142.0, 20.0),
    ),
}


def read_example(name: str) -> tuple[obspy.Stream, obspy.Inventory, object]:
    waveforms, stations, (time, latitude, longitude, depth_km) = _REAL_EXAMPLES[name]
    origin = obspy.core.event.Origin(
        time=time, latitude=latitude, longitude=longitude, depth=1000 * depth_km
    )
    return obspy.read(_shipped(waveforms)), obspy.read_inventory(_shipped(stations)), origin


def write_real_examples(folder: Path) -> None:
    for name, (waveforms, stations, hypocentre) in _REAL_EXAMPLES.items():
        (folder / name).mkdir(parents=True)
        for file in (waveforms, stations):
            shutil.copy(_shipped(file), folder / name)
        columns = ("time", "latitude", "longitude", "depth_km")
        write_table(folder / name / "event.csv", [hypocentre], columns)


def run_demo(run: Run) -> pd.DataFrame:
    events = run.output / "events"
    write_real_examples(events)
    simulate(events / "simulated_event")
    simulate(events / _REGIONAL, regional=True)
    out, result = run.out.resolve(), run.output / "result"
    table = select(events, model=run.options.model, wave_classes=_CLASSES, out=result, workers=1)
    # The examples move to `out` once the folder is whole.
    for name in ("events.csv", "report.html", "run.json"):
        text = (result / name).read_bytes()
        (result / name).write_bytes(text.replace(bytes(run.output.resolve()), bytes(out)))
    for event, accepted in table.dropna(subset="score").groupby("event")["accepted"]:
        run.say(f"{event}: accepted {accepted.sum()} of {len(accepted)} scored windows.")
    regional = shlex.quote(str(out / "events" / _REGIONAL))
    run.say(f"Report: {out / 'result' / 'report.html'}")
    run.say(f"For a moment tensor: seisjax invert {regional} --out=tensor")
    return table


def _shipped(name: str) -> Path:
    if not (_OBSPY / name).is_file():
        raise InputError(f"this build of ObsPy lacks its example {name}")
    return _OBSPY / name
