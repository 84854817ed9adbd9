"""A table of text whose columns are parsed on request, with errors that name the cell."""

import dataclasses
import functools
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from seisjax.errors import InputError
from seisjax.io.tables import cells
from seisjax.io.tables.times import NO_TIME, day_comes_first, parse_time_ns

# Pass these to `read_table` when you will call `Table.trace_ids`.
TRACE_ID_ALIASES = {
    "trace_id": ("seed_id", "nslc", "trace", "channel_id", "waveform_id"),
    "network": ("net", "network_code"),
    "station": ("sta", "station_code"),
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

    def times_ns(self, column: str, *, required: bool = True) -> np.ndarray:
        """int64 nanoseconds. Unless `required`, empty cells give `NO_TIME`."""
        parse_time = functools.partial(
            parse_time_ns, day_first=day_comes_first(set(self.text(column)))
        )

        def parse(text: str) -> int:
            missing = not required and text.lower() in cells.MISSING_WORDS
            return NO_TIME if missing else parse_time(text)

        return np.array(self.parse(column, parse), np.int64)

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
        codes = [self.text(name) for name in ("network", "station", "location", "channel")]
        return [cells.normal_trace_id(".".join(row)) for row in zip(*codes, strict=True)]
