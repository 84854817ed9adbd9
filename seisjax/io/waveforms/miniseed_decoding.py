"""Decodes miniSEED 2 through ObsPy and miniSEED 3 through pymseed. A bad record becomes a gap."""

import collections
import io
import re
import warnings
from typing import NamedTuple

import numpy as np
import obspy
from obspy.io.mseed.core import _read_mseed

from seisjax.errors import first_line
from seisjax.io.waveforms.miniseed_layout import (
    Codes,
    Run,
    as_one_run,
    codes_of_source,
    record_runs,
)
from seisjax.io.waveforms.miniseed_unbroken import unbroken_trace

# The search for bad records stops dividing a channel after this many tries.
_MAX_TRIES = 4000
# ObsPy is quicker for a channel with fewer.
_FEWEST_UNBROKEN_BYTES = 2**16
# Padding, noise records and the control headers of a full SEED volume are not lost data.
_FILLER = b"0123456789 \0"
_CONTROL_HEADER = re.compile(rb"\d{6}[VAST][ *]")


class Decoded(NamedTuple):
    stream: obspy.Stream
    damage: list[str]


def decode(content: bytes, headonly: bool = False) -> Decoded:
    """Raises ValueError if nothing can be decoded. The caller holds OBSPY_LOCK.

    The traces of a channel that lost records say so in `stats.damage`.
    """
    whole = as_one_run(content)
    if whole and (traces := _unbroken(content, [whole], headonly)[0]):
        return Decoded(obspy.Stream(traces), [])
    runs = list(record_runs(io.BytesIO(content)))
    if not runs:
        # The oldest records do not state their length, which ObsPy can guess.
        stream, _ = _decoded(content, 2, headonly) if content[:2] != b"MS" else ([], 0)
        if not stream:
            raise ValueError("cut off before the end of its first record")
        return Decoded(stream, [])
    content = _with_ascii_codes(content, runs)
    stream, damage, end, lost = obspy.Stream(), [], 0, 0
    for run in runs:
        lost, end = lost + lost_bytes(content[end : run.offset]), run.offset + run.size
    if lost := lost + lost_bytes(content[end:]):
        damage.append(f"{lost:,} bytes are no whole record")
    if runs != [whole]:
        stream.traces, runs = _unbroken(content, runs, headonly)
    for version in sorted({run.version for run in runs}):
        alike = [run for run in runs if run.version == version]
        is_all = sum(run.size for run in alike) == len(content)
        try:
            found, doubtful = _decoded(
                content if is_all else _joined(content, alike), version, headonly
            )
        except ValueError:
            doubtful = 1
        stream += _salvaged(content, alike, headonly, damage) if doubtful else found
    if not stream:
        raise ValueError(damage[-1] if damage else "its records hold no samples")
    return Decoded(stream, damage)


def lost_bytes(between: bytes) -> int:
    """How many of these bytes, which lie outside any record, may have been data."""
    is_harmless = not between.strip(_FILLER) or _CONTROL_HEADER.match(between)
    return 0 if is_harmless else len(between)


def _unbroken(
    content: bytes, runs: list[Run], headonly: bool
) -> tuple[list[obspy.Trace], list[Run]]:
    """The long channels that can take the short way, and the runs of the others."""
    by_channel: dict[Codes, list[Run]] = collections.defaultdict(list)
    for run in runs if len(content) >= _FEWEST_UNBROKEN_BYTES else ():
        by_channel[run.codes].append(run)
    traces = {}
    for codes, own in by_channel.items():
        length, size = own[0].length, sum(run.size for run in own)
        if size >= _FEWEST_UNBROKEN_BYTES and {(r.version, r.length) for r in own} == {(2, length)}:
            records = _joined(content, own) if own[1:] else memoryview(content)[own[0].offset :]
            if (trace := unbroken_trace(records[:size], codes, length, headonly)) is not None:
                traces[codes] = trace
    return list(traces.values()), [run for run in runs if run.codes not in traces]


def _with_ascii_codes(content: bytes, runs: list[Run]) -> bytes:
    """ObsPy drops other bytes from a code, but also loses every error that quotes them."""
    old = (run for run in runs if run.version == 2)
    odd = [run for run in old if not content[run.offset + 8 : run.offset + 20].isascii()]
    if not odd:
        return content
    copy = np.frombuffer(content, np.uint8).copy()
    for run in odd:
        names = copy[run.offset : run.offset + run.size].reshape(run.records, -1)[:, 8:20]
        names[names > 127] = ord(" ")
    return copy.tobytes()


def _joined(content: bytes, runs: list[Run]) -> bytes:
    view = memoryview(content)
    return b"".join(view[run.offset : run.offset + run.size] for run in runs)


def _salvaged(content: bytes, runs: list[Run], headonly: bool, damage: list[str]) -> obspy.Stream:
    by_channel: dict[Codes, list[Run]] = collections.defaultdict(list)
    for run in runs:
        offsets = range(run.offset, run.offset + run.size, run.length)
        by_channel[run.codes] += [run._replace(offset=offset, records=1) for offset in offsets]
    stream = obspy.Stream()
    for codes, records in by_channel.items():
        traces, note = _salvaged_channel(content, records, headonly)
        stream += traces
        if note:
            damage.append(f"{'.'.join(codes)}: {note}")
            for trace in traces:
                trace.stats.damage = note
    return stream


def _salvaged_channel(
    content: bytes, records: list[Run], headonly: bool
) -> tuple[obspy.Stream, str]:
    version, cause = records[0].version, "a failed integrity check"
    good: list[Run] = []
    groups, tries = [records], 0
    while groups:
        group, tries = groups.pop(), tries + 1
        try:
            stream, doubtful = _decoded(_joined(content, group), version, headonly)
        except ValueError as error:
            cause, doubtful = str(error), -1
        if group is records and not doubtful:
            return stream, ""
        # Some recorders write a wrong check value into every record of good data.
        if group is records and doubtful > len(records) / 2:
            return stream, "most records fail their integrity check, and are used as they are"
        if not doubtful:
            good += group
        elif len(group) > 1 and tries < _MAX_TRIES:
            groups += [group[len(group) // 2 :], group[: len(group) // 2]]
    stream = _decoded(_joined(content, good), version, headonly)[0] if good else obspy.Stream()
    lost = len(records) - len(good)
    return stream, f"{lost} of {len(records)} records cannot be decoded and leave a gap ({cause})"


def _decoded(content: bytes, version: int, headonly: bool) -> tuple[obspy.Stream, int]:
    """The traces, and how many records decoded to something else than their check value."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            if version == 3:
                return _version_3(content, headonly), 0
            stream = _read_mseed(np.frombuffer(bytearray(content), np.int8), headonly=headonly)
        # ObsPy raises anything, including bare Exception.
        except Exception as error:
            last_line = str(error).strip().rpartition("\n")[2][:100]
            raise ValueError(last_line or first_line(error)) from None
    for trace in stream:
        trace.stats._format = "MSEED"
    return stream, sum("integrity check" in str(warning.message) for warning in caught)


def _version_3(content: bytes, headonly: bool) -> obspy.Stream:
    import pymseed

    stream = obspy.Stream()
    for channel in pymseed.MS3TraceList(buffer=content, unpack_data=not headonly):
        names = ("network", "station", "location", "channel")
        codes = dict(zip(names, codes_of_source(channel.sourceid), strict=True))
        for segment in channel:
            start = obspy.UTCDateTime(ns=segment.starttime)
            header = codes | {"starttime": start, "sampling_rate": segment.samprate}
            if headonly or not segment.numsamples:
                stream += obspy.Trace(header=header | {"npts": segment.samplecnt * headonly})
            else:
                stream += obspy.Trace(segment.np_datasamples.copy(), header)
    return stream
