"""Keeps results for as long as the config, the data and the code that made them stay the same.

    key = caching.key(config, data_folder, function_that_makes_it)
    rows = caching.record(workdir / "rows.json", key, make)

`key` takes settings, arrays, paths, functions and modules. Code counts with all that it imports.
A bundled model is not code: add its folder, or the package `seisjax`, which stands for all in it.
"""

import json
import sys
import zipfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from seisjax.io.stores.cache import cache_folder
from seisjax.io.stores.fingerprints import fingerprint as key
from seisjax.io.stores.outputs import output_file

__all__ = ["arrays", "key", "record", "say_reused"]


def say_reused(what: str, where: Path) -> None:
    print(f"Reusing {what} (same config, data and code): {where}", file=sys.stderr)


def record(path: Path, key: str, make: Callable[[], Any]) -> Any:
    """What `make` returns, as JSON gives it back. `path` keeps it under `key`."""
    try:
        stored = json.loads(path.read_text(encoding="utf-8"))
        if stored["key"] == key:
            say_reused(path.stem, path)
            return stored["result"]
    except (OSError, ValueError, KeyError, TypeError):
        pass
    # Until `make` has finished, the files beside this one belong to neither key.
    path.unlink(missing_ok=True)
    text = json.dumps({"key": key, "result": make()}, indent=2, default=lambda each: each.tolist())
    path.parent.mkdir(parents=True, exist_ok=True)
    with output_file(path) as staging:
        staging.write_text(text, encoding="utf-8")
    return json.loads(text)["result"]


def arrays(
    name: str, key: str, make: Callable[[], Mapping[str, Any]], folder: Path | None = None
) -> dict[str, np.ndarray]:
    """The named arrays that `make` returns, kept in `folder` or else in the user's cache."""
    path = (folder or cache_folder() / "experiments") / f"{name}-{key}.npz"
    try:
        with open(path, "rb") as file, np.load(file) as stored:
            found = dict(stored)
        say_reused(name, path)
        return found
    except (OSError, ValueError, EOFError, zipfile.BadZipFile):
        pass
    found = {name: np.asarray(each) for name, each in make().items()}
    found |= {name: each.astype(str) for name, each in found.items() if each.dtype == object}
    path.parent.mkdir(parents=True, exist_ok=True)
    with output_file(path) as staging:
        np.savez(staging, allow_pickle=False, **found)
    return found
