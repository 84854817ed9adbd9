import gzip

import numpy as np
import obspy
import pytest

from seisjax import InputError, InputWarning
from seisjax.io import packing
from seisjax.io.waveforms.reading import merge_fragments, read_waveform_file, why_not_seismic
from tests.event_examples import OBSPY

SAMPLES = np.arange(3000, dtype=np.int32) ** 2 % 1001


def fragment(first, stop, samples=SAMPLES, delay_s=0.0):
    return obspy.Trace(samples[first:stop], {"starttime": obspy.UTCDateTime(first + delay_s)})


@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize(
    ("format_name", "options"),
    [("MSEED", {}), ("SAC", {"byteorder": "<"}), ("SAC", {"byteorder": ">"}), ("GSE2", {})],
)
def test_any_format_under_any_name(tmp_path, format_name, options, packed):
    fragment(0, 3000).write(str(tmp_path / "plain"), format_name, **options)
    content, path = (tmp_path / "plain").read_bytes(), tmp_path / "my [data] *?.txt"
    path.write_bytes(gzip.compress(content) if packed else content)
    np.testing.assert_array_equal(read_waveform_file(path)[0].data, SAMPLES)


def test_seisan():
    path = OBSPY / "io/seisan/tests/data/2001-01-13-1742-24S.KONO__004"
    assert read_waveform_file(path) == obspy.read(str(path))


def test_a_cut_off_file_gives_its_whole_records_and_a_warning(tmp_path):
    fragment(0, 3000).write(str(tmp_path / "whole"), "MSEED", reclen=512)
    (tmp_path / "cut").write_bytes((tmp_path / "whole").read_bytes()[:1400])
    with pytest.warns(InputWarning, match="cut: damaged or cut off"):
        [trace] = read_waveform_file(tmp_path / "cut")
    np.testing.assert_array_equal(trace.data, SAMPLES[: len(trace)])


def test_a_file_that_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(packing, "MAX_UNPACKED_BYTES", 10_000)
    (tmp_path / "large.gz").write_bytes(gzip.compress(bytes(20_000)))
    with pytest.raises(InputError, match="large.gz: over the limit of 10,000 bytes"):
        read_waveform_file(tmp_path / "large.gz")


def test_thousands_of_fragments_in_any_order_with_gaps():
    [record] = merge_fragments(fragment(n, n + 2) for n in range(2997, -1, -3))
    np.testing.assert_array_equal(record.valid, np.arange(2999) % 3 < 2)
    np.testing.assert_array_equal(record.data, SAMPLES[:2999] * record.valid)


def test_overlaps_that_agree_are_joined_and_those_that_differ_are_masked():
    [record] = merge_fragments([fragment(0, 60), fragment(0, 60), fragment(50, 100)])
    assert record.valid.all() and len(record.data) == 100 and not record.notes
    [record] = merge_fragments([fragment(0, 60), fragment(50, 100, SAMPLES + 1)])
    assert np.flatnonzero(~record.valid).tolist() == list(range(50, 60))
    assert record.notes == ("10 samples masked where overlapping data differ",)


def test_masked_and_non_finite_samples_are_not_data():
    samples = np.ma.masked_equal([1.0, np.nan, 999.0, np.inf, 5.0], 999.0)
    [record] = merge_fragments([fragment(0, 5, samples)])
    assert (record.data.tolist(), record.valid.tolist()) == ([1, 0, 0, 0, 5], [1, 0, 0, 0, 1])


def test_fragments_years_apart_stay_apart():
    records = merge_fragments([fragment(0, 60), fragment(0, 60, delay_s=1e8)])
    assert [len(record.data) for record in records] == [60, 60]


def test_channels_that_hold_no_ground_motion():
    for channel, rate_hz, word in (("LDO", 1, "pressure"), ("VMZ", 0.1, "mass"), ("LOG", 0, "log")):
        assert word in why_not_seismic(channel, rate_hz)
    assert not any(why_not_seismic(code, 50) for code in ("BHZ", "HN1", "UD2", "EW", "Z", "SZL"))
