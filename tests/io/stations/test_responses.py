import copy
import warnings

import numpy as np
import obspy
import pytest

from seisjax.io.files import read_bytes
from seisjax.io.stations import stages
from seisjax.io.stations.book import epochs_of_inventory
from seisjax.io.stations.repairs import repaired
from seisjax.io.stations.responses import BrokenResponse, Response, Stage
from seisjax.io.stations.stationxml import read_stationxml
from tests.event_examples import OBSPY

FREQUENCIES_HZ = np.array([0.001, 0.004, 0.0185, 0.05])


def assert_matches_evalresp(path, frequencies_hz=FREQUENCIES_HZ):
    inventory = obspy.read_inventory(str(path))
    epochs = [e for e in read_stationxml(read_bytes(path)) if "*" not in e.trace_id]
    assert epochs == [e for e in epochs_of_inventory(inventory) if "*" not in e.trace_id]
    channels = [channel for network in inventory for station in network for channel in station]
    distinct = {e.response: c for e, c in zip(epochs, channels, strict=True) if e.response}
    assert distinct
    for response, channel in distinct.items():
        with warnings.catch_warnings(action="ignore"):
            expected = channel.response.get_evalresp_response_for_frequencies(
                frequencies_hz, "DISP"
            )
        np.testing.assert_allclose(response.evaluate(frequencies_hz), expected, rtol=2e-3)


@pytest.mark.parametrize(
    "name",
    [
        "core/tests/data/IU_ULN_00_LH1.xml",
        "core/tests/data/IU_ANMO_BH.xml",
        "core/data/BW_GR_misc.xml",
        "signal/tests/data/IUANMO.xml",
    ],
)
def test_obspys_examples_match_evalresp(name):
    assert_matches_evalresp(OBSPY / name, np.r_[FREQUENCIES_HZ, 0.3])


@pytest.mark.parametrize(
    "event", ["20041226_sumatra", "20110311_tohoku", "20150916_illapel", "20171119_loyalty_islands"]
)
def test_real_stations_match_evalresp(data_root, event):
    assert_matches_evalresp(data_root / "global" / event / "stations.xml.gz")


@pytest.mark.parametrize(
    ("units", "metres", "derivative"),
    [("m", 1, 0), ("nm/s", 1e-9, 1), ("M/S**2", 1, 2), ("m/s²", 1, 2), ("CM/SEC/SEC", 0.01, 2)],
)
def test_units_are_honoured(units, metres, derivative):
    values = Response(units, (Stage("gain", 3.0),)).evaluate(FREQUENCIES_HZ)
    np.testing.assert_allclose(values, 3 * (2j * np.pi * FREQUENCIES_HZ) ** derivative / metres)


def test_a_table_is_interpolated_in_amplitude_and_phase():
    stage = stages.table_stage([(1.0, 4.0, 90.0), (0.0, 2.0, 0.0)])
    value = Response("M", (stage,)).evaluate(np.array([0.5]))
    np.testing.assert_allclose(value, 3 * np.exp(1j * np.pi / 4))


def test_what_is_broken_is_named():
    with pytest.raises(BrokenResponse, match="'PA' are not ground motion"):
        Response("PA").evaluate(FREQUENCIES_HZ)
    with pytest.raises(BrokenResponse, match="zero or infinite"):
        Response("M/S", (Stage("gain", 0.0),)).evaluate(FREQUENCIES_HZ)
    response = copy.deepcopy(obspy.read_inventory()[0][0][0].response)
    response.response_stages[0].stage_gain = None
    response.instrument_sensitivity = None
    with pytest.raises(BrokenResponse, match="stage 1 has no gain"):
        repaired(stages.from_obspy(response), 100.0)[0].evaluate(FREQUENCIES_HZ)


def test_a_table_is_carried_past_its_ends_by_a_power_law():
    response = Response("M", (stages.table_stage([(f, f**2, 0.0) for f in (0.002, 0.004, 0.02)]),))
    assert response.listed_band_hz == (0.002, 0.02)
    np.testing.assert_allclose(response.evaluate(np.array([0.001, 0.04])), [1e-6, 16e-4])
