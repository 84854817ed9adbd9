"""An ASDF file as an archive: `QuakeML`, each station's StationXML, and each trace by its name."""

import collections
import functools
import io
import itertools
import re
from pathlib import Path
from typing import Any

import numpy as np

from seisjax.errors import InputError, first_line
from seisjax.io.archives import Archive, Extent, Member, spooled

HDF5_MAGIC = b"\x89HDF\r\n\x1a\n"

_TRACE_NAME = re.compile(r"(?P<id>.*?)__(?P<start>\d{4}-[^_]*)__(?P<end>[^_]*)__(?P<tag>.*)")
_RAW = re.compile("raw|^obs(d|erved)?$", re.IGNORECASE)
_SYNTHETIC = re.compile("syn", re.IGNORECASE)
_PROCESSED = re.compile("proc|corr|disp|veloc|accel", re.IGNORECASE)


class AsdfFile(Archive):
    def chosen(self, names: list[str]) -> tuple[list[str], list[str]]:
        """Of tags that hold the same channel at the same time, only the rawest."""
        traces = {name: match for name in names if (match := _TRACE_NAME.fullmatch(name))}
        rivals = _rivals(list(traces.values()))
        tags = sorted({match["tag"] for match in traces.values()}, key=_rank)
        used: list[str] = []
        for tag in tags:
            if not rivals[tag].intersection(used):
                used.append(tag)
        remarks = []
        if left := [tag for tag in tags if tag not in used]:
            remarks.append(
                f"several waveform tags hold the same channels; using {_some(used)} and not "
                f"{_some(left)}. --exclude='*__{used[0]}' leaves a tag out"
            )
        elif len(used) > 1:
            remarks.append(f"using the waveform tags {_some(used)}, which share no data")
        if processed := [t for t in used if _PROCESSED.search(t) and not _RAW.search(t)]:
            remarks.append(
                f"the tag {_some(processed)} suggests corrected records, and ASDF does not state "
                "their units. If they are not counts, give --units"
            )
        kept = set(used)
        return [n for n in names if n not in traces or traces[n]["tag"] in kept], remarks


def open_asdf(path: Path, extent: Extent) -> AsdfFile | None:
    """None for any other HDF5 file."""
    import h5py

    file = h5py.File(extent.open(), "r")
    if "ASDF" not in str(file.attrs.get("file_format", "")):
        return None
    archive = AsdfFile(path)
    if (events := _child(file, "QuakeML", h5py.Dataset)) is not None and events.size:
        archive.add("QuakeML", _document(events))
    stations = _child(file, "Waveforms", h5py.Group) or {}
    for code in stations:
        for name in (group := _child(stations, code, h5py.Group) or {}):
            if (item := _child(group, name, h5py.Dataset)) is None:
                archive.problems.append(f"{name} is not data that lie in this file; skipped")
            elif name == "StationXML":
                archive.add(f"{code}.StationXML".lstrip("."), _document(item))
            elif match := _TRACE_NAME.fullmatch(name):
                read = functools.partial(_trace, path / name, group, match)
                archive.add(name, _document(item)._replace(read_trace=read))
    return archive


def _child(group: Any, name: str, kind: type) -> Any:
    """Links and storage that lead to other files are not followed."""
    import h5py

    if not isinstance(group.get(name, getlink=True), h5py.HardLink):
        return None
    item = group[name]
    elsewhere = isinstance(item, h5py.Dataset) and (item.external or item.is_virtual)
    return item if isinstance(item, kind) and not elsewhere else None


def _document(item: Any) -> Member:
    # An open HDF5 data set costs far more memory than its name.
    file, name = item.file, item.name

    def opened() -> io.BytesIO:
        return io.BytesIO(np.asarray(file[name][()]).tobytes().strip(b"\0 \r\n"))

    return Member(item.nbytes, opened, lambda: spooled(opened()))


def _trace(path: Path, group: Any, name: re.Match[str], headonly: bool) -> Any:
    import obspy  # Every reader of files imports this module, and ObsPy is slow to import.

    try:
        item = group[name.string]
        if item.ndim != 1:
            raise ValueError(f"expected one row of samples, got shape {item.shape}")
        network, *station, location, channel = name["id"].split(".")
        header = {
            "network": network,
            "station": ".".join(station),
            "location": location,
            "channel": channel,
            "starttime": obspy.UTCDateTime(ns=int(np.ravel(item.attrs["starttime"])[0])),
            "sampling_rate": float(np.ravel(item.attrs["sampling_rate"])[0]),
            "npts": len(item),
        }
        if headonly:
            return obspy.Trace(header=header)
        samples, fill = item[()], item.attrs.get("mask")
    except (KeyError, ValueError, TypeError, IndexError, OverflowError, OSError) as error:
        raise InputError(f"{path}: cannot be read ({first_line(error)})") from None
    # The attribute is the value that stands for a gap, or False.
    if fill is not None and np.asarray(fill).dtype.kind in "iuf":
        samples = np.ma.masked_equal(samples, np.ravel(fill)[0])
    return obspy.Trace(samples, header)


def _rivals(traces: list[re.Match[str]]) -> dict[str, set[str]]:
    """For each tag, the others that overlap it on a sensor. ISO times sort as text."""
    rivals: dict[str, set[str]] = collections.defaultdict(set)
    ordered = sorted(traces, key=lambda trace: (_place(trace), trace["start"]))
    for _, together in itertools.groupby(ordered, _place):
        latest: dict[str, re.Match[str]] = {}
        for trace in together:
            tag = trace["tag"]
            for other in latest.values():
                if other["tag"] != tag and _same_motion(trace, other):
                    rivals[tag].add(other["tag"])
                    rivals[other["tag"]].add(tag)
            latest = {k: v for k, v in latest.items() if v["end"] > trace["start"]}
            key = f"{trace['id']} {tag}"
            latest[key] = max(latest.get(key, trace), trace, key=lambda each: each["end"])
    return rivals


def _place(trace: re.Match[str]) -> str:
    return trace["id"].rsplit(".", 2)[0]


def _same_motion(later: re.Match[str], earlier: re.Match[str]) -> bool:
    """A rotated or simulated copy has other channel codes, so there the tags tell."""
    same_kind = _rank(later["tag"])[:2] == _rank(earlier["tag"])[:2]
    return earlier["end"] > later["start"] and (later["id"] == earlier["id"] or not same_kind)


def _rank(tag: str) -> tuple[bool, bool, bool, str]:
    raw = bool(_RAW.search(tag))
    return bool(_SYNTHETIC.search(tag)), bool(_PROCESSED.search(tag)) and not raw, not raw, tag


def _some(tags: list[str]) -> str:
    return ", ".join(tags[:4]) + (f" and {len(tags) - 4} more" if tags[4:] else "")
