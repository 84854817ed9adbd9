"""The SQLite store that `seisjax label` writes.

It is a log. Each answer is a new row, committed at once; undo marks a row and deletes nothing.
The newest row that stands is an item's label.
"""

import contextlib
import sqlite3
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from seisjax.errors import InputError, first_line
from seisjax.io.stores.outputs import PathLike
from seisjax.io.tables import NO_TIME, format_time

# Format 2 adds the table of `pick_store`.
STORE_FORMAT_VERSION = 2
_APPLICATION_ID = int.from_bytes(b"SJXL")
_SCHEMA = """
CREATE TABLE labels (
    id INTEGER PRIMARY KEY,
    kind TEXT NOT NULL CHECK (kind IN ('window', 'segment')),
    trace_id TEXT NOT NULL,
    event TEXT NOT NULL,
    wave_class TEXT NOT NULL,
    file TEXT NOT NULL,
    start_ns INTEGER,
    end_ns INTEGER,
    pick_ns INTEGER,
    label TEXT NOT NULL,
    labeller TEXT NOT NULL,
    session TEXT NOT NULL,
    labelled_at TEXT NOT NULL,
    undone_at TEXT
)
"""
_ITEM_COLUMNS = "kind, trace_id, event, wave_class, file, start_ns, end_ns, pick_ns"


class Item(NamedTuple):
    """A `window` is named by event and wave class, a `segment` by file and times."""

    kind: str
    trace_id: str
    event: str = ""
    wave_class: str = ""
    file: str = ""
    start_ns: int | None = None
    end_ns: int | None = None
    pick_ns: int | None = None


class Answer(NamedTuple):
    row_id: int
    item: Item
    label: str
    labeller: str


def is_sqlite(path: PathLike) -> bool:
    try:
        with open(path, "rb") as file:
            return file.read(16) == b"SQLite format 3\0"
    except OSError:
        return False


class LabelStore:
    """Safe to share between threads and processes: each call has its own connection."""

    def __init__(self, path: PathLike, *, create: bool = False) -> None:
        self.path = Path(path)
        is_new = not self.path.exists() or (self.path.is_file() and not self.path.stat().st_size)
        if not is_sqlite(self.path) and not (create and is_new):
            raise InputError(f"{self.path} is not a label store from `seisjax label`")
        if is_new:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self.path.touch()
        with self._transaction(write=create) as database:
            if create and not database.execute("SELECT 1 FROM sqlite_master").fetchone():
                database.execute(_SCHEMA)
                database.execute("CREATE INDEX labels_by_item ON labels (trace_id, start_ns)")
                database.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
                database.execute("PRAGMA user_version = 1")
            [application] = database.execute("PRAGMA application_id").fetchone()
            [version] = database.execute("PRAGMA user_version").fetchone()
        if application != _APPLICATION_ID:
            raise InputError(f"{self.path} is a database, but not one from `seisjax label`")
        if not 1 <= version <= STORE_FORMAT_VERSION:
            raise InputError(
                f"{self.path} has label format {version}, and this seisjax reads up to "
                f"{STORE_FORMAT_VERSION}. Upgrade seisjax."
            )

    def add(
        self, item: Item, label: str, *, labeller: str, session: str = "", replace: bool = True
    ) -> bool:
        """Returns True once the label is on the disk. `labeller` is the person or program.

        Without `replace`, an item that has a label keeps it, and the result is False.
        """
        times = [None if t is None or t == NO_TIME else int(t) for t in item[5:]]
        with self._transaction(write=True) as database:
            standing = database.execute(
                f"SELECT 1 FROM labels WHERE ({_ITEM_COLUMNS}) IS (?, ?, ?, ?, ?, ?, ?, ?) "
                "AND undone_at IS NULL",
                (*item[:5], *times),
            ).fetchone()
            if standing and not replace:
                return False
            database.execute(
                f"INSERT INTO labels ({_ITEM_COLUMNS}, label, labeller, session, labelled_at) "
                "VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
                (*item[:5], *times, label, labeller, session, now()),
            )
        return True

    def undo(self, session: str) -> Item | None:
        """Withdraws this session's newest label, never another's. None if it has none left."""
        with self._transaction(write=True) as database:
            row = database.execute(
                f"SELECT id, {_ITEM_COLUMNS} FROM labels "
                "WHERE session = ? AND undone_at IS NULL ORDER BY id DESC LIMIT 1",
                (session,),
            ).fetchone()
            if row:
                database.execute("UPDATE labels SET undone_at = ? WHERE id = ?", (now(), row[0]))
        return Item(*row[1:]) if row else None

    def answers(self, kind: str) -> dict[Item, Answer]:
        """The label that stands for each item of this kind."""
        with self._transaction(write=False) as database:
            rows = database.execute(
                f"SELECT id, {_ITEM_COLUMNS}, label, labeller FROM labels "
                "WHERE kind = ? AND undone_at IS NULL ORDER BY id",
                (kind,),
            ).fetchall()
        listed = (Answer(row[0], Item(*row[1:-2]), *row[-2:]) for row in rows)
        return {answer.item: answer for answer in listed}

    @contextlib.contextmanager
    def _transaction(self, *, write: bool) -> Iterator[sqlite3.Connection]:
        # Readers open it writable too, so that they can roll back what a killed writer left.
        address = f"{self.path.resolve().as_uri()}?mode=rw"
        try:
            database = sqlite3.connect(address, uri=True, timeout=30, isolation_level=None)
            with contextlib.closing(database):
                database.execute("PRAGMA synchronous = FULL")
                database.execute("BEGIN IMMEDIATE" if write else "BEGIN")
                yield database
                database.execute("COMMIT")
        except sqlite3.Error as error:
            action = "written" if write else "read"
            raise InputError(f"{self.path}: cannot be {action} ({first_line(error)})") from None


def now() -> str:
    return format_time(time.time_ns() // 1000 * 1000)
