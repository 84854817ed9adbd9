import copy
import gzip

import numpy as np
import obspy
import pytest
from obspy.io.xseed import Parser

from seisjax import InputWarning
from seisjax.io.file_kinds import file_kind
from seisjax.io.stations.book import (
    MetadataConflict,
    StationBook,
    epochs_of_inventory,
    read_station_files,
)
from tests.event_examples import OBSPY

FREQUENCIES_HZ = np.array([0.002, 0.01])
ULN, ULN_TIME = "IU.ULN.00.LH1", obspy.UTCDateTime(2015, 7, 18).ns


@pytest.fixture
def inventory():
    return obspy.read_inventory(str(OBSPY / "core/tests/data/IU_ULN_00_LH1.xml"))


def test_stationxml_its_gzip_and_sacpz_agree_alone_and_together(inventory, tmp_path):
    inventory.write(str(tmp_path / "a"), "STATIONXML")
    inventory.write(str(tmp_path / "b"), "SACPZ")
    (tmp_path / "c").write_bytes(gzip.compress((tmp_path / "a").read_bytes()))
    expected = inventory[0][0][0].response.get_evalresp_response_for_frequencies(
        FREQUENCIES_HZ, "DISP"
    )
    for names in ("a", "b", "c", "abc", "ba"):
        epoch = read_station_files(tmp_path / name for name in names).lookup(ULN, ULN_TIME)
        assert (epoch.latitude, epoch.dip_deg) == pytest.approx((47.8651, 0), abs=1e-4)
        np.testing.assert_allclose(epoch.response.evaluate(FREQUENCIES_HZ), expected, rtol=0.02)


def test_resp_and_dataless_seed_agree_and_resp_states_no_place(tmp_path):
    dataless = OBSPY / "io/xseed/tests/data/dataless.seed.BW_FURT"
    Parser(str(dataless)).write_resp(str(tmp_path))
    resp = tmp_path / "RESP.BW.FURT..EHZ"
    assert [file_kind(path).role for path in (dataless, resp)] == ["stations"] * 2
    seed_epoch, resp_epoch = (
        read_station_files([path]).lookup("BW.FURT..EHZ", ULN_TIME) for path in (dataless, resp)
    )
    assert (round(seed_epoch.latitude, 1), resp_epoch.latitude) == (48.2, None)
    values = [epoch.response.evaluate(FREQUENCIES_HZ) for epoch in (seed_epoch, resp_epoch)]
    np.testing.assert_allclose(*values, rtol=1e-4)


@pytest.mark.parametrize("name", ["SAC_PZs_NA_1E5_BHZ__2001.001", "SACPZ.NA.1E5.--.BHZ"])
def test_a_bare_sacpz_is_known_by_its_name_and_may_leave_out_zeros(tmp_path, name):
    (tmp_path / name).write_text("ZEROS 2\nPOLES 1\n-0.5 0.0\nCONSTANT 7\n")
    response = read_station_files([tmp_path / name]).lookup("NA.1E5..BHZ", ULN_TIME).response
    s = 2j * np.pi * FREQUENCIES_HZ
    np.testing.assert_allclose(response.evaluate(FREQUENCIES_HZ), 7 * s**2 / (s + 0.5))


def test_the_epoch_at_the_time_is_used_and_a_real_conflict_is_refused(inventory):
    old = copy.deepcopy(inventory[0][0][0])
    old.start_date, old.end_date = obspy.UTCDateTime(2000, 1, 1), inventory[0][0][0].start_date
    old.response.response_stages[0].stage_gain *= 2
    inventory[0][0].channels.append(old)
    book = StationBook(epochs_of_inventory(inventory))
    then, now = (book.lookup(ULN, time).response for time in (old.start_date.ns, ULN_TIME))
    np.testing.assert_allclose(then.evaluate(FREQUENCIES_HZ), 2 * now.evaluate(FREQUENCIES_HZ))
    assert book.lookup(ULN, old.end_date.ns).response == now
    old.end_date = None
    with pytest.raises(MetadataConflict, match="two different responses"):
        StationBook(epochs_of_inventory(inventory)).lookup(ULN, ULN_TIME)


def test_a_cut_off_file_is_named_and_the_others_are_used(inventory, tmp_path):
    inventory.write(str(tmp_path / "whole.xml"), "STATIONXML")
    (tmp_path / "cut.xml").write_bytes((tmp_path / "whole.xml").read_bytes()[:1500])
    with pytest.warns(InputWarning, match="cut.xml"):
        book = read_station_files(sorted(tmp_path.iterdir()))
    assert book.channels_at(ULN_TIME) == [ULN]
