"""Compressed files, known by their first bytes, and the limit on what one may unpack to."""

import bz2
import contextlib
import gzip
import lzma
import re
import struct
import sys
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from seisjax.errors import InputError, first_line

if sys.version_info >= (3, 14):
    import tarfile
    import zipfile

    from compression import zstd
else:
    from backports import zstd
    from backports.zstd import tarfile, zipfile

MAX_UNPACKED_BYTES = 2**31
MAGIC_BYTES = 10
# zipfile raises RuntimeError for a password and for a compression that it lacks.
READ_ERRORS = (
    *(OSError, EOFError, RuntimeError, UnicodeError, OverflowError, struct.error),
    *(zlib.error, lzma.LZMAError, zstd.ZstdError, zipfile.BadZipFile, tarfile.TarError),
)
_PACKERS: tuple[tuple[re.Pattern[bytes], Any], ...] = (
    (re.compile(rb"\x1f\x8b\x08"), gzip),
    (re.compile(rb"BZh[1-9](1AY&SY|\x17rE8P\x90)"), bz2),
    (re.compile(rb"\xfd7zXZ\0"), lzma),
    (re.compile(rb"\x28\xb5\x2f\xfd"), zstd),
)


def packer_of(magic: bytes) -> Any:
    """The module that unpacks a file with these first bytes, or None."""
    return next((module for pattern, module in _PACKERS if pattern.match(magic)), None)


@contextlib.contextmanager
def unpacking(file: IO[bytes]) -> Iterator[Any]:
    """The file's content from its start, unpacked as it is read."""
    packer = packer_of(file.read(MAGIC_BYTES))
    file.seek(0)
    with packer.open(file, "rb") if packer else contextlib.nullcontext(file) as unpacked:
        yield unpacked


@contextlib.contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turns a failure to read or unpack into an InputError that names the file."""
    try:
        yield
    except READ_ERRORS as error:
        cause = getattr(error, "strerror", None) or first_line(error)
        raise InputError(f"{path}: cannot be read ({cause})") from None


def check_size(path: Path, size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise InputError(f"{path}: over the limit of {MAX_UNPACKED_BYTES:,} bytes unpacked")
