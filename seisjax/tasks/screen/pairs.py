"""The paper's use: mark the correlation pairs that hold a bad segment.

The table is read twice, a piece at a time. The first pass lists the distinct segments in a scratch
database, and the second looks their scores up. So memory does not grow with the table.
"""

import collections
import contextlib
import dataclasses
import functools
import itertools
import sqlite3
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from seisjax.engine.run import Run
from seisjax.engine.segments import map_segments
from seisjax.errors import InputError, UsageError
from seisjax.io.stores.models import model_digest
from seisjax.io.stores.outputs import PathLike
from seisjax.io.tables import Table, TableWriter
from seisjax.io.tables.pairs import SIDES, read_pair_chunks, side_of
from seisjax.io.waveforms.segments import Request, Segment, SegmentFinder, requests_of, table_folder
from seisjax.signal.segment_batches import Band, check_band
from seisjax.signal.segment_features import WAVEFORM_FEATURES
from seisjax.tasks.screen.model import (
    Scores,
    describe,
    judge,
    load_screening_model,
    portable,
    score_segments,
    verdicts,
)
from seisjax.tasks.screen.paper import PaperModel
from seisjax.tasks.screen.pieces import loudest, split
from seisjax.tasks.screen.report import write_report

_SEGMENTS_AT_ONCE = 50_000
_ADDED_COLUMNS = ("score_1", "score_2", "accepted", "reason")
_SEGMENT_COLUMNS = ("file", "trace_id", "start", "end", "score", "accepted", "reason", "kind")
_KEY = "low, high, file, trace_id, start_ns, end_ns, pick_ns"
_SCHEMA = f"""
PRAGMA journal_mode = OFF;
PRAGMA synchronous = OFF;
CREATE TABLE wanted ({_KEY}, PRIMARY KEY ({_KEY})) WITHOUT ROWID;
CREATE TABLE scored ({_KEY}, score, reason, features, PRIMARY KEY ({_KEY})) WITHOUT ROWID;
"""
_LOOK_UP = f"SELECT score, reason, features FROM scored WHERE ({_KEY}) = (?, ?, ?, ?, ?, ?, ?)"


def mark_pairs(run: Run) -> pd.DataFrame:
    """Writes pairs.csv (every row of `pairs`, marked) and segments.csv. Returns the counts."""
    options, scratch = run.options, run.output / "scratch.sqlite"
    chunks = functools.partial(read_pair_chunks, options.pairs, options.pairs_table)
    try:
        with contextlib.closing(sqlite3.connect(scratch)) as database:
            marker = _Marker(database, run)
            for chunk in chunks():
                marker.list_segments(chunk)
            finder = SegmentFinder(
                options.source,
                independent_files=options.independent_files,
                folder=table_folder(options.pairs),
                overrides=run.overrides,
            )
            if not finder.channel_count:
                raise InputError("found no readable waveforms")
            marker.score(finder, run.output / "segments.csv")
            marker.mark(chunks(), run.output / "pairs.csv")
    except sqlite3.OperationalError as error:
        raise InputError(f"{run.out}: cannot write the scratch database ({error})") from None
    scratch.unlink()
    names = ("pairs", "pairs_accepted", "segments", "segments_scored")
    counts = {name: marker.counts[name] for name in names}
    if counts["segments"] and not counts["segments_scored"]:
        run.fail(f"no segment could be scored. See {run.out / 'segments.csv'}")
    run.say(
        "Accepted {pairs_accepted:,} of {pairs:,} pairs; scored {segments_scored:,} of their "
        "{segments:,} distinct segments.".format(**counts)
    )
    run.say(f"Table: {run.out / 'pairs.csv'}")
    return pd.DataFrame([counts])


class _Marker:
    def __init__(self, database: sqlite3.Connection, run: Run) -> None:
        database.executescript(_SCHEMA)
        self._database, self._run, self._name = database, run, run.options.model
        self._model = load_screening_model(self._name)
        usual = {"before_s": self._model.before_s, "after_s": self._model.after_s}
        self._window = tuple((usual | run.given(*usual)).values())
        self._threshold, self._reject_noise = run.options.threshold, run.options.reject_noise
        self.counts: collections.Counter[str] = collections.Counter()

    def list_segments(self, chunk: Table) -> None:
        self._pair_values(chunk)
        for side in SIDES:
            keys, _ = self._keys(chunk, side)
            self._database.executemany("INSERT OR IGNORE INTO wanted VALUES (?,?,?,?,?,?,?)", keys)

    def score(self, finder: SegmentFinder, path: Path) -> None:
        work = _describe_segments if self._model.pair_features else score_segments
        columns = (*_SEGMENT_COLUMNS, "low_corner", "high_corner")
        shown: list[Segment] = []
        tables = []
        with TableWriter(path, columns, time_columns=("start", "end")) as writer:
            for band, keys in self._wanted():
                segments = [_only(finder.find(Request(*key[2:])), key) for key in keys]
                found = map_segments(
                    self._run,
                    functools.partial(work, portable(self._name), band),
                    segments,
                    digest=model_digest("screen", self._name),
                    band=band,
                )
                scores = Scores(*(found[name] for name in Scores._fields))
                marks = verdicts(scores, self._threshold, self._reject_noise)
                features = [
                    row.tobytes() for row in found.get("features", np.zeros((len(keys), 0)))
                ]
                rows = zip(marks["score"].tolist(), marks["reason"].tolist(), features, strict=True)
                self._database.executemany(
                    "INSERT INTO scored VALUES (?,?,?,?,?,?,?,?,?,?)",
                    (key + row for key, row in zip(keys, rows, strict=True)),
                )
                places = ((s.file, s.trace_id, s.start_ns, s.end_ns, *band) for s in segments)
                names = (*columns[:4], *columns[-2:])
                marks["score"] = marks["score"].astype(np.float32)
                writer.append(dict(zip(names, zip(*places, strict=True), strict=True)) | marks)
                self.counts["segments"] += len(keys)
                self.counts["segments_scored"] += int((scores.problem == "").sum())
                if len(shown) < _SEGMENTS_AT_ONCE:
                    shown += segments
                    tables.append(pd.DataFrame(marks))
        if shown:
            write_report(self._run, shown, pd.concat(tables), self.counts["segments"])

    def mark(self, chunks: Iterator[Table], path: Path) -> None:
        first = next(chunks)
        added = [f"screen_{name}" if name in first else name for name in _ADDED_COLUMNS]
        names = [*first.headers, *added]
        with TableWriter(path, names) as writer:
            for chunk in itertools.chain([first], chunks):
                (score_1, why_1), (score_2, why_2) = (self._judge(chunk, side) for side in SIDES)
                accepted = (score_1 >= self._threshold) & (score_2 >= self._threshold)
                reasons = [
                    f"{a}; {b}" if a and b else a or b for a, b in zip(why_1, why_2, strict=True)
                ]
                marks = score_1.astype(np.float32), score_2.astype(np.float32), accepted, reasons
                writer.append_columns([*chunk.columns.values(), *marks])
                self.counts.update(pairs=len(chunk), pairs_accepted=int(accepted.sum()))

    def _wanted(self) -> Iterator[tuple[Band, list[tuple]]]:
        listed = self._database.execute(f"SELECT {_KEY} FROM wanted ORDER BY {_KEY}")
        for band, keys in itertools.groupby(listed, lambda key: key[:2]):
            while some := list(itertools.islice(keys, _SEGMENTS_AT_ONCE)):
                yield band, some

    def _keys(self, chunk: Table, side: int) -> tuple[list[tuple], np.ndarray]:
        """The distinct segments on one side of the pairs, and which of them each row has."""
        table = side_of(chunk, side)
        # Only the paper's features depend on the band.
        corners = ("low_corner", "high_corner") if isinstance(self._model, PaperModel) else ("", "")
        texts = zip(*table.columns.values(), *map(chunk.text, corners), strict=True)
        first_row: dict[tuple[str, ...], int] = {}
        firsts = [first_row.setdefault(cells, row) for row, cells in enumerate(texts)]
        rows, which = np.unique(np.array(firsts, int), return_inverse=True)
        low, high = (
            np.nan_to_num(chunk.numbers(name), posinf=0)[rows].tolist() for name in corners
        )
        for row, band in zip(rows, zip(low, high, strict=True), strict=True):
            try:
                check_band(*band)
            except UsageError as error:
                raise InputError(f"{chunk.where(row)}: {error}") from None
        requests = requests_of(table.take(rows.tolist()), *self._window)
        return [(a, b, *request) for a, b, request in zip(low, high, requests, strict=True)], which

    def _pair_values(self, chunk: Table) -> np.ndarray:
        names = [name.lower() for name in self._model.pair_features]
        chunk.require(*names)
        return np.array([chunk.numbers(name, required=True) for name in names]).T

    def _judge(self, chunk: Table, side: int) -> tuple[np.ndarray, Iterable[str]]:
        keys, which = self._keys(chunk, side)
        found = [self._database.execute(_LOOK_UP, key).fetchone() for key in keys]
        if None in found:
            raise InputError(f"{chunk.name} changed while it was being screened")
        scores = np.array([row[0] for row in found], float)[which]
        reasons = np.array([row[1] and f"segment {side}: {row[1]}" for row in found], object)[which]
        if self._model.pair_features and len(keys):
            features = np.array([np.frombuffer(row[2], np.float32) for row in found])[which]
            open_rows = np.isfinite(features).all(1)
            values = np.column_stack([features, np.abs(self._pair_values(chunk))])
            scores[open_rows] = self._model.judge(values[open_rows])[0]
            reasons[open_rows] = ""
            reasons[open_rows & (scores < self._threshold)] = f"segment {side}: artifact"
        return scores, reasons


def _only(found: list[Segment], key: tuple) -> Segment:
    return (
        found[0]
        if len(found) == 1
        else dataclasses.replace(Segment(*key[2:]), reason="several channels match")
    )


def _describe_segments(model: PathLike, band: Band, segments: list[Segment]) -> dict:
    """Waveform features alone, for a model whose verdict also depends on the pair."""
    loaded = load_screening_model(model)

    def loudest_piece(segment: Segment) -> tuple:
        data = segment.read()
        pieces = segment.reason or split(data, loaded.max_piece_samples, band)
        if isinstance(pieces, str):
            return pieces, band
        samples, _, pick, _ = loudest(pieces)
        return data._replace(samples=samples, valid=np.ones(len(samples), bool), pick=pick), band

    described = describe(loaded, map(loudest_piece, segments))
    features = np.full((len(segments), len(WAVEFORM_FEATURES)), np.nan, np.float32)
    if len(described.owner):
        features[described.owner] = described.features
    by_rule = judge(loaded, described._replace(owner=described.owner[:0]))
    return {**by_rule._asdict(), "features": features}
