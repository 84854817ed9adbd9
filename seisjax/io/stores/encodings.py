"""`encodings.npz`: written a piece at a time, and read without loading the waveforms."""

import struct
import zipfile
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from seisjax.errors import InputError, first_line

ENCODINGS_FILE = "encodings.npz"
ENCODINGS_FORMAT_VERSION = 1
ARRAYS = ("event", "trace_id", "waveform", "scale", "encoding", "reconstruction", "error")
_REQUIRED = ("event", "trace_id", "encoding")
_ZIP_HEADER_BYTES = 30


def write_piece(path: Path, arrays: Mapping[str, np.ndarray]) -> None:
    np.savez(path, allow_pickle=False, **{name: arrays[name] for name in ARRAYS})


def join_pieces(path: Path, pieces: Sequence[Path]) -> None:
    """Writes the pieces' rows as one uncompressed file, with one piece in memory at a time."""
    with zipfile.ZipFile(path, "w") as archive:
        with archive.open("format_version.npy", "w") as file:
            np.save(file, ENCODINGS_FORMAT_VERSION)
        for name in ARRAYS:
            layouts = [(each.shape, each.dtype) for each in (_map(p, name) for p in pieces)]
            dtype = max((dtype for _, dtype in layouts), key=lambda dtype: dtype.itemsize)
            shape = (sum(shape[0] for shape, _ in layouts), *layouts[0][0][1:])
            header = {"descr": dtype.str, "fortran_order": False, "shape": shape}
            with archive.open(f"{name}.npy", "w", force_zip64=True) as file:
                np.lib.format.write_array_header_1_0(file, header)
                for piece in pieces:
                    file.write(np.ascontiguousarray(_map(piece, name), dtype).tobytes())


def read_encodings(path: Path) -> dict[str, np.ndarray]:
    """The file's arrays, mapped from the disk unless the file is compressed."""
    try:
        with zipfile.ZipFile(path) as archive:
            names = {name.removesuffix(".npy") for name in archive.namelist()}
        version = int(_map(path, "format_version")) if "format_version" in names else 1
        arrays = {name: _map(path, name) for name in ARRAYS if name in names}
    except (zipfile.BadZipFile, ValueError, TypeError, EOFError, struct.error) as error:
        raise InputError(f"{path} is not a whole encodings file: {first_line(error)}") from None
    if version != ENCODINGS_FORMAT_VERSION:
        raise InputError(
            f"{path} has format {version}, and this seisjax reads format "
            f"{ENCODINGS_FORMAT_VERSION}. Upgrade seisjax."
        )
    if missing := [name for name in _REQUIRED if name not in arrays]:
        raise InputError(f"{path} lacks the arrays {', '.join(missing)}")
    for name, array in arrays.items():
        dimensions = 2 if name in ("waveform", "encoding", "reconstruction") else 1
        kinds = "U" if name in ("event", "trace_id") else "fiu"
        rows = arrays["encoding"].shape[:1]
        if array.ndim != dimensions or array.dtype.kind not in kinds or array.shape[:1] != rows:
            raise InputError(f"{path}: did not expect {name} as {array.dtype} {array.shape}")
    return arrays


def _map(path: Path, name: str) -> np.ndarray:
    with zipfile.ZipFile(path) as archive, archive.open(f"{name}.npy") as member:
        entry = archive.getinfo(f"{name}.npy")
        if entry.compress_type == zipfile.ZIP_STORED and np.lib.format.read_magic(member) == (1, 0):
            shape, by_column, dtype = np.lib.format.read_array_header_1_0(member)
            if shape and 0 not in shape and not dtype.hasobject:
                offset = _start_of(path, entry) + member.tell()
                return np.memmap(path, dtype, "r", offset, shape, "F" if by_column else "C")
        member.seek(0)
        return np.lib.format.read_array(member, allow_pickle=False)


def _start_of(path: Path, entry: zipfile.ZipInfo) -> int:
    with open(path, "rb") as file:
        # A member's own header ends with the lengths of its name and of its extra field.
        file.seek(entry.header_offset + _ZIP_HEADER_BYTES - 4)
        return entry.header_offset + _ZIP_HEADER_BYTES + sum(struct.unpack("<HH", file.read(4)))
