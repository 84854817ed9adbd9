"""Users' labels for windows and segments, from a table or from the label store."""

import math
import os
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple, overload

from seisjax.errors import InputError, warn
from seisjax.io.stores.label_store import LabelStore, is_sqlite
from seisjax.io.tables import (
    NO_TIME,
    TRACE_ID_ALIASES,
    Table,
    TableSource,
    format_time,
    normal_name,
    parse_label,
    read_table,
)

FILE_ALIASES = ("path", "filename", "file_name", "waveform_file")
START_ALIASES = ("start_time", "begin", "window_start")
END_ALIASES = ("end_time", "stop", "window_end")
PICK_ALIASES = ("pick_time", "pick", "trigger_time", "onset", "phase_time", "arrival_time")
# Columns that hold Addair's features of a correlation pair.
PAIR_ALIASES = {
    "low_corner": ("low_corner_hz", "low_hz", "freqmin"),
    "high_corner": ("high_corner_hz", "high_hz", "freqmax"),
    "avg_delta": ("avg_delta_deg", "distance_deg"),
    "shift": ("shift_s", "lag", "lag_s"),
}

_WAVE_CLASSES = ("body", "mantle", "surface")
_ALIASES = {
    **TRACE_ID_ALIASES,
    "event": ("event_id", "event_name", "evid"),
    "wave_class": ("wave", "wave_type", "window"),
    "label": ("quality", "verdict", "class", "type", "event_type", "accepted"),
    "file": FILE_ALIASES,
    "start": START_ALIASES,
    "end": END_ALIASES,
    "time": PICK_ALIASES,
    "kind": ("artifact_kind",),
    **PAIR_ALIASES,
}


class WindowLabel(NamedTuple):
    """`label` is good, bad or unsure. An empty `event` or `wave_class` was not given."""

    event: str
    trace_id: str
    wave_class: str
    label: str


class SegmentLabel(NamedTuple):
    """`label` is any class in lower case, and `kind` is the kind of artifact, if given.

    `file` is as the user wrote it. What was not given is empty, or `NO_TIME`.
    `pair_values` are the columns in `PAIR_ALIASES`, None where not given.
    """

    file: str
    trace_id: str
    start_ns: int
    end_ns: int
    label: str
    kind: str
    event: str
    where: str
    pick_ns: int = NO_TIME
    pair_values: tuple[float | None, ...] = (None,) * len(PAIR_ALIASES)


@overload
def read_labels(source: TableSource, kind: Literal["window"] = ...) -> list[WindowLabel]: ...
@overload
def read_labels(source: TableSource, kind: Literal["segment"]) -> list[SegmentLabel]: ...
def read_labels(
    source: TableSource, kind: str = "window"
) -> list[WindowLabel] | list[SegmentLabel]:
    """Reads a table, a DataFrame or a label store. Each item comes once.

    Rows that disagree about an item make it unsure, with a warning.
    """
    table = _label_table(source, kind)
    if not len(table):
        raise InputError(f"{table.name} holds no {kind} labels")
    return _window_labels(table) if kind == "window" else _segment_labels(table)


def require_both_classes(labels: Iterable[str], source: object = "the labels") -> None:
    """Raises InputError unless both `good` and `bad` occur."""
    missing = sorted({"good", "bad"} - set(labels))
    if missing:
        name = source if isinstance(source, str | os.PathLike) else "the labels"
        raise InputError(
            f"{name}: no usable example is labelled {' or '.join(missing)}; both classes are needed"
        )


def _label_table(source: TableSource, kind: str) -> Table:
    if not (isinstance(source, str | os.PathLike) and is_sqlite(source)):
        return read_table(source, required=["label"], aliases=_ALIASES)
    answers = list(LabelStore(source).answers(kind).values())
    columns = {
        name: [getattr(answer.item, name) for answer in answers]
        for name in ("event", "trace_id", "wave_class", "file")
    }
    for name, field in (("start", "start_ns"), ("end", "end_ns"), ("time", "pick_ns")):
        times = [getattr(answer.item, field) for answer in answers]
        columns[name] = ["" if time is None else format_time(time) for time in times]
    columns["label"] = [answer.label for answer in answers]
    return Table(str(source), columns, tuple(columns), [answer.row_id for answer in answers])


def _window_labels(table: Table) -> list[WindowLabel]:
    wave_classes = table.parse("wave_class", _parse_wave_class)
    items = list(zip(table.text("event"), _trace_ids(table), wave_classes, strict=True))
    agreed = _agreed_labels(table, items, table.labels())
    return [WindowLabel(*items[row], label) for row, label in agreed.items()]


def _segment_labels(table: Table) -> list[SegmentLabel]:
    trace_ids = _trace_ids(table, unless=table.text("file"))
    if "start" not in table and "file" not in table:
        table = table.with_whole_times()
    starts, ends = (table.times_ns(name, required=False).tolist() for name in ("start", "end"))
    for row, (start, end) in enumerate(zip(starts, ends, strict=True)):
        if end != NO_TIME and end < start:
            raise InputError(f"{table.where(row)}: the end comes before the start")
    picks = table.times_ns("time", required=False).tolist()
    numbers = zip(*(table.numbers(name).tolist() for name in PAIR_ALIASES), strict=True)
    pair_values = [tuple(n if math.isfinite(n) else None for n in row) for row in numbers]
    items = list(zip(table.text("file"), trace_ids, starts, ends, picks, pair_values, strict=True))
    kinds, events = table.parse("kind", normal_name), table.text("event")
    labels = []
    for row, label in _agreed_labels(table, items, table.parse("label", _class_name)).items():
        file, trace_id, start, end, pick, pair = items[row]
        about = (label, kinds[row], events[row], table.where(row))
        labels.append(SegmentLabel(file, trace_id, start, end, *about, pick, pair))
    return labels


def _trace_ids(table: Table, unless: Sequence[str] = ()) -> list[str]:
    """A row needs a trace id or a station, `unless` it has this other cell."""
    if "station" not in table and not any(unless):
        table.require("trace_id")
    patterns = table.trace_patterns()
    for row, pattern in enumerate(patterns):
        if not pattern and not (unless and unless[row]):
            raise InputError(f"{table.where(row)}: trace_id is empty")
    return patterns


def _agreed_labels(table: Table, items: list, labels: list[str]) -> dict[int, str]:
    """The first row of each item, with the label that its rows agree on."""
    rows_of: dict[tuple, list[int]] = {}
    for row, item in enumerate(items):
        rows_of.setdefault(item, []).append(row)
    agreed, clashes = {}, []
    for rows in rows_of.values():
        given = {labels[row] for row in rows} - {"unsure"}
        if len({_meaning(label) for label in given}) > 1:
            clashes.append(rows[-1])
            given = set()
        agreed[rows[0]] = min(given, default="unsure")
    if clashes:
        warn(
            f"{table.where(clashes[0])} disagrees with an earlier row about the same item; "
            f"{len(clashes)} such item(s) count as unsure"
        )
    return agreed


def _meaning(label: str) -> str:
    try:
        return parse_label(label)
    except ValueError:
        return label


def _class_name(text: str) -> str:
    return "_".join(unicodedata.normalize("NFC", text).casefold().split()) or "unsure"


def _parse_wave_class(text: str) -> str:
    """`Body waves` is `body`. Users' own classes keep their names."""
    name = normal_name(text)
    short = name.removesuffix("s").removesuffix("_wave")
    return short if short in _WAVE_CLASSES else name
