"""`encode`, into a table or into a result folder."""

import collections
import functools
import shutil
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from seisjax.engine.parallel import run_units
from seisjax.engine.windows import Windows, window_batches
from seisjax.engine.windows.units import folder_unit
from seisjax.errors import UsageError, warn
from seisjax.io.events.data import EventData, open_event_folder, open_events
from seisjax.io.events.folders import EventFolder, find_event_folders
from seisjax.io.files import as_paths
from seisjax.io.stores.encodings import ENCODINGS_FILE, join_pieces, write_piece
from seisjax.io.stores.models import model_digest
from seisjax.io.stores.outputs import PathLike, output_folder, resume_folder, write_run_record
from seisjax.io.tables import TableWriter
from seisjax.tasks.encode.model import JOB, MODEL_SUBFOLDER, Encoder, encoder_folder, load_encoder

if TYPE_CHECKING:
    import pandas as pd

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

Columns = dict[str, np.ndarray]


class Summary(NamedTuple):
    traces: int
    encoded: int
    accepted: int
    commonest_reason: str


def encode(
    stream: Any,
    inventory: Any = None,
    event: Any = None,
    *,
    model: "PathLike | Encoder" = "default",
    threshold: float | None = None,
) -> "pd.DataFrame":
    """Encodes every channel's surface-wave window, and says how well it is recovered.

    Args:
        stream: An ObsPy Stream or Trace, or paths to files, event folders or archives.
        inventory: An ObsPy Inventory or a path; by default what the folders or SAC headers hold.
        event: An ObsPy Event, Origin or Catalog, or a path; with the same default.
        model: "default", "paper", or a folder from `train_encode`.
        threshold: The largest error accepted; by default the model's.

    Returns:
        The rows of `traces.csv`, with an array in each of the columns `encoding`, `waveform` and
        `reconstruction`, or None where the channel could not be encoded.
    """
    import pandas as pd

    encoder = _with_threshold(load_encoder(model), threshold)
    rows = _join([encode_event(data, encoder) for data in open_events(stream, inventory, event)])
    table = pd.DataFrame({name: rows[name] for name in COLUMNS})
    for name in _MATRICES:
        pairs = zip(rows[name], np.isfinite(rows["error"]), strict=True)
        table[name] = pd.Series([row if encoded else None for row, encoded in pairs], dtype=object)
    return table


def encode_to_folder(
    paths: Iterable[PathLike],
    out: PathLike,
    *,
    inventory: PathLike | None = None,
    event: PathLike | None = None,
    model: PathLike = "default",
    threshold: float | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    flags: Mapping[str, Any] | None = None,
) -> Summary:
    """Writes encodings.npz, traces.csv, run.json, and the model that decodes the encodings."""
    paths, source = list(as_paths(paths)), encoder_folder(model)
    encoder, digest = _with_threshold(load_encoder(source), threshold), model_digest(JOB, source)
    inputs = [*paths, source, *(path for path in (inventory, event) if path is not None)]
    with output_folder(out, overwrite=overwrite, inputs=inputs) as staging:
        with run_units(
            functools.partial(_encode_folder, encoder),
            [folder_unit(folder) for folder in find_event_folders(paths, inventory, event)],
            settings={"model": digest, "threshold": encoder.threshold},
            resume=resume_folder(out),
            workers=workers,
            scheduler=scheduler,
            description="encode",
        ) as parts:
            join_pieces(staging / ENCODINGS_FILE, [part / ENCODINGS_FILE for part in parts])
            summary = _write_table(staging / "traces.csv", parts)
        (staging / MODEL_SUBFOLDER).mkdir()
        for name in ("model.json", "weights.npz", "card.md"):
            if (source / name).is_file():
                shutil.copyfile(source / name, staging / MODEL_SUBFOLDER / name)
        write_run_record(
            staging,
            "encode",
            flags or {},
            model=str(model),
            model_digest=digest,
            threshold=encoder.threshold,
        )
    return summary


def encode_event(data: EventData, encoder: Encoder) -> Columns:
    if data.problem:
        warn(f"{data.name}: {data.problem}")
    batches = window_batches(data, [encoder.wave_class])
    return _join([_rows(data.name, batch[encoder.wave_class.name], encoder) for batch in batches])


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


def _join(parts: list[Columns]) -> Columns:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _with_threshold(encoder: Encoder, threshold: float | None) -> Encoder:
    if threshold is None:
        return encoder
    if not 0 < threshold < np.inf:
        raise UsageError(f"expected a threshold above zero, got {threshold}")
    return Encoder(encoder.weights, float(threshold), encoder.wave_class)


def _encode_folder(encoder: Encoder, folder: EventFolder, part: Path) -> None:
    rows = encode_event(open_event_folder(folder), encoder)
    np.savez(part / "rows.npz", allow_pickle=False, **{name: rows[name] for name in COLUMNS})
    encoded = {name: column[np.isfinite(rows["error"])] for name, column in rows.items()}
    write_piece(part / ENCODINGS_FILE, encoded | {"scale": encoded["scale_m"]})


def _write_table(path: Path, parts: list[Path]) -> Summary:
    counts, reasons = np.zeros(3, int), collections.Counter[str]()
    with TableWriter(path, COLUMNS) as table:
        for part in parts:
            with np.load(part / "rows.npz") as stored:
                rows = dict(stored)
            table.append({n: c if c.dtype.kind == "f" else c.tolist() for n, c in rows.items()})
            counts += len(rows["error"]), np.isfinite(rows["error"]).sum(), rows["accepted"].sum()
            reasons.update(filter(None, rows["reason"].tolist()))
    traces, encoded, accepted = counts.tolist()
    return Summary(traces, encoded, accepted, reasons.most_common(1)[0][0] if reasons else "")
