import contextlib
import io
import warnings

import numpy as np
import obspy
import pymseed
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from seisjax import InputError, InputWarning
from seisjax.io.file_kinds import file_kind
from seisjax.io.waveforms import miniseed_layout
from seisjax.io.waveforms.continuous import pieces
from seisjax.io.waveforms.miniseed import index_records, read_ranges
from seisjax.io.waveforms.reading import merge_fragments, read_waveform_file

SAMPLES = np.random.default_rng(0).integers(-9999, 9999, 4000).astype(np.int32)
START = obspy.UTCDateTime(2020, 1, 1)
QUICK = settings(max_examples=30, derandomize=True, deadline=None, database=None)


def version_2(samples=SAMPLES, channel="BHZ", start=START, **options):
    header = {"network": "XX", "station": "A", "channel": channel, "starttime": start}
    buffer = io.BytesIO()
    obspy.Trace(samples, header).write(buffer, "MSEED", **{"reclen": 512} | options)
    return buffer.getvalue()


def version_3(source="FDSN:XX_A__B_H_Z"):
    traces = pymseed.MS3TraceList()
    traces.add_data(source, SAMPLES, "i", 1.0, starttime=START.ns)
    steim = pymseed.DataEncoding.STEIM2
    return b"".join(traces.generate(max_record_length=512, encoding=steim, format_version=3))


def written(folder, content):
    # A new name each time, because decoded blocks are remembered by name, size and time.
    path = folder / str(len(list(folder.iterdir())))
    path.write_bytes(content)
    return path


def summary(traces):
    return sorted((t.id, t.stats.starttime.ns, t.stats.delta, t.data.tolist()) for t in traces)


def by_pieces(path):
    """The samples as the continuous jobs get them, NaN where there are none."""
    whole = np.full(len(SAMPLES) + 999, np.nan)
    for piece in pieces.pieces_of_file(path):
        first = (piece.start_ns - START.ns) // 10**9
        whole[first : first + piece.length] = np.ma.filled(1.0 * piece.samples(), np.nan)
    return whole[: len(SAMPLES)]


@pytest.mark.parametrize("block_bytes", [1500, 2**21])
def test_version_3_reads_as_version_2(tmp_path, monkeypatch, block_bytes):
    monkeypatch.setattr(pieces, "_BLOCK_BYTES", block_bytes)
    path = written(tmp_path, version_3())
    assert file_kind(path) == ("waveforms", "MSEED")
    assert summary(read_waveform_file(path)) == summary(obspy.read(io.BytesIO(version_2())))
    np.testing.assert_array_equal(by_pieces(path), SAMPLES)


def test_both_versions_in_one_file_and_long_codes(tmp_path):
    path = written(tmp_path, version_2() + version_3("FDSN:XX2020_LONGNAME_00_B_H_N"))
    assert [t.id for t in read_waveform_file(path)] == ["XX.A..BHZ", "XX2020.LONGNAME.00.BHN"]


def changed(content, place, new):
    return content[:place] + new + content[place + len(new) :]


DAMAGE = {
    "too many samples": lambda: changed(version_2(), 2048 + 30, b"\x02\x00"),
    "too many plain samples": lambda: changed(version_2(encoding="INT32"), 2048 + 30, b"\0\xff"),
    "a flipped bit": lambda: changed(c := version_2(), 2303, bytes([c[2303] ^ 1])),
    "unknown encoding": lambda: changed(version_2(), 2048 + 52, b"\x63"),
    "no header": lambda: changed(version_2(), 2048, b"\xff" * 60),
    "no first header": lambda: changed(version_2(), 0, b"\xff" * 60),
    "stopped and begun again": lambda: version_2()[:2200] + version_2()[2560:],
    "version 3": lambda: changed(version_3(), 2300, b"\x55\xaa"),
}


@pytest.mark.parametrize("block_bytes", [1500, 2**21])
@pytest.mark.parametrize("kind", DAMAGE)
def test_a_bad_record_costs_only_itself(tmp_path, monkeypatch, kind, block_bytes):
    monkeypatch.setattr(pieces, "_BLOCK_BYTES", block_bytes)
    path = written(tmp_path, DAMAGE[kind]())
    assert file_kind(path).role == "waveforms"
    with pytest.warns(InputWarning, match="damaged or cut off"):
        [record] = merge_fragments(read_waveform_file(path))
    right = SAMPLES[-len(record.data) :]
    np.testing.assert_array_equal(record.data[record.valid], right[record.valid])
    assert 0 < len(SAMPLES) - record.valid.sum() < 230
    with pytest.warns(InputWarning, match="damaged or cut off"):
        found = by_pieces(path)
    np.testing.assert_array_equal(found[~np.isnan(found)], right[record.valid])


@pytest.mark.filterwarnings("ignore::seisjax.errors.InputWarning")
def test_the_record_notes_what_was_lost(tmp_path):
    path = written(tmp_path, DAMAGE["too many samples"]() + version_2(channel="BHN"))
    north, vertical = merge_fragments(read_waveform_file(path))
    assert not north.notes and "records cannot be decoded and leave a gap" in vertical.notes[0]


def test_a_wrong_check_value_in_every_record_loses_no_data(tmp_path):
    records = np.frombuffer(version_2(), np.uint8).reshape(-1, 512).copy()
    records[:, 72:76] = 0
    with pytest.warns(InputWarning, match="used as they are"):
        [trace] = read_waveform_file(written(tmp_path, records.tobytes()))
    np.testing.assert_array_equal(trace.data, SAMPLES)


def test_records_are_found_alike_in_pieces_of_any_size(monkeypatch):
    content = (version_2() + b"junk" + version_3() + version_2(reclen=256)[:-9]) * 2

    def offsets():
        runs = miniseed_layout.record_runs(io.BytesIO(content))
        return [run.offset + index * run.length for run in runs for index in range(run.records)]

    whole = offsets()
    monkeypatch.setattr(miniseed_layout, "_LONGEST_RECORD", 512)
    monkeypatch.setattr(miniseed_layout, "_PIECE_BYTES", 7001)
    assert offsets() == whole and len(whole) > 100


parts = st.fixed_dictionaries(
    {
        "length": st.integers(1, 700),
        "channel": st.sampled_from(["BHZ", "BHN", "Z", ""]),
        "reclen": st.sampled_from([256, 512, 4096]),
        "byteorder": st.sampled_from("<>"),
        "encoding": st.sampled_from(["STEIM1", "STEIM2", "INT32"]),
    }
)


@QUICK
@given(st.lists(parts, min_size=1, max_size=5))
def test_the_index_agrees_with_obspy(tmp_path_factory, drawn):
    content = b"".join(
        version_2(SAMPLES[: part.pop("length")], start=START + 1000 * index, **part)
        for index, part in enumerate(map(dict, drawn))
    )
    path = written(tmp_path_factory.mktemp("drawn"), content)
    with warnings.catch_warnings(action="ignore"):
        expected = summary(obspy.read(io.BytesIO(content)))
    assert summary(read_waveform_file(path)) == expected
    for trace_id, ranges in index_records(path).items():
        found = summary(read_waveform_file(path, part=read_ranges(path, ranges)))
        assert found == [each for each in expected if each[0] == trace_id]
    assert set(index_records(path)) == {each[0] for each in expected}


ORIGINALS = (version_2()[:2048], version_2(encoding="INT32")[:2048], version_3()[:2048])
places = st.integers(0, 3).flatmap(lambda record: st.integers(512 * record, 512 * record + 90))


@pytest.mark.filterwarnings("ignore::seisjax.errors.InputWarning")
@settings(QUICK, max_examples=100)
@given(
    st.sampled_from(ORIGINALS),
    st.lists(st.tuples(places, st.binary(min_size=1, max_size=4)), max_size=6),
    st.integers(0, 2100),
)
def test_any_damage_gives_a_result_or_an_input_error(tmp_path_factory, content, edits, cut):
    for place, new in edits:
        content = changed(content, place, new)
    content = content[: len(content) - cut]
    path = written(tmp_path_factory.mktemp("drawn"), content)
    spans = sorted(span for ranges in (index_records(path) or {}).values() for span in ranges)
    ends = [0, *(edge for offset, size in spans for edge in (offset, offset + size)), len(content)]
    assert ends == sorted(ends)
    with contextlib.suppress(InputError):
        assert len(read_waveform_file(path))
        for piece in pieces.pieces_of_file(path):
            assert not piece.rate_hz or len(piece.samples()) == piece.length
