"""Digests of values and of code, which say whether a stored result still holds."""

import ast
import collections
import dataclasses
import functools
import hashlib
import importlib.metadata
import importlib.util
import marshal
import sys
import types
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

_OURS = Path(__file__).resolve().parents[2]
_INSTALLED = {"site-packages", "dist-packages"}


def fingerprint(*values: Any) -> str:
    """Changes when any of `values` does: settings, arrays, files, folders, functions or modules.

    A file counts by its content, and a folder by its files' names, sizes and times. A function or
    module counts by its source and all that this imports, without comments and docstrings, and by
    the versions of the libraries among them. A package counts with every file in it.
    """
    digest = hashlib.sha256()
    for piece in _pieces(values):
        data = piece if isinstance(piece, bytes) else ascii(piece).encode()
        digest.update(b"%d:" % len(data) + data)
    return digest.hexdigest()[:24]


def _pieces(value: Any) -> Iterator[Any]:
    if isinstance(value, Path):
        yield from _stored(value)
    elif isinstance(value, types.ModuleType):
        for folder in getattr(value, "__path__", ()):
            for path in _files_in(Path(folder)):
                yield _parsed(path.read_bytes())[0] if path.suffix == ".py" else path.read_bytes()
        yield from _sources(Path(value.__file__ or ""))
    elif isinstance(value, functools.partial):
        yield from _pieces((value.func, value.args, value.keywords))
    elif hasattr(value, "__wrapped__"):
        yield from _pieces(value.__wrapped__)
    elif isinstance(value, types.FunctionType):
        path = Path(value.__code__.co_filename)
        yield value.__qualname__
        # A function typed at a prompt has no file.
        yield from _sources(path) if path.is_file() else [marshal.dumps(value.__code__, 2)]
        held = (cell.cell_contents for cell in value.__closure__ or ())
        yield from _pieces([each for each in held if each is not value])
    elif dataclasses.is_dataclass(value) and not isinstance(value, type):
        yield from _pieces([getattr(value, field.name) for field in dataclasses.fields(value)])
    elif hasattr(value, "to_dict"):
        yield from _pieces(value.to_dict())
    elif isinstance(value, Mapping | set | frozenset):
        items = value.items() if isinstance(value, Mapping) else zip(value, value, strict=True)
        yield from _pieces(sorted(items, key=lambda item: ascii(item[0])))
    elif isinstance(value, list | tuple):
        yield "items", len(value)
        for each in value:
            yield from _pieces(each)
    elif hasattr(value, "__array__"):
        array = np.asarray(value)
        yield array.dtype.str, array.shape
        yield array.tolist() if array.dtype == object else hashlib.sha256(array.tobytes()).digest()
    else:
        yield value


def _stored(path: Path) -> Iterator[Any]:
    if path.is_file():
        with open(path, "rb") as file:
            yield hashlib.file_digest(file, "sha256").digest()
    for each in _files_in(path):
        status = each.stat()
        yield str(each.relative_to(path)), status.st_size, status.st_mtime_ns


def _files_in(folder: Path) -> Iterator[Path]:
    """Links to folders are followed, unless they lead back up."""
    for path in sorted(folder.iterdir()) if folder.is_dir() else ():
        if path.is_file():
            yield path
        elif path.name != "__pycache__" and not folder.resolve().is_relative_to(path.resolve()):
            yield from _files_in(path)


def _sources(start: Path) -> list[str]:
    found: dict[Path, str] = {}
    libraries, waiting = set(), [start]
    while waiting:
        path = waiting.pop()
        if path in found or not path.is_file():
            continue
        found[path], imports = _parsed(path.read_bytes())
        for level, name in imports:
            top, *rest = name.split(".")
            root = path.parents[level - 1] / top if level else _place_of(top)
            if root and root != _OURS and not level and _INSTALLED & set(root.parts):
                libraries.add(_version(top))
            elif root:
                waiting += _module_file(root, rest)
    return sorted([*found.values(), *libraries])


def _module_file(root: Path, names: list[str]) -> list[Path]:
    """The innermost module that a dotted name passes through."""
    for depth in range(len(names), -1, -1):
        place = root.joinpath(*names[:depth])
        for path in (place / "__init__.py", place.with_suffix(".py")):
            if path.is_file():
                return [path]
    return []


@functools.cache
def _parsed(source: bytes) -> tuple[str, list[tuple[int, str]]]:
    """A digest of what a module does, and what it imports, each with its leading dots."""
    tree, imports = ast.parse(source), []
    uses: collections.Counter[str] = collections.Counter()
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            imports += [(0, each.name) for each in node.names]
        elif isinstance(node, ast.ImportFrom):
            start = f"{node.module}." if node.module else ""
            imports += [(node.level, start + each.name) for each in node.names]
        elif isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
            node.value.value = ""
        elif isinstance(node, ast.Name):
            uses[node.id] += 1
        elif isinstance(node, ast.Attribute) and node.attr in ("__version__", "__file__"):
            uses[getattr(node.value, "id", "")] -= 1
    # To ask for a package's version or place is not to run it.
    imports = [each for each in imports if uses.get(each[1]) != 0 and "__version__" not in each[1]]
    return hashlib.sha256(ascii(ast.dump(tree)).encode()).hexdigest(), imports


def _place_of(name: str) -> Path | None:
    """Where a top-level module lies, without its suffix. Nothing is imported."""
    if name in sys.stdlib_module_names:
        return None
    try:
        spec = importlib.util.find_spec(name)
    except ValueError:
        return None
    if spec and spec.submodule_search_locations:
        return Path(next(iter(spec.submodule_search_locations))).resolve()
    return Path(spec.origin).with_suffix("") if spec and spec.origin else None


@functools.cache
def _version(name: str) -> str:
    try:
        return f"{name} {importlib.metadata.version(name)}"
    except importlib.metadata.PackageNotFoundError:
        return name
