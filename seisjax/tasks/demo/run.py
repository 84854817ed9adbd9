"""Examples that need no download, and `select` run on them."""

import shutil
from pathlib import Path

import obspy

from seisjax.errors import InputError
from seisjax.io.stores.outputs import PathLike, output_folder, write_run_record
from seisjax.io.tables import write_table
from seisjax.tasks.select.run import Summary, select_to_folder

_OBSPY = Path(obspy.__file__).parent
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


def example(name: str = "santa_cruz_islands_2015") -> tuple[obspy.Stream, obspy.Inventory, object]:
    """A real teleseismic record with its inventory and origin, ready for `seisjax.select`."""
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


def run_demo(out: PathLike, *, model: PathLike = "default", overwrite: bool = False) -> Summary:
    from seisjax.tasks.simulate.run import simulate

    with output_folder(out, overwrite=overwrite) as folder:
        write_real_examples(folder / "events")
        simulate(folder / "events" / "simulated_event")
        summary = select_to_folder([folder / "events"], folder / "result", model=model, workers=1)
        write_run_record(folder, "demo", {}, model=str(model))
    return summary


def _shipped(name: str) -> Path:
    if not (_OBSPY / name).is_file():
        raise InputError(f"this build of ObsPy lacks its example {name}")
    return _OBSPY / name
