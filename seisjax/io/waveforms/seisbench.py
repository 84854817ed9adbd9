"""Data sets in SeisBench's format: `metadata*.csv` beside `waveforms*.hdf5`."""

import re
from collections.abc import Container, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import obspy

from seisjax.errors import InputError, first_line, warn
from seisjax.io.tables import NO_TIME, Table, read_table_chunks

_ARRIVAL_COLUMN = re.compile(r"trace_([ps])[gnb1]?_arrival_sample")
_SLICES = re.compile(r"\s*(-?\d+|-?\d*:-?\d*)\s*")
_MAX_TRACE_SAMPLES = 10**8


class Row(NamedTuple):
    """One trace of a data set. `arrivals_ns` has the first P and the first S, if picked."""

    name: str
    network: str
    station: str
    location: str
    channel_prefix: str
    start_ns: int
    sampling_rate_hz: float
    arrivals_ns: dict[str, int]
    event_id: str
    split: str
    component_order: str = ""


def is_data_set(path: Any) -> bool:
    """Whether `path` is a data set's folder, or one of its metadata files."""
    return isinstance(path, str | Path) and bool(_parts(Path(path)))


def read_rows(path: Path) -> Iterator[Row]:
    """Every trace's metadata."""
    for metadata, waveforms in _parts(path):
        with _open(waveforms) as file:
            yield from _rows(metadata, file)


def read_traces(
    path: Path, names: Container[str] | None = None
) -> Iterator[tuple[Row, obspy.Stream]]:
    """Every readable trace with its samples, or those in `names`, one at a time."""
    for metadata, waveforms in _parts(path):
        with _open(waveforms) as file:
            shared = _letters(_format(file, "component_order"))
            dimensions, remarks = _format(file, "dimension_order").upper(), {""}
            for row in _rows(metadata, file):
                if names is not None and row.name not in names:
                    continue
                try:
                    samples = _by_component(_samples(file, row.name), dimensions)
                except (KeyError, ValueError, IndexError, TypeError, OSError) as error:
                    warn(f"{waveforms}: trace {row.name!r} cannot be read ({first_line(error)})")
                    continue
                order = row.component_order or shared or "ZNE"
                if (remark := _remark(row, shared, order, len(samples))) not in remarks:
                    remarks.add(remark)
                    warn(f"{metadata}: {remark}")
                yield row, _stream(row, order, samples)


def _remark(row: Row, shared: str, order: str, count: int) -> str:
    if not (row.component_order or shared):
        return "the order of the components is not stated; taken as ZNE" if count > 1 else ""
    if shared and order != shared and sorted(order) == sorted(shared):
        return f"trace_component_order is {order} where the HDF5 file has {shared}; using {order}"
    if count > len(order):
        return f"traces have {count} components, and only the first are named ({order}) and used"
    return ""


def _letters(order: str) -> str:
    """ZNE from `zne`, `Z,N,E` or a printed list."""
    return re.sub(r"[^A-Z0-9]", "", order.upper())


def _by_component(samples: np.ndarray, dimensions: str) -> np.ndarray:
    is_unstated = dimensions not in ("CW", "WC")
    is_last = samples.shape[0] > samples.shape[-1] if is_unstated else dimensions == "WC"
    return np.atleast_2d(samples.T if is_last else samples)


def _parts(path: Path) -> list[tuple[Path, Path]]:
    tables = sorted(path.glob("metadata*.csv")) if path.is_dir() else [path]
    pairs = [
        (table, table.with_name(f"waveforms{table.stem.removeprefix('metadata')}.hdf5"))
        for table in tables
        if table.name.startswith("metadata")
    ]
    return [pair for pair in pairs if pair[1].is_file()]


def _open(path: Path) -> Any:
    import h5py

    try:
        return h5py.File(path, "r")
    except OSError as error:
        raise InputError(f"{path}: not a readable HDF5 file ({first_line(error)})") from None


def _format(file: Any, key: str) -> str:
    if f"data_format/{key}" not in file:
        return ""
    values = np.atleast_1d(file[f"data_format/{key}"][()])
    return "".join(v.decode() if isinstance(v, bytes) else str(v) for v in values)


def _rates(table: Table, file: Any) -> np.ndarray:
    rates = table.numbers("trace_sampling_rate_hz")
    with np.errstate(divide="ignore"):
        rates = np.where(np.isnan(rates), 1 / table.numbers("trace_dt_s"), rates)
    rates = np.where(np.isnan(rates), float(_format(file, "sampling_rate") or "nan"), rates)
    for index in np.flatnonzero(~(np.isfinite(rates) & (rates > 0))).tolist():
        raise InputError(f"{table.where(index)}: trace_sampling_rate_hz is missing or not positive")
    return rates


def _rows(metadata: Path, file: Any) -> Iterator[Row]:
    for table in read_table_chunks(metadata, required=["trace_name"]):
        rates = _rates(table, file)
        starts = table.times_ns("trace_start_time", required=False)
        starts = np.where(starts == NO_TIME, 0, starts)
        first = {phase: np.full(len(table), np.nan) for phase in "PS"}
        for column in table.columns:
            if match := _ARRIVAL_COLUMN.fullmatch(column):
                phase = match[1].upper()
                first[phase] = np.fmin(first[phase], table.numbers(column))
        columns = ("trace_name", "station_network_code", "station_code", "station_location_code")
        texts = map(table.text, (*columns, "trace_channel", "source_id", "split"))
        orders = [_letters(order) for order in table.text("trace_component_order")]
        for i, (name, network, station, location, channel, event, split) in enumerate(
            zip(*texts, strict=True)
        ):
            arrivals = {
                phase: int(starts[i]) + round(samples[i] / rates[i] * 1e9)
                for phase, samples in first.items()
                if np.isfinite(samples[i])
            }
            codes = (network, station or "STA", location.strip("-"), channel[:2] or "HH")
            times = int(starts[i]), float(rates[i]), arrivals
            yield Row(name, *codes, *times, event, split, orders[i])


def _samples(file: Any, name: str) -> np.ndarray:
    """`bucket0$5,:3,:6000` is a slice of the array `data/bucket0`."""
    bucket, _, where = name.partition("$")
    index: list[int | slice] = []
    for part in where.split(",") if where else ():
        if not _SLICES.fullmatch(part):
            raise ValueError(f"{part!r} is not an index or a slice")
        ends = [int(end) if end.strip() else None for end in part.split(":")]
        index.append(slice(*ends) if ":" in part else int(part))
    array = file["data"][bucket]
    size = np.broadcast_to(0, array.shape)[tuple(index)].shape
    if len(size) not in (1, 2) or np.prod(size, dtype=float) > _MAX_TRACE_SAMPLES:
        raise ValueError(f"expected components by samples, got shape {size}")
    return np.asarray(array[tuple(index)], np.float64)


def _stream(row: Row, components: str, samples: np.ndarray) -> obspy.Stream:
    header = {
        "network": row.network,
        "station": row.station,
        "location": row.location,
        "starttime": obspy.UTCDateTime(ns=row.start_ns),
        "sampling_rate": row.sampling_rate_hz,
    }
    return obspy.Stream(
        obspy.Trace(np.ascontiguousarray(data), header | {"channel": row.channel_prefix + letter})
        for letter, data in zip(components, samples, strict=False)
    )
