"""Tables of correlation pairs, in CSV or SQLite, read a piece at a time and never changed."""

import contextlib
import os
import sqlite3
from collections.abc import Iterator
from pathlib import Path

from seisjax.errors import InputError, first_line
from seisjax.io.stores.label_store import is_sqlite
from seisjax.io.tables import TRACE_ID_ALIASES, Table, TableSource, read_table_chunks
from seisjax.io.tables.cells import as_text
from seisjax.io.tables.labels import (
    END_ALIASES,
    FILE_ALIASES,
    PAIR_ALIASES,
    PICK_ALIASES,
    START_ALIASES,
)
from seisjax.io.tables.reading import column_names

SIDES = (1, 2)
_CHUNK_ROWS = 25_000
_SEGMENT_ALIASES = {
    "file": FILE_ALIASES,
    **TRACE_ID_ALIASES,
    "start": START_ALIASES,
    "end": END_ALIASES,
    "time": PICK_ALIASES,
}
_ALIASES = PAIR_ALIASES | {
    f"{name}_{side}": tuple(f"{n}_{mark}" for n in (name, *others) for mark in (side, letter))
    for name, others in _SEGMENT_ALIASES.items()
    for side, letter in zip(SIDES, "ab", strict=True)
}


def read_pair_chunks(source: TableSource, table_name: str | None = None) -> Iterator[Table]:
    """`table_name` picks the table of a database that has several."""
    if isinstance(source, str | os.PathLike) and is_sqlite(source):
        return _from_database(Path(source), table_name)
    return read_table_chunks(source, aliases=_ALIASES, chunk_rows=_CHUNK_ROWS)


def side_of(pairs: Table, side: int) -> Table:
    """One segment of each pair, under the column names of a table of segments.

    A column with no side, such as one `trace_id` for the pair, serves both.
    """
    columns = {}
    for name in _SEGMENT_ALIASES:
        if found := [n for n in (f"{name}_{side}", name) if n in pairs]:
            columns[name] = pairs.columns[found[0]]
    if not any(f"{name}_{side}" in pairs for name in _SEGMENT_ALIASES):
        pairs.require(f"trace_id_{side}", f"start_{side}", f"end_{side}")
    return Table(pairs.name, columns, pairs.headers, pairs.row_numbers)


def _from_database(path: Path, table_name: str | None) -> Iterator[Table]:
    try:
        address = f"{path.resolve().as_uri()}?mode=ro"
        with contextlib.closing(sqlite3.connect(address, uri=True, timeout=30)) as database:
            quoted = _choose_table(database, path, table_name).replace('"', '""')
            cursor = database.execute(f'SELECT * FROM "{quoted}"')
            headers = tuple(column[0] for column in cursor.description)
            names, done = column_names(headers, _ALIASES), 0
            while (rows := cursor.fetchmany(_CHUNK_ROWS)) or not done:
                columns = {name: [as_text(row[n]) for row in rows] for n, name in enumerate(names)}
                yield Table(str(path), columns, headers, range(done + 1, done + len(rows) + 1))
                done += len(rows) or 1
    except sqlite3.Error as error:
        raise InputError(f"{path}: cannot be read ({first_line(error)})") from None


def _choose_table(database: sqlite3.Connection, path: Path, wanted: str | None) -> str:
    listed = database.execute("SELECT name FROM sqlite_master WHERE type IN ('table', 'view')")
    names = [name for [name] in listed if not name.startswith("sqlite_")]
    if wanted is None and len(names) == 1:
        return names[0]
    for name in names:
        if name.lower() == (wanted or "pairs").lower():
            return name
    raise InputError(f"{path}: name one of its tables with --pairs_table: {', '.join(names)}")
