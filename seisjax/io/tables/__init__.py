"""The one reader of users' tables, and the one CSV writer. Neither imports pandas."""

from seisjax.io.tables.cells import (
    normal_name,
    normal_trace_id,
    parse_label,
    parse_number,
)
from seisjax.io.tables.reading import TableSource, read_table, read_table_chunks
from seisjax.io.tables.table import TRACE_ID_ALIASES, Table
from seisjax.io.tables.times import NO_TIME, format_time, parse_time_ns
from seisjax.io.tables.writing import TableWriter, write_table

__all__ = [
    "NO_TIME",
    "TRACE_ID_ALIASES",
    "Table",
    "TableSource",
    "TableWriter",
    "format_time",
    "normal_name",
    "normal_trace_id",
    "parse_label",
    "parse_number",
    "parse_time_ns",
    "read_table",
    "read_table_chunks",
    "write_table",
]
