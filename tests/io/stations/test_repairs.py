import copy
import io

import numpy as np
import obspy
import pytest
from obspy.core.inventory import response as parts

from seisjax.io.stations.book import StationBook, epochs_of_inventory, read_station_files
from seisjax.io.stations.stationxml import read_stationxml
from tests.event_examples import OBSPY

FREQUENCIES_HZ = np.array([0.002, 0.01, 0.05])
ULN, TIME_NS = "IU.ULN.00.LH1", obspy.UTCDateTime(2015, 7, 18).ns


def after(change):
    """The response and notes after a change to the stages, by our reader and through ObsPy."""
    inventory = obspy.read_inventory(str(OBSPY / "core/tests/data/IU_ULN_00_LH1.xml"), "STATIONXML")
    response = inventory[0][0][0].response
    change(response.response_stages, response.instrument_sensitivity)
    inventory.write(file := io.BytesIO(), "STATIONXML")
    ours, theirs = (
        StationBook(epochs).lookup(ULN, TIME_NS)
        for epochs in (read_stationxml(file.getvalue()), epochs_of_inventory(inventory))
    )
    values = ours.response.evaluate(FREQUENCIES_HZ)
    np.testing.assert_allclose(theirs.response.evaluate(FREQUENCIES_HZ), values)
    assert ours.notes == theirs.notes
    return values, " ".join(ours.notes)


@pytest.fixture(scope="module")
def right():
    values, notes = after(lambda stages, overall: None)
    assert not notes
    return values


def setting(index, **values):
    return lambda stages, _: [setattr(stages[index], *item) for item in values.items()]


def wrong_gain(stages, _):
    stages[0].stage_gain *= 2.5


def wrong_normalisation(stages, overall):
    stages[0].normalization_factor *= 39.5
    for stage in stages:
        stage.stage_gain_frequency = overall.frequency = stages[0].normalization_frequency


def listed_twice(stages, _):
    stages.append(copy.deepcopy(stages[1]))


def listed_twice_and_renumbered(stages, _):
    listed_twice(stages, _)
    stages[-1].stage_sequence_number = len(stages)


def overall_as_stage_zero(stages, overall):
    stages.insert(0, parts.ResponseStage(0, overall.value, overall.frequency, "M/S", "COUNTS"))


def numbered_from_zero(stages, _):
    for stage in stages:
        stage.stage_sequence_number -= 1


def sensitivity_in_nanometres(_, overall):
    overall.value, overall.input_units = overall.value * 1e-9, "nm/s"


def with_no_decimation(stages, _):
    kind = (4, 1, 0.05, "COUNTS", "COUNTS", "DIGITAL (Z-TRANSFORM)", 0.05)
    stages.append(parts.PolesZerosResponseStage(*kind, [1 + 0j], [0.99999 + 0j]))


@pytest.mark.parametrize(
    ("change", "factor", "note"),
    [
        (wrong_gain, 2.5, "times its stated sensitivity"),
        (wrong_normalisation, 1, "normalisation factor of response stage 1"),
        (setting(0, normalization_factor=0.0), 1, "cannot be normalised as stated"),
        (setting(0, stage_gain_frequency=0.0), 1, "cannot be normalised as stated"),
        (setting(1, stage_gain=0.0), 1, "stage 2 has no gain"),
        (listed_twice, 1, ""),
        (listed_twice_and_renumbered, 1, "stage 4 repeats"),
        (overall_as_stage_zero, 1, ""),
        (numbered_from_zero, 1, ""),
        (sensitivity_in_nanometres, 1, ""),
        (with_no_decimation, 1, ""),
    ],
)
def test_a_faulty_response_is_mended_or_noted(right, change, factor, note):
    values, notes = after(change)
    np.testing.assert_allclose(values, factor * right, rtol=0.02)
    assert note in notes and bool(note) == bool(notes)


def test_an_analogue_filter_given_by_its_coefficients(right):
    def low_pass(stages, _):
        kind = (4, 1.0, 0.0, "V", "V", "ANALOG (RADIANS/SECOND)")
        stages.append(
            parts.CoefficientsTypeResponseStage(*kind, numerator=[1], denominator=[1, 0.1])
        )

    expected = right / (1 + 0.2j * np.pi * FREQUENCIES_HZ)
    np.testing.assert_allclose(after(low_pass)[0], expected, rtol=1e-6)


def test_real_filters_that_are_listed_from_the_centre(data_root):
    book = read_station_files([data_root / "events/regional_raw/20190716_byron/stations.xml.gz"])
    epoch = book.lookup("BK.QRDG.00.BHZ", obspy.UTCDateTime(2019, 7, 16).ns)
    sizes = abs(epoch.response.per_input_unit(np.array([0.05, 0.3, 1.0])))
    np.testing.assert_allclose(sizes, epoch.response.sensitivity, rtol=0.02)
    assert "from the centre" in epoch.notes[0]
