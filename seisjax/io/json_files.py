"""JSON and TOML that users supply, read as UTF-8 and within limits."""

import json
import os
import re
import tomllib
from collections.abc import Callable
from typing import Any

from seisjax.errors import InputError, first_line

MAX_DEPTH = 64
MAX_BYTES = 2**28
# TOML's reader takes quadratic time and memory over a key like a.a.a...
_DEEP_KEY = re.compile(rf"""(?m)^[ \t\[]*+(?:[\w"' \t-]++\.){{{MAX_DEPTH}}}""")


def read_json(path: str | os.PathLike[str]) -> Any:
    """Raises InputError if the file is missing, damaged, too large or nested too deeply."""
    return _read(path, "JSON", json.loads)


def read_toml(path: str | os.PathLike[str]) -> dict[str, Any]:
    return _read(path, "TOML", _parse_toml)


def _parse_toml(text: str) -> dict[str, Any]:
    if _DEEP_KEY.search(text):
        raise RecursionError
    return tomllib.loads(text)


def _read(path: str | os.PathLike[str], kind: str, parse: Callable[[str], Any]) -> Any:
    too_deep = InputError(f"{path}: nested deeper than the limit of {MAX_DEPTH} levels")
    try:
        if os.path.getsize(path) > MAX_BYTES:
            raise ValueError(f"over the limit of {MAX_BYTES:,} bytes")
        with open(path, "rb") as file:
            content = file.read(MAX_BYTES)
        # Windows writes a byte-order mark, and its PowerShell UTF-16.
        value = parse(content.decode(json.detect_encoding(content)))
    except RecursionError:
        raise too_deep from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from None
    except ValueError as error:
        raise InputError(f"{path}: cannot be read as {kind} ({first_line(error)})") from None
    level = [value]
    for _ in range(MAX_DEPTH):
        nested = (each.values() if isinstance(each, dict) else each for each in _containers(level))
        level = [inner for each in nested for inner in each]
    if _containers(level):
        raise too_deep
    return value


def _containers(values: list[Any]) -> list[Any]:
    return [value for value in values if isinstance(value, dict | list)]
