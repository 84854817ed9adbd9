"""Writing UTF-8 CSV that appears whole and holds no formulas."""

import contextlib
import csv
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from seisjax.io.stores.outputs import PathLike, output_file
from seisjax.io.tables.cells import as_text, escape
from seisjax.io.tables.times import format_time

# A DataFrame, a mapping of names to columns, or rows (mappings, named tuples or sequences).
Rows = Any


def write_table(
    path: PathLike,
    data: Rows,
    columns: Sequence[str] | None = None,
    *,
    time_columns: Iterable[str] = (),
) -> None:
    """Writes a table at once. Give `columns` for bare sequences, or if there may be no rows.

    Integers in `time_columns` are nanoseconds since 1970. Time objects need no mention.
    """
    if not hasattr(data, "items"):
        data = list(data)
    if columns is None:
        first = data if hasattr(data, "items") else data[0]
        columns = list(first._fields if hasattr(first, "_fields") else first)
    with TableWriter(path, columns, time_columns=time_columns) as writer:
        writer.append(data)


class TableWriter:
    """Writes a table in pieces. The file appears when the `with` block ends without an error."""

    def __init__(
        self, path: PathLike, columns: Sequence[str], *, time_columns: Iterable[str] = ()
    ) -> None:
        self._path, self._columns, self._time_columns = path, list(columns), set(time_columns)
        self.row_count = 0

    def __enter__(self) -> "TableWriter":
        with contextlib.ExitStack() as stack:
            staging = stack.enter_context(output_file(self._path))
            # File names that are not valid Unicode must not cost the whole table.
            file = stack.enter_context(
                open(staging, "w", encoding="utf-8", errors="backslashreplace", newline="")
            )
            self._writer = csv.writer(file, lineterminator="\n")
            self._quoting_writer = csv.writer(file, lineterminator="\n", quoting=csv.QUOTE_ALL)
            self._writer.writerow([escape(str(name)) for name in self._columns])
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *exception: Any) -> None:
        self._stack.__exit__(*exception)

    def append(self, data: Rows) -> None:
        self.append_columns(self._as_columns(data))

    def append_columns(self, columns: Sequence[Any]) -> None:
        """One column for each header, in order, so that headers may repeat."""
        texts = [
            _column_text(values, name in self._time_columns)
            for name, values in zip(self._columns, columns, strict=True)
        ]
        # Before Python 3.13, csv leaves a lone carriage return unquoted, which ends the row.
        has_return = any("\r" in "".join(column) for column in texts)
        (self._quoting_writer if has_return else self._writer).writerows(zip(*texts, strict=True))
        self.row_count += len(texts[0]) if texts else 0

    def _as_columns(self, data: Rows) -> list[Any]:
        if hasattr(data, "items"):
            return [data[name] for name in self._columns]
        rows = list(data)
        if not rows or isinstance(rows[0], Mapping):
            return [[row.get(name) for row in rows] for name in self._columns]
        if hasattr(rows[0], "_fields"):
            return [[getattr(row, name) for row in rows] for name in self._columns]
        return list(zip(*rows, strict=True))


def _column_text(values: Any, is_time: bool) -> list[str]:
    dtype = getattr(values, "dtype", None)
    if isinstance(dtype, np.dtype) and dtype.kind == "f":
        numbers = np.asarray(values)
        return np.where(np.isnan(numbers), "", numbers.astype(str)).tolist()
    if isinstance(dtype, np.dtype) and dtype.kind == "b":
        return np.where(values, "true", "false").tolist()
    if getattr(dtype, "kind", "") == "M" and hasattr(values, "dt"):
        return _time_texts(values.dt.as_unit("ns").array.asi8)
    if hasattr(values, "iloc") and dtype is not None and dtype.kind in "iuO":
        values = values.tolist()
    if is_time:
        return [
            format_time(int(v)) if isinstance(v, int | np.integer) else _cell(v) for v in values
        ]
    if isinstance(values, list) and set(map(type, values)) == {str}:
        escaped = {text: escape(text) for text in set(values)}
        return [escaped[text] for text in values]
    return [str(value) if type(value) is int else _cell(value) for value in values]


def _time_texts(times_ns: np.ndarray) -> list[str]:
    """`format_time` of a whole column."""
    texts = np.datetime_as_string(times_ns.view("M8[ns]"), timezone="UTC").tolist()
    return ["" if text == "NaT" else text.replace("000Z", "Z") for text in texts]


def _cell(value: Any) -> str:
    return as_text(value) if isinstance(value, float | np.floating) else escape(as_text(value))
