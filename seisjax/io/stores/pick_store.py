"""The picks in a label store: a log of edits, in a table that format 2 adds.

A row adds a pick, takes one away (`replaces`), does both to move it, or closes a window. Undo marks
a row, which brings back what it replaced. Picks belong to their sensor, whatever window shows them.
"""

from collections.abc import Sequence
from typing import NamedTuple

from seisjax.io.stores.label_store import Answer, Item, LabelStore, now

KIND, DONE, UNSURE = "record", "done", "unsure"
_SCHEMA = """
CREATE TABLE picks (
    id INTEGER PRIMARY KEY,
    sensor TEXT NOT NULL,
    file TEXT NOT NULL,
    start_ns INTEGER NOT NULL,
    end_ns INTEGER NOT NULL,
    mark TEXT NOT NULL CHECK (mark IN ('P', 'S', 'deleted', 'done', 'unsure')),
    time_ns INTEGER,
    replaces INTEGER REFERENCES picks,
    from_model INTEGER NOT NULL,
    labeller TEXT NOT NULL,
    session TEXT NOT NULL,
    labelled_at TEXT NOT NULL,
    undone_at TEXT
)
"""
_STANDS = (
    "undone_at IS NULL AND NOT EXISTS "
    "(SELECT 1 FROM picks later WHERE later.replaces = picks.id AND later.undone_at IS NULL)"
)
_WINDOW = "sensor, file, start_ns, end_ns"


class StoredPick(NamedTuple):
    """`window` is where it was made. Its `trace_id` is the sensor's, such as CI.SLA..HH."""

    row_id: int
    phase: str
    time_ns: int
    window: Item


def window_item(sensor: str, file: str, start_ns: int, end_ns: int) -> Item:
    return Item(KIND, sensor, file=file, start_ns=start_ns, end_ns=end_ns)


class PickStore(LabelStore):
    """Its items are windows, and their labels `DONE` or `UNSURE`."""

    def add(
        self, item: Item, label: str, *, labeller: str, session: str = "", replace: bool = True
    ) -> bool:
        closed = f"({_WINDOW}) = (?, ?, ?, ?) AND mark IN ('done', 'unsure') AND undone_at IS NULL"
        refusal = "0" if replace else f"EXISTS (SELECT 1 FROM picks WHERE {closed})"
        values = () if replace else _window(item)
        return self._log(item, (label, None, None, False, labeller, session), refusal, values)

    def edit(
        self,
        item: Item,
        pick: tuple[str, int] | None,
        replaces: int | None = None,
        *,
        labeller: str,
        session: str = "",
        from_model: bool = False,
    ) -> bool:
        """Adds a phase at a time, in place of the row `replaces`. False if that is gone."""
        refusal = f"? IS NOT NULL AND NOT EXISTS (SELECT 1 FROM picks WHERE id = ? AND {_STANDS})"
        row = (*(pick or ("deleted", None)), replaces, from_model, labeller, session)
        return self._log(item, row, refusal, (replaces, replaces))

    def undo(self, session: str) -> Item | None:
        newest = "session = ? AND undone_at IS NULL ORDER BY id DESC LIMIT 1"
        rows = self._select(f"id, {_WINDOW}", newest, (session,))
        with self._transaction(write=True) as database:
            for row in rows:
                database.execute("UPDATE picks SET undone_at = ? WHERE id = ?", (now(), row[0]))
        return window_item(*rows[0][1:]) if rows else None

    def answers(self, kind: str = KIND) -> dict[Item, Answer]:
        closed = "mark IN ('done', 'unsure') AND undone_at IS NULL ORDER BY id"
        rows = self._select(f"id, {_WINDOW}, mark, labeller", closed)
        listed = (Answer(row[0], window_item(*row[1:5]), *row[5:]) for row in rows)
        return {answer.item: answer for answer in listed}

    def picks(self, within: Item | None = None) -> list[StoredPick]:
        """Those that stand, in order of time. With no file, a window or a pick is of any."""
        place = "sensor = ?1 AND (?2 IN ('', file) OR file = '') AND time_ns BETWEEN ?3 AND ?4"
        rows = self._select(
            f"id, mark, time_ns, {_WINDOW}",
            f"{place if within else 'time_ns IS NOT NULL'} AND {_STANDS} ORDER BY time_ns",
            _window(within) if within else (),
        )
        return [StoredPick(row[0], row[1], row[2], window_item(*row[3:])) for row in rows]

    def sure_picks(self) -> list[StoredPick]:
        """Without those that were made in a window that was then closed as unsure."""
        unsure = {item for item, each in self.answers().items() if each.label == UNSURE}
        return [pick for pick in self.picks() if pick.window not in unsure]

    def examined(self) -> list[Item]:
        """The windows whose picks are taken to be all that there are."""
        answers = self.answers()
        open_ones = {pick.window for pick in self.picks()} - answers.keys()
        return [*open_ones, *(item for item, each in answers.items() if each.label == DONE)]

    def _select(self, columns: str, condition: str, values: Sequence = ()) -> list[tuple]:
        with self._transaction(write=False) as database:
            if database.execute("PRAGMA user_version").fetchone()[0] < 2:
                return []
            query = f"SELECT {columns} FROM picks WHERE {condition}"
            return database.execute(query, values).fetchall()

    def _log(self, item: Item, row: tuple, refusal: str, values: Sequence) -> bool:
        with self._transaction(write=True) as database:
            # A store stays in format 1, which older releases read, until it gets a pick.
            if database.execute("PRAGMA user_version").fetchone()[0] < 2:
                database.execute(_SCHEMA)
                database.execute("CREATE INDEX picks_by_sensor ON picks (sensor, time_ns)")
                database.execute("CREATE INDEX picks_by_replaced ON picks (replaces)")
                database.execute("PRAGMA user_version = 2")
            if database.execute(f"SELECT {refusal}", values).fetchone()[0]:
                return False
            database.execute(
                f"INSERT INTO picks VALUES (NULL{', ?' * 11}, NULL)", (*_window(item), *row, now())
            )
        return True


def _window(item: Item) -> tuple:
    return item.trace_id, item.file, item.start_ns, item.end_ns
