"""Every waveform format that ObsPy knows, found at a bounded cost and never by unpickling."""

import contextlib
import functools
import glob
import io
import re
import struct
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import obspy
from obspy.core.util.base import ENTRY_POINTS
from obspy.core.util.misc import buffered_load_entry_point

from seisjax.io.files import local_file, read_bytes, read_head, unpacked_name, unpacked_size

# Reading a pickle runs whatever code is in it.
_REFUSED = {"PICKLE"}
# ObsPy's tests for these read whole lines or the whole file, so they get only its start.
_TEXT_FORMATS = {"GSE1", "SLIST", "TSPAIR", "CSS", "NNSA_KB_CORE", "PDAS", "SACXY"}
_START_BYTES = 2**16
_SAC_TEXT = re.compile(rb"(\s*[-+.\dEe]+){5}[ \t]*\r?\n")
# Where a line of a wfdisc table has the folder and the name of its data file.
_WFDISC_COLUMNS = {"CSS": (148, 213, 245), "NNSA_KB_CORE": (149, 214, 246)}


def is_sac(head: bytes) -> bool:
    """By the header's version, its number of samples and its kind of series."""
    for order in "<>" if len(head) >= 632 else "":
        (delta,), (version, _, _, samples) = (
            struct.unpack_from(f"{order}f", head),
            struct.unpack_from(f"{order}4i", head, 304),
        )
        kind, evenly = (struct.unpack_from(f"{order}i", head, at)[0] for at in (340, 420))
        if version in (6, 7) and delta > 0 and samples >= 0 and (kind, evenly) == (1, 1):
            return True
    return False


def format_of(path: Path) -> str | None:
    """ObsPy's name for the file's format. The caller holds OBSPY_LOCK."""
    size = unpacked_size(path)
    with local_file(path) as name, contextlib.ExitStack() as stack:
        start = name
        if size > _START_BYTES:
            head = read_head(path, _START_BYTES)
            start = stack.enter_context(tempfile.TemporaryDirectory()) + f"/{unpacked_name(path)}"
            Path(start).write_bytes(head[: head.rfind(b"\n") + 1])
        for format_name in ENTRY_POINTS["waveform"]:
            tested = start if format_name in _TEXT_FORMATS else name
            if format_name == "SACXY" and _SAC_TEXT.match(read_head(path, 256)):
                tested = name  # Its test counts the samples.
            with contextlib.suppress(Exception):
                if format_name not in _REFUSED and _plugin(format_name, "isFormat")(tested):
                    return format_name
    return None


def read(path: Path, format_name: str, headonly: bool) -> obspy.Stream:
    """The caller holds OBSPY_LOCK."""
    if format_name == "SAC":
        return _read_sac(path, headonly)
    # Header-only reads of other formats can miss segments (RefTek 130) or lengths.
    with local_file(path, data_files(path, format_name)) as name:
        return obspy.read(glob.escape(name), format_name, check_compression=False)


def data_files(path: Path, format_name: str) -> Iterable[str]:
    """The files that hold the samples of a header file, relative to its folder."""
    if format_name == "Q":
        yield Path(unpacked_name(path)).with_suffix(".QBN").name
    elif format_name in _WFDISC_COLUMNS:
        folder, name, end = _WFDISC_COLUMNS[format_name]
        for line in read_bytes(path).decode("latin-1").splitlines():
            yield str(Path(line[folder : name - 1].strip(), line[name:end].strip()))


def _read_sac(path: Path, headonly: bool) -> obspy.Stream:
    content = read_head(path, 632) if headonly else read_bytes(path)
    size = unpacked_size(path) if headonly else len(content)
    stream = _plugin("SAC", "readFormat")(io.BytesIO(content), headonly=headonly, fsize=False)
    stats = stream[0].stats
    # Version 7 ends with 22 of the header's values again, in double precision.
    footer = 176 * (stats.sac.get("nvhdr") == 7)
    if size - 4 * stats.npts not in (632, 632 + footer):
        raise ValueError(f"{size:,} bytes do not fit the {stats.npts:,} samples in its header")
    stats._format = "SAC"
    return stream


# Looking a plugin up costs ObsPy more than reading a small file does.
@functools.cache
def _plugin(format_name: str, function: str) -> Callable[..., Any]:
    distribution = ENTRY_POINTS["waveform"][format_name].dist.name
    return buffered_load_entry_point(distribution, f"obspy.plugin.waveform.{format_name}", function)
