"""Keeps NumPy's small matrix products on one thread."""

import contextlib
import functools
import threading
from collections.abc import Iterator

from threadpoolctl import ThreadpoolController

# The limit belongs to the whole process, so threads that overlapped would leave it in place.
_TURN = threading.RLock()


@contextlib.contextmanager
def one_thread() -> Iterator[None]:
    """BLAS's other threads gain nothing on them, and spin on every core between two products."""
    with _TURN:
        before = [(each, each.get_num_threads()) for each in _libraries().lib_controllers]
        several = [(library, count) for library, count in before if count != 1]
        for library, _ in several:
            library.set_num_threads(1)
        try:
            yield
        finally:
            for library, count in several:
                library.set_num_threads(count)


@functools.cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")
