"""Hands each tab an item of its own, and records the answers."""

import hashlib
import threading
from collections.abc import Sequence

from seisjax.io.stores.label_store import Item, LabelStore
from seisjax.tasks.label.candidates import Candidates, View


def key_of(item: Item) -> str:
    """The same after a restart, so a page left open never labels another item than it shows."""
    return hashlib.sha256(ascii(tuple(item)).encode()).hexdigest()[:24]


class LabelQueue:
    """A session is one tab. The store alone says what is labelled."""

    def __init__(
        self, candidates: Candidates, order: Sequence[int], store: LabelStore, labeller: str
    ) -> None:
        self._candidates, self._order = candidates, order
        self.store, self.labeller = store, labeller
        self._index_of = {key_of(item): index for index, item in enumerate(candidates.items)}
        self._shown: dict[str, int] = {}
        self._lock = threading.RLock()

    def knows(self, key: str) -> bool:
        return key in self._index_of

    def item(self, key: str) -> Item:
        return self._candidates.items[self._index_of[key]]

    def show(self, session: str, key: str | None = None) -> tuple[str, View] | None:
        """The item `key`, or else the next without a label. None when all have one."""
        with self._lock:
            self.release(session)
            index = self._next() if key is None else self._index_of[key]
            if index is None:
                return None
            self._shown[session] = index
            return key_of(self._candidates.items[index]), self._candidates.view(index)

    def release(self, session: str) -> None:
        with self._lock:
            self._shown.pop(session, None)

    def answer(self, session: str, key: str, label: str) -> bool:
        """False, with nothing stored, if the item was labelled meanwhile."""
        item = self.item(key)
        return self.store.add(item, label, labeller=self.labeller, session=session, replace=False)

    def undo(self, session: str) -> str | None:
        """The key of the item whose label was withdrawn."""
        item = self.store.undo(session)
        return item and key_of(item)

    def progress(self) -> tuple[int, int]:
        labelled, items = self.store.answers(self._candidates.kind), self._candidates.items
        return sum(key_of(item) in self._index_of for item in labelled), len(items)

    def _next(self) -> int | None:
        labelled, items = self.store.answers(self._candidates.kind), self._candidates.items
        taken = set(self._shown.values())
        fallback = None
        for index in self._order:
            if items[index] not in labelled:
                if index not in taken:
                    return index
                # The tab that holds it may have crashed.
                fallback = index
        return fallback
