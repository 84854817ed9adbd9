"""Tells which seismograms are worth using and what is in them.

The names in `__all__` are the public API. Each is imported on first use, so `import seisjax`
is quick and starts no JAX.
"""

import importlib
from typing import Any

from seisjax.errors import InputError, InputWarning, UsageError

__version__ = "0.1.0"

_MODULE_OF = {
    "select": "seisjax.tasks.select.api",
}

__all__ = ["InputError", "InputWarning", "UsageError", *_MODULE_OF]


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'seisjax' has no attribute {name!r}")
    return getattr(importlib.import_module(_MODULE_OF[name]), name)


def __dir__() -> list[str]:
    return __all__
