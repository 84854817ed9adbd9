"""After any history, the samples' spectrum over their response is the same ground motion."""

import numpy as np
import obspy
import pytest

from seisjax.io.events.hypocentres import Event
from seisjax.io.stations.book import StationBook, epochs_of_inventory, read_station_files
from seisjax.io.stations.responses import BrokenResponse
from seisjax.io.stations.writing import write_stations
from tests.event_examples import OBSPY

INVENTORY = obspy.read_inventory(str(OBSPY / "core/tests/data/IU_ULN_00_LH1.xml"))
BOOK = StationBook(epochs_of_inventory(INVENTORY))
START, AT_HZ = obspy.UTCDateTime(2015, 7, 18), np.array([0.01])
SENSOR = {"poles": [-0.03 + 0.03j, -0.03 - 0.03j], "zeros": [0j, 0j], "gain": 1, "sensitivity": 9e8}
OTHER = {"poles": [np.complex128(-0.1)], "zeros": [0j], "gain": 2.0, "sensitivity": 30.0}
STEPS = {
    **{
        name: lambda trace, name=name: trace.remove_response(INVENTORY, name, None, taper=False)
        for name in ("disp", "VEL", "Acc", "DEF")
    },
    "sensitivity": lambda trace: trace.remove_sensitivity(INVENTORY),
    "simulate": lambda trace: trace.simulate(SENSOR, OTHER, taper=False, water_level=200),
    "shape": lambda trace: trace.simulate(None, OTHER, simulate_sensitivity=False, taper=False),
    **{name: getattr(obspy.Trace, name) for name in ("integrate", "differentiate", "normalize")},
}


def wavelet(steps=""):
    times = np.arange(4096) - 2048.0
    counts = 1e5 * np.exp(-((times / 300) ** 2)) * np.cos(2 * np.pi * AT_HZ * times)
    trace = obspy.Trace(counts, {"starttime": START})
    trace.id = "IU.ULN.00.LH1"
    for step in steps.split():
        STEPS[step](trace)
    return trace


def looked_up(trace, book=BOOK):
    return book.lookup(trace.id, START.ns, trace.stats)


def ground_motion(trace, response):
    spectrum = np.sum(trace.data * np.exp(-2j * np.pi * AT_HZ * trace.times()))
    return spectrum / response.evaluate(AT_HZ)


@pytest.mark.parametrize(
    "steps",
    [
        "disp",
        "DEF",
        "Acc integrate integrate",
        "disp differentiate",
        "Acc differentiate",
        "integrate",
        "differentiate disp",
        "sensitivity",
        "sensitivity integrate",
        "sensitivity VEL",
        "simulate",
        "disp shape",
    ],
)
def test_the_history_is_followed_and_survives_writing(steps, tmp_path):
    trace = wavelet(steps)
    write_stations(tmp_path / "s.xml", BOOK, {trace.id: trace.stats}, Event(START.ns, 0, 0, 0))
    written = read_station_files([tmp_path / "s.xml"]).lookup(trace.id, START.ns)
    expected = ground_motion(wavelet(), looked_up(wavelet()).response)
    for response in (looked_up(trace).response, written.response):
        assert response.calibrated
        np.testing.assert_allclose(ground_motion(trace, response), expected, rtol=0.01)
    assert not written.notes


@pytest.mark.parametrize("steps", ["normalize", "normalize disp", "disp normalize"])
def test_normalised_samples_keep_their_shape_but_not_their_gain(steps, tmp_path):
    trace = wavelet(steps)
    write_stations(tmp_path / "s.xml", BOOK, {trace.id: trace.stats}, Event(START.ns, 0, 0, 0))
    response = read_station_files([tmp_path / "s.xml"]).lookup(trace.id, START.ns).response
    ratio = ground_motion(trace, response) / ground_motion(wavelet(), looked_up(wavelet()).response)
    assert not response.calibrated and abs(np.angle(ratio)) < 0.01


def test_a_history_that_cannot_be_followed_names_the_flag():
    with pytest.raises(BrokenResponse, match="removed twice.*--units"):
        looked_up(wavelet("VEL disp")).response.evaluate(AT_HZ)


def test_a_history_needs_no_metadata():
    response = looked_up(wavelet("VEL integrate"), StationBook()).response
    assert (response.input_units, response.calibrated) == ("M", True)


@pytest.mark.parametrize(("peak", "units"), [(1234.0, "M/S"), (1234.5, "NM")])
def test_idep_is_believed_unless_the_samples_are_counts(peak, units):
    trace = wavelet()
    trace.stats.sac = {"idep": 6, "depmin": -peak, "depmax": peak}
    epoch = looked_up(trace)
    assert epoch.response.input_units == units and "--units" in epoch.notes[0]
