"""A table of text whose columns are parsed on request, with errors that name the cell."""

import dataclasses
import glob
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from seisjax.errors import InputError
from seisjax.io.codes import Codes
from seisjax.io.tables import cells
from seisjax.io.tables.time_columns import whole_times
from seisjax.io.tables.times import NO_TIME, is_placeholder, time_parser

# Pass these to `read_table` when you will call `Table.trace_ids`.
TRACE_ID_ALIASES = {
    "trace_id": ("seed_id", "nslc", "trace", "channel_id", "waveform_id"),
    "network": ("net", "network_code"),
    "station": ("sta", "station_code", "station_id", "station_name"),
    "location": ("loc", "location_code"),
    "channel": ("cha", "chan", "channel_code"),
}

Parsed = TypeVar("Parsed")


@dataclasses.dataclass(frozen=True)
class Table:
    """`columns` maps normalised names to text; `headers` are the names as the user wrote them.

    A column that the table lacks reads as empty cells.
    """

    name: str
    columns: dict[str, list[str]]
    headers: tuple[str, ...]
    row_numbers: Sequence[int]
    decimal_comma: bool = False

    def __len__(self) -> int:
        return len(self.row_numbers)

    def __contains__(self, column: str) -> bool:
        return column in self.columns

    def where(self, index: int) -> str:
        """`labels.csv, row 7`, counted as a spreadsheet shows it."""
        return f"{self.name}, row {self.row_numbers[index]}"

    def require(self, *columns: str) -> None:
        missing = [column for column in columns if column not in self]
        if missing:
            found = ", ".join(self.headers)[:300]
            raise InputError(f"{self.name} has no column {', '.join(missing)}. It has: {found}")

    def take(self, indices: Sequence[int] | np.ndarray) -> "Table":
        """These rows only. They keep their numbers."""
        return dataclasses.replace(
            self,
            columns={name: [texts[i] for i in indices] for name, texts in self.columns.items()},
            row_numbers=[self.row_numbers[i] for i in indices],
        )

    def text(self, column: str) -> list[str]:
        return self.columns[column] if column in self else [""] * len(self)

    def parse(self, column: str, parser: Callable[[str], Parsed]) -> list[Parsed]:
        """Applies `parser`, whose ValueError should read on from the value: "is not a ..."."""
        texts = self.text(column)
        parsed: dict[str, Parsed] = {}
        for text in dict.fromkeys(texts):
            try:
                parsed[text] = parser(text)
            except ValueError as error:
                problem = f"{text[:80]!r} {error}" if text else "is empty"
                raise InputError(f"{self.where(texts.index(text))}: {column} {problem}") from None
        return [parsed[text] for text in texts]

    def numbers(self, column: str, *, required: bool = False) -> np.ndarray:
        """float64, with NaN for empty cells. If `required`, each must be a finite number."""
        comma = self.decimal_comma or any(
            cells.proves_decimal_comma(text) for text in self.text(column) if "," in text
        )

        def parse(text: str) -> float:
            number = cells.parse_number(text, decimal_comma=comma)
            if required and not np.isfinite(number):
                raise ValueError("is not a finite number")
            return number

        return np.array(self.parse(column, parse), np.float64)

    def has_time(self, column: str = "time") -> bool:
        """Whether that column is there, or the columns that make up a time."""
        return whole_times(self.columns, column) is not None

    def with_whole_times(self, column: str = "time") -> "Table":
        """With a date and a time of day in that column, wherever the table keeps their parts."""
        texts = whole_times(self.columns, column)
        if texts is None:
            return self
        return dataclasses.replace(self, columns=self.columns | {column: texts})

    def times_ns(self, column: str, *, required: bool = True) -> np.ndarray:
        """int64 nanoseconds. Unless `required`, an empty cell, -1 and the like give `NO_TIME`."""
        table = self.with_whole_times(column) if required or column in self else self
        parse_time = time_parser(set(table.text(column)))

        def parse(text: str) -> int:
            missing = not required and (text.lower() in cells.MISSING_WORDS or is_placeholder(text))
            return NO_TIME if missing else parse_time(text)

        return np.array(table.parse(column, parse), np.int64)

    def labels(self, column: str = "label") -> list[str]:
        """`good`, `bad` or `unsure`."""
        return self.parse(column, cells.parse_label)

    def booleans(self, column: str) -> np.ndarray:
        """True for true, 1, yes and so on. An empty cell is false."""
        return np.array([label == "good" for label in self.labels(column)], bool)

    def trace_ids(self, column: str = "trace_id") -> list[str]:
        """From that column, or else from network, station, location and channel."""
        if column in self or "station" not in self or "channel" not in self:
            self.require(column)
            return self.parse(column, cells.normal_trace_id)
        codes = zip(*map(self.text, Codes._fields), strict=True)
        return [Codes.from_cells(*row).id for row in codes]

    def trace_patterns(self) -> list[str]:
        """Trace ids as shell patterns, with `*` for each code that the table does not give."""
        if "trace_id" in self:
            return self.parse("trace_id", _id_pattern)
        locations = self.text("location") if "location" in self else ["*"] * len(self)
        names = ("network", "station", "channel", "channel_prefix")
        rows = list(zip(*map(self.text, names), locations, strict=True))
        patterns = {
            (network, station, channel, prefix, location): _pattern(
                network, glob.escape(station), location, channel or f"{prefix}*"
            )
            for network, station, channel, prefix, location in set(rows)
        }
        return [patterns[row] for row in rows]


def _id_pattern(text: str) -> str:
    if not text or text.count(".") in (1, 2):
        return _pattern("", text, "*", "*")
    return cells.normal_trace_id(text)


def _pattern(network: str, station: str, location: str, channel: str) -> str:
    codes = Codes.from_cells(network or "*", station, location, channel)
    # Pickers name a sensor by its channels' first two letters, which end the station's id.
    open_ended = codes.channel != channel.upper() and len(codes.channel) < 3
    return codes.id + "*" * open_ended if station else ""
