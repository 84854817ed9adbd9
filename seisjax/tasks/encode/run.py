"""`encode` over events, with one in memory at a time."""

import collections
import functools
import shutil
from pathlib import Path

import numpy as np
import pandas as pd

from seisjax.engine.events import map_events
from seisjax.engine.parallel import Columns, join_columns, read_columns
from seisjax.engine.run import Run
from seisjax.engine.windows import Windows, window_batches
from seisjax.errors import UsageError
from seisjax.io.events.data import EventData
from seisjax.io.stores.encodings import ENCODINGS_FILE, join_pieces, write_piece
from seisjax.io.stores.models import model_digest
from seisjax.io.tables import TableWriter
from seisjax.tasks.encode.model import JOB, MODEL_SUBFOLDER, Encoder, encoder_folder, load_encoder

COLUMNS = (
    "event",
    "trace_id",
    "wave_class",
    "distance_deg",
    "score",
    "accepted",
    "reason",
    "notes",
    "error",
    "scale_m",
)
POOR_FIT = "unlike the training waveforms"
_MATRICES = ("encoding", "waveform", "reconstruction")


def encode_events(run: Run) -> pd.DataFrame | None:
    model = run.options.model
    encoder = _with_threshold(load_encoder(model), run.options.threshold)
    source = None if isinstance(model, Encoder) else encoder_folder(model)
    run.facts |= {
        "model_digest": source and model_digest(JOB, source),
        "threshold": encoder.threshold,
    }
    work = functools.partial(_encode_event, encoder)
    parts = map_events(run, work, run.options.stream, **run.facts)
    if run.folder:
        join_pieces(run.folder / ENCODINGS_FILE, [part / ENCODINGS_FILE for part in parts])
        _write_table(run, parts)
        _copy_model(encoder, source, run.folder / MODEL_SUBFOLDER)
    return None if run.on_command_line else pd.concat(map(_table, parts), ignore_index=True)


def _rows(event: str, windows: Windows, encoder: Encoder) -> Columns:
    encoded = encoder.encode(windows.samples)
    reason = windows.reason.copy()
    reason[windows.usable & np.isnan(encoded.error)] = "nothing in the pass band"
    reason[encoded.error > encoder.threshold] = POOR_FIT
    return {
        "event": np.array([event] * len(windows), str),
        "trace_id": np.array(windows.trace_id.tolist(), str),
        "wave_class": np.array([windows.wave_class.name] * len(windows), str),
        "distance_deg": windows.distance_deg.round(3),
        "score": encoder.score(encoded.error).astype(np.float32),
        "accepted": encoded.error <= encoder.threshold,
        "reason": np.array(reason.tolist(), str),
        "notes": np.array(windows.notes.tolist(), str),
        "error": encoded.error,
        "scale_m": np.where(encoded.scale > 0, encoded.scale, np.nan),
        **{name: getattr(encoded, name) for name in _MATRICES},
    }


def _with_threshold(encoder: Encoder, threshold: float | None) -> Encoder:
    if threshold is None:
        return encoder
    if not 0 < threshold < np.inf:
        raise UsageError(f"expected a threshold above zero, got {threshold}")
    return Encoder(encoder.weights, float(threshold), encoder.wave_class)


def _encode_event(encoder: Encoder, data: EventData, part: Path) -> Columns:
    name, batches = encoder.wave_class.name, window_batches(data, [encoder.wave_class])
    rows = join_columns([_rows(data.name, batch[name], encoder) for batch in batches])
    encoded = {name: column[np.isfinite(rows["error"])] for name, column in rows.items()}
    write_piece(part / ENCODINGS_FILE, encoded | {"scale": encoded["scale_m"]})
    return {name: rows[name] for name in COLUMNS}


def _table(part: Path) -> pd.DataFrame:
    table = pd.DataFrame(read_columns(part))
    encoded = table.index[np.isfinite(table["error"])]
    with np.load(part / ENCODINGS_FILE) as stored:
        for name in _MATRICES:
            by_row = dict(zip(encoded, stored[name], strict=True))
            table[name] = pd.Series([by_row.get(row) for row in table.index], dtype=object)
    return table


def _copy_model(encoder: Encoder, source: Path | None, folder: Path) -> None:
    if source is None:
        return encoder.save(folder, "# Waveform encoder\n", {})
    folder.mkdir()
    for name in ("model.json", "weights.npz", "card.md"):
        if (source / name).is_file():
            shutil.copyfile(source / name, folder / name)


def _write_table(run: Run, parts: list[Path]) -> None:
    counts, reasons = np.zeros(3, int), collections.Counter[str]()
    with TableWriter(run.output / "traces.csv", COLUMNS) as table:
        for rows in map(read_columns, parts):
            table.append({n: c if c.dtype.kind == "f" else c.tolist() for n, c in rows.items()})
            counts += len(rows["error"]), np.isfinite(rows["error"]).sum(), rows["accepted"].sum()
            reasons.update(filter(None, rows["reason"].tolist()))
    (traces, encoded, accepted), see = counts.tolist(), f"See {run.out / 'traces.csv'}"
    if not encoded:
        cause = reasons.most_common(1)[0][0] if reasons else "no waveforms could be read"
        return run.fail(f"nothing could be encoded ({cause}). {see}")
    run.say(
        f"Encoded {encoded:,} of {traces:,} channels; {accepted:,} are within the error threshold. "
        + see
    )
