"""Packs ragged records into the few fixed shapes that the kernels are compiled for."""

import collections
import functools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from seisjax.engine.windows import decimation
from seisjax.io.stations.responses import BrokenResponse, Response
from seisjax.io.waveforms.reading import Record
from seisjax.signal.batches import map_rows
from seisjax.signal.evidence import on_rail
from seisjax.signal.long_period import LEAD_S, RecordBatch
from seisjax.signal.rate_change import change_rate, output_length

_SHORTEST_BUCKET = 8192
# Empty time after a record, so that the filters' ringing does not wrap round onto its start.
_GUARD_S = 1500.0
_BATCH_SAMPLES = 2**18
# An archive of one station has shapes of its own, which are not mostly padding.
ONE_SENSOR = 3


class Packed(NamedTuple):
    """`rows` are the records in the batch; `scale` turns the kernels' output into metres."""

    rows: list[int]
    batch: RecordBatch
    valid: np.ndarray
    scale: np.ndarray
    rail: np.ndarray  # the share of each sample on the rail before resampling smoothed it


class _Series(NamedTuple):
    samples: np.ndarray
    valid: np.ndarray
    scale: float
    rail: np.ndarray | float = 0.0


def pack_records(
    records: Sequence[Record],
    responses: Sequence[Response],
    origin_ns: int,
    rate_hz: float,
    band_hz: tuple[float, float],
) -> Iterator[Packed]:
    """Records must start no more than `LEAD_S` before the origin."""
    series = _at_rate(records, rate_hz)
    places = [((record.start_ns - origin_ns) / 1e9 + LEAD_S) * rate_hz for record in records]
    buckets = collections.defaultdict(list)
    for row, (place, one) in enumerate(zip(places, series, strict=True)):
        needed = place + len(one.samples) + _GUARD_S * rate_hz
        buckets[max(2 ** math.ceil(math.log2(needed)), _SHORTEST_BUCKET)].append(row)

    for length, members in buckets.items():
        size = _batch_size(length, len(records))
        bins = math.ceil(band_hz[1] * length / rate_hz) + 1
        for start in range(0, len(members), size):
            rows = members[start : start + size]
            samples, valid = np.zeros((size, length), np.float32), np.zeros((size, length), bool)
            first, last = np.zeros(size, np.int32), np.zeros(size, np.int32)
            delay_s, scale = np.zeros(size, np.float32), np.zeros(len(rows))
            rail = np.zeros((size, length), np.float32)
            inverse = np.zeros((size, bins), np.complex64)
            for slot, row in enumerate(rows):
                one, at = series[row], round(places[row])
                samples[slot, at : at + len(one.samples)] = one.samples
                valid[slot, at : at + len(one.samples)] = one.valid
                rail[slot, at : at + len(one.samples)] = one.rail
                first[slot], last[slot] = at, at + len(one.samples) - 1
                delay_s[slot] = (places[row] - at) / rate_hz
                inverse[slot], gain = _inverse(responses[row], rate_hz / length, bins, band_hz[0])
                scale[slot] = one.scale * gain
            batch = RecordBatch(samples, first, last, delay_s, inverse)  # type: ignore[arg-type]
            yield Packed(rows, batch, valid, scale, rail)


def _batch_size(length: int, count: int) -> int:
    size = max(_BATCH_SAMPLES // length, 1)
    return min(size, ONE_SENSOR) if count <= ONE_SENSOR else size


@functools.lru_cache(maxsize=2048)
def _inverse(
    response: Response, spacing_hz: float, bins: int, lowest_hz: float
) -> tuple[np.ndarray, float]:
    """One over the response, in the pass band only, as values of at most one and their scale."""
    frequencies_hz = np.arange(bins) * spacing_hz
    values = np.zeros(bins, complex)
    try:
        values[frequencies_hz > lowest_hz] = 1 / response.evaluate(
            frequencies_hz[frequencies_hz > lowest_hz]
        )
    except BrokenResponse:
        return values.astype(np.complex64), math.nan
    scale = float(abs(values).max())
    return (values / scale).astype(np.complex64), scale


def _normalised(record: Record) -> _Series:
    """With the offset removed in float64, a peak of one, and gaps bridged by straight lines."""
    samples = np.subtract(record.data, record.data[0], dtype=np.float64)
    if not record.valid.all():
        known, missing = np.flatnonzero(record.valid), np.flatnonzero(~record.valid)
        samples[missing] = np.interp(missing, known, samples[known])
    scale = max(samples.max(), -samples.min())
    samples /= scale
    return _Series(samples.astype(np.float32), record.valid, float(scale))


def _at_rate(records: Sequence[Record], rate_hz: float) -> list[_Series]:
    series, buckets = [], collections.defaultdict(list)
    for row, record in enumerate(records):
        ratio = rate_hz / record.sampling_rate_hz
        # A rate that drifts less than half a sample over the record is taken as exact.
        if abs(ratio - 1) * len(record.data) < 0.5:
            series.append(_normalised(record))
            continue
        one, ratio = _decimated(record, ratio)
        series.append(one)
        if ratio != 1:
            length = 2 ** math.ceil(math.log2(1.02 * len(one.samples)))
            buckets[length, output_length(length, ratio)].append((row, ratio))

    for (length, new_length), members in buckets.items():
        size = _batch_size(max(length, new_length), len(records))
        for start in range(0, len(members), size):
            rows, ratios = zip(*members[start : start + size], strict=True)
            padded = np.stack([_periodic(series[row].samples, length) for row in rows])
            kernel = functools.partial(change_rate, length=new_length)
            changed = map_rows(kernel, padded, np.array(ratios, np.float32), batch_size=size)
            for row, samples in zip(rows, changed, strict=True):
                series[row] = series[row]._replace(samples=samples[: len(series[row].valid)])
    return series


def _decimated(record: Record, ratio: float) -> tuple[_Series, float]:
    """The masks at the new rate, the samples as near it as whole factors lead, and what is left."""
    count = int((len(record.data) - 1) * ratio) + 1
    factor = decimation.coarse_factor(ratio)
    # Unbroken counts need no pass in float64.
    is_plain = factor > 1 and record.data.dtype.kind == "i" and record.valid.all()
    samples, _, scale, _ = (record.data, None, 1.0, None) if is_plain else _normalised(record)
    bottom, top = samples.min().item(), samples.max().item()
    # A comparison of integers with a float would convert them all.
    railed = np.flatnonzero(on_rail(samples.astype(np.float32, copy=False), bottom, top))
    rail = np.bincount((railed * ratio).astype(int), minlength=count) * min(ratio, 1)
    valid = record.valid[(np.arange(count) / ratio).astype(int)]
    if factor > 1:
        offset = samples[0].item()
        peak = max(top - offset, offset - bottom)
        samples = decimation.coarsely(samples, factor, offset) / np.float32(peak)
        scale, ratio = scale * peak, ratio * factor
    if ratio < 1 and decimation.is_whole(1 / ratio):
        samples, ratio = decimation.finely(samples, round(1 / ratio))[:count], 1.0
    return _Series(samples, valid, scale, rail), ratio


def _periodic(samples: np.ndarray, length: int) -> np.ndarray:
    """Padded with a line back to the first sample, so that the FFT sees no jump."""
    bridge = np.linspace(samples[-1], samples[0], length - len(samples), dtype=np.float32)
    return np.concatenate([samples, bridge])
