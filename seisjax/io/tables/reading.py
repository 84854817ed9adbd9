"""Reading delimited text whatever its encoding, separator and title rows."""

import codecs
import contextlib
import csv
import io
import itertools
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import IO, Any

from seisjax.errors import InputError, first_line, warn
from seisjax.io.files import exists, is_packed, open_file, read_bytes
from seisjax.io.tables.cells import as_text, normal_name, unescape
from seisjax.io.tables.table import Table

# A path, a Table, a DataFrame, or a mapping of names to columns.
TableSource = Any
Aliases = Mapping[str, Iterable[str]]

_SEPARATORS = ",;\t| "
_LINES_SEARCHED_FOR_HEADER = 200
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OR_WINDOWS = "seisjax_windows_1252"


def _as_windows_1252(error: Any) -> tuple[str, int]:
    """Only the bytes that are not UTF-8, since one file may have been edited in both."""
    if error.encoding != "utf-8":
        raise error
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_OR_WINDOWS, _as_windows_1252)


def read_table(
    source: TableSource, *, required: Sequence[str] = (), aliases: Aliases | None = None
) -> Table:
    """Reads a whole table as text.

    `aliases` maps each of your column names to other names for it, best first. Case, spaces and
    punctuation in headers do not matter. `required` columns must be there.
    """
    [table] = read_table_chunks(source, required=required, aliases=aliases, chunk_rows=None)
    return table


def read_table_chunks(
    source: TableSource,
    *,
    required: Sequence[str] = (),
    aliases: Aliases | None = None,
    chunk_rows: int | None = 50_000,
) -> Iterator[Table]:
    """`read_table` in bounded memory. There is at least one chunk; one in memory comes whole."""
    known = dict.fromkeys(required, ()) | dict(aliases or {})
    if isinstance(source, str | os.PathLike):
        chunks = _read_file(Path(source), known, chunk_rows)
    else:
        chunks = iter([_from_memory(source, known)])
    for chunk in chunks:
        chunk.require(*required)
        yield chunk


def column_names(headers: Sequence[str], aliases: Aliases) -> list[str]:
    """A distinct normalised name for each header."""
    names = [normal_name(header) or f"column_{n}" for n, header in enumerate(headers, 1)]
    keys = [name.replace("_", "") for name in names]
    taken = {i for i, key in enumerate(keys) if key in {_key(name) for name in aliases}}
    for name, others in aliases.items():
        places = [keys.index(_key(name))] if _key(name) in keys else []
        places += [i for o in others for i, k in enumerate(keys) if k == _key(o) and i not in taken]
        if places:
            names[places[0]] = name
            taken.add(places[0])
    return [name if name not in names[:i] else f"{name}.{i + 1}" for i, name in enumerate(names)]


def _key(name: str) -> str:
    return normal_name(name).replace("_", "")


def _from_memory(source: Any, aliases: Aliases) -> Table:
    if isinstance(source, Table):
        names = column_names(list(source.columns), aliases)
        columns = dict(zip(names, source.columns.values(), strict=True))
        return Table(source.name, columns, source.headers, source.row_numbers, source.decimal_comma)
    if not hasattr(source, "items"):
        raise InputError(f"expected a table or its path, got {type(source).__name__}")
    headers = tuple(str(header) for header, _ in source.items())
    texts = [[as_text(value).strip() for value in column] for _, column in source.items()]
    columns = dict(zip(column_names(headers, aliases), texts, strict=True))
    return Table("the table", columns, headers, range(1, len(texts[0]) + 1 if texts else 1))


def _read_file(path: Path, aliases: Aliases, chunk_rows: int | None) -> Iterator[Table]:
    with open_text(path) as file:
        head = list(itertools.islice(file, _LINES_SEARCHED_FOR_HEADER))
        if not any(line.strip() for line in head):
            raise InputError(f"{path}: the table is empty")
        head = [_uncommented(*pair) for pair in itertools.pairwise([*head, ""])]
        separator, skipped = _find_header(head, aliases)
        reader = _reader(itertools.chain(head[skipped:], file), separator)
        headers = tuple(unescape(cell.strip()) for cell in next(reader))
        names = column_names(headers, aliases)
        for name in aliases:
            if any(other.startswith(f"{name}.") for other in names):
                raise InputError(f"{path} has two columns named {name}")
        rows = _data_rows(path, reader, headers, skipped + 2)
        chunk = list(itertools.islice(rows, chunk_rows))
        while True:
            texts = zip(*(row for _, row in chunk), strict=True) if chunk else [()] * len(names)
            columns = {name: list(column) for name, column in zip(names, texts, strict=True)}
            yield Table(str(path), columns, headers, [n for n, _ in chunk], separator == ";")
            if not (chunk := list(itertools.islice(rows, chunk_rows))):
                return


def _uncommented(line: str, below: str) -> str:
    """Between spaces, the mark in "# station latitude" would count as a column."""
    is_header = line.startswith("# ") and len(line.split()) == len(below.split()) + 1 > 3
    return line[2:] if is_header and not any(mark in below for mark in "#,;\t|") else line


def _reader(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    if separator == " ":
        lines = (line.strip() for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _data_rows(
    path: Path, reader: Iterator[list[str]], headers: tuple[str, ...], first_number: int
) -> Iterator[tuple[int, list[str]]]:
    width, header_row = len(headers), list(headers)
    for number, raw in enumerate(reader, first_number):
        row = list(map(str.strip, raw))
        joined = "".join(row)
        if not joined or (joined[0] == "#" and not any(row[1:])):
            continue
        if row[0].lstrip("\ufeff") == header_row[0] and row[1:] == header_row[1:]:
            continue  # files joined end to end repeat their header
        if "\n" in joined and any(_swallowed_rows(cell, width) for cell in raw):
            raise InputError(f"{path}, row {number}: a quote is opened and not closed")
        if len(row) != width:
            if any(row[width:]):
                raise InputError(
                    f"{path}, row {number}: {len(row)} cells under {width} headers. "
                    "Put quotes around any cell that holds the separator."
                )
            row = row[:width] + [""] * (width - len(row))
        yield number, list(map(unescape, row)) if "'" in joined else row


def _swallowed_rows(cell: str, width: int) -> bool:
    later_lines = cell.splitlines()[1:]
    return width > 1 and any(
        later_lines and all(line.count(mark) == width - 1 for line in later_lines)
        for mark in _SEPARATORS.strip(" ")
    )


def _find_header(lines: list[str], aliases: Aliases) -> tuple[str, int]:
    """The separator and line that give the most known names, or else the most columns."""
    known = {_key(spelling) for name, others in aliases.items() for spelling in (name, *others)}
    best, best_merit = (",", 0), (-1, -1, -1)
    for separator in _SEPARATORS:
        rows = [next(_reader([line], separator), []) for line in lines]
        filled = [(number, row) for number, row in enumerate(rows) if any(map(str.strip, row))]
        for place, (number, row) in enumerate(filled):
            below = [len(later) for _, later in filled[place + 1 : place + 6]]
            fits = not below or (len(row) in below and max(below) <= len(row) + 1)
            if separator == " " and any(mark in lines[number] for mark in ",;\t|"):
                continue
            if separator == " " and not fits:
                continue
            named = len(known.intersection(map(_key, row)))
            # Unnamed columns count, or a header with an empty cell would lose to its data.
            is_title = sum(map(bool, row)) == 1 and len(row) > 2
            merit = (named, int(fits and not is_title and len(row) > 1), len(row) if fits else 0)
            if merit[:2] > best_merit[:2] or (merit > best_merit and separator != best[0]):
                best, best_merit = (separator, number), merit
            if not known and place >= 20:
                break
    return best


@contextlib.contextmanager
def open_text(path: Path) -> Iterator[IO[str]]:
    if path.is_dir() or not exists(path):
        raise InputError(
            f"{path}: {'is a folder, not a table' if path.is_dir() else 'no such file'}"
        )
    try:
        with io.BytesIO(read_bytes(path)) if is_packed(path) else open_file(path) as raw:
            encoding = _find_encoding(path, raw)
            raw.seek(0)
            yield io.TextIOWrapper(raw, encoding, _OR_WINDOWS, newline="")
    except (OSError, UnicodeError, csv.Error) as error:
        raise InputError(f"{path}: cannot be read as a table ({first_line(error)})") from None


def _find_encoding(path: Path, raw: IO[bytes]) -> str:
    head = raw.read(4096)
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{path} is a spreadsheet workbook or an archive. Save the table as CSV.")
    if b"\0" in head:
        for zeros, letters, encoding in ((1, 0, "utf-16-le"), (0, 1, "utf-16-be")):
            if head[zeros::2].count(0) > len(head) / 4 and 0 not in head[letters::2]:
                return encoding
        raise InputError(f"{path} is not a text table")
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        while head:
            decoder.decode(head)
            head = raw.read(2**20)
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        warn(f"{path} is not UTF-8; read as Windows-1252. If names look wrong, save it as UTF-8.")
    return "utf-8"
