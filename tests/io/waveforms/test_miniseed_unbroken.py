"""The short way must give what ObsPy gives, or decline."""

import io
import math

import numpy as np
import obspy
import pytest

from seisjax.io.events import records as event_records
from seisjax.io.waveforms import miniseed_decoding

SAMPLES = np.random.default_rng(0).integers(-9999, 9999, 4000).astype(np.int32)
START = obspy.UTCDateTime(2020, 12, 31, 23, 59, 50)


def records(channel="HHZ", after_s=0.0, rate=100.0, samples=SAMPLES, quality="D", **options):
    header = {"network": "XX", "station": "A", "channel": channel, "sampling_rate": rate}
    trace = obspy.Trace(samples, header | {"starttime": START + after_s})
    trace.stats.mseed, buffer = {"dataquality": quality}, io.BytesIO()
    trace.write(buffer, "MSEED", **{"reclen": 512} | options)
    return buffer.getvalue()


def table(content):
    return np.frombuffer(content, np.uint8).reshape(-1, 512).copy()


def changed(rows, column, value):
    whole = table(records())
    whole[rows, column] = value
    return whole.tobytes()


def outcome(monkeypatch, content, headonly, fewest_bytes):
    monkeypatch.setattr(miniseed_decoding, "_FEWEST_UNBROKEN_BYTES", fewest_bytes)
    try:
        stream, damage = miniseed_decoding.decode(content, headonly)
    except ValueError as error:
        return str(error), 0
    stats = [trace.stats for trace in stream]
    found = [
        (t.id, s.starttime.ns, s.sampling_rate, s.npts, s.get("damage"), t.data.tolist())
        for t, s in zip(stream, stats, strict=True)
    ]
    return (sorted(found, key=lambda row: row[0]), damage), sum(
        "filesize" not in each.mseed for each in stats
    )


# Each with the number of channels that take the short way.
CASES = {
    "plain": (records(), 1),
    "Steim 1, long records": (records(encoding="STEIM1", reclen=4096), 1),
    "microseconds": (records(after_s=0.000037), 1),
    "negative microseconds": (records(after_s=0.000087), 1),
    "a slow rate": (records(rate=0.1), 1),
    "a rate as a fraction": (records(rate=62.5), 1),
    "a rate in a blockette": (records(rate=99.999992), 1),
    "jitter": (records() + records(after_s=40.003), 1),
    "two channels": (records() + records("HHN"), 2),
    "interleaved": (np.hstack([table(records()), table(records("HHN"))]).tobytes(), 2),
    "one of two with a gap": (records("HHN") + records("HHN", 50) + records(), 1),
    "cut off": (records()[:-100], 1),
    "a gap": (records() + records(after_s=40.006), 0),
    "an overlap": (records() + records(after_s=39), 0),
    "twice": (records() * 2, 0),
    "out of order": (records(after_s=40) + records(), 0),
    "mixed lengths": (records() + records(after_s=40, reclen=1024), 0),
    "mixed encodings": (records() + records(after_s=40, encoding="STEIM1"), 0),
    "mixed qualities": (records() + records(after_s=40, quality="Q"), 0),
    "mixed rates": (records() + records(after_s=40, rate=50.0), 0),
    "little-endian": (records(byteorder="<"), 0),
    "floats": (records(samples=SAMPLES.astype(np.float32)), 0),
    "a time correction": (changed(slice(None), 43, 9), 0),
    "no samples in a record": (changed(3, slice(30, 32), 0), 0),
    "a wrong check value": (changed(3, 75, 1), 0),
    "a wrong check value throughout": (changed(slice(None), 72, 1), 0),
    "a destroyed frame": (changed(3, slice(128, 256), 255), 0),
    "a destroyed header": (changed(3, slice(48), 255), 0),
}


@pytest.mark.parametrize("name", CASES)
def test_the_short_way_changes_no_result(monkeypatch, name):
    content, expected_count = CASES[name]
    for headonly in (True, False):
        found, count = outcome(monkeypatch, content, headonly, 1)
        assert found == outcome(monkeypatch, content, headonly, math.inf)[0]
    assert count == expected_count


def test_nor_when_any_byte_of_a_header_is_wrong(monkeypatch):
    whole = table(records(after_s=0.000037, samples=SAMPLES[:600]))
    for rows in (1, slice(None)):
        for column in range(80):
            for flipped in (1, 130):
                odd = whole.copy()
                odd[rows, column] ^= flipped
                short, full = (outcome(monkeypatch, odd.tobytes(), False, n) for n in (1, math.inf))
                assert short[0] == full[0], (rows, column, flipped)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("length", [256, 4096])
def test_only_the_records_that_are_needed_are_decoded(tmp_path, monkeypatch, order, length):
    monkeypatch.setattr(event_records, "_FEWEST_BYTES_TO_CUT", 1)
    starts = {"HHZ": (-200, 80, 0, 40), "HHN": (500,), "HHE": (35,)}
    parts = [
        records(channel, after_s, byteorder=order, reclen=length)
        for channel, times in starts.items()
        for after_s in times
    ]
    (tmp_path / "data").write_bytes(b"".join(parts))
    source, low, high = event_records.EventRecords([tmp_path / "data"]), START + 30, START + 90
    (some,), (every,) = source.batches(lambda _: (low.ns, high.ns)), source.batches()
    for trace_id in ("XX.A..HHZ", "XX.A..HHE"):
        cut, whole = (
            obspy.Stream(each[trace_id]).slice(low, high).merge() for each in (some, every)
        )
        assert cut[0].stats.starttime == whole[0].stats.starttime
        np.testing.assert_array_equal(cut[0].data, whole[0].data)
    assert sum(map(len, some["XX.A..HHZ"])) < 9000
    # One record stays, to show that the channel is readable and of another time.
    assert 0 < sum(map(len, some["XX.A..HHN"])) < 2000
