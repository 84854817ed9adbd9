"""`search`: the nearest waveforms in an encoded archive."""

import difflib
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import numpy as np
from numpy.typing import ArrayLike

from seisjax.engine.run import Run
from seisjax.errors import InputError, UsageError
from seisjax.io.stores.encodings import ENCODINGS_FILE, read_encodings
from seisjax.io.stores.outputs import PathLike
from seisjax.learn.neighbours import nearest_codes, nearest_decodings
from seisjax.learn.subspaces import Subspaces
from seisjax.signal.wave_classes import SURFACE
from seisjax.tasks.encode.model import MODEL_SUBFOLDER, Encoder, load_encoder

if TYPE_CHECKING:
    import pandas as pd

COLUMNS = ("rank", "event", "trace_id", "difference", "correlation", "row")
# So many more than were asked for are found by their codes, and then ranked by their waveforms.
_SHORTLIST_MARGIN = 200
_EVENTS_NAMED = 5


class Query(NamedTuple):
    name: str
    encoding: np.ndarray
    waveform: np.ndarray | None
    row: int | None = None


class WaveformIndex:
    """An encoded archive held ready for many searches. Only the codes are kept in memory."""

    def __init__(self, arrays: Mapping[str, np.ndarray], encoder: Encoder | None = None) -> None:
        """`arrays` has those of `encodings.npz`; `event`, `trace_id` and `encoding` will do."""
        width = arrays["encoding"].shape[1]
        if not len(arrays["encoding"]):
            raise InputError("the index holds no encodings")
        if encoder and encoder.code_size != width:
            raise InputError(f"the codes have {width} numbers and their model {encoder.code_size}")
        samples = encoder.wave_class.sample_count if encoder else None
        if samples and "waveform" in arrays and arrays["waveform"].shape[1] != samples:
            raise InputError(f"the index's waveforms do not have their model's {samples} samples")
        self.arrays, self.encoder = arrays, encoder
        self._encodings = jax.device_put(np.asarray(arrays["encoding"], np.float32))

    @classmethod
    def open(cls, index: PathLike) -> "WaveformIndex":
        """Opens a result folder of `encode`, or its `encodings.npz`."""
        path = Path(index) / ENCODINGS_FILE if Path(index).is_dir() else Path(index)
        if not path.is_file():
            raise InputError(f"{path}: no such file. `seisjax encode` makes an index.")
        model = path.parent / MODEL_SUBFOLDER
        has_model = path.name == ENCODINGS_FILE and model.is_dir()
        return cls(read_encodings(path), load_encoder(model) if has_model else None)

    def __len__(self) -> int:
        return len(self._encodings)

    def query(self, like: "str | int | ArrayLike") -> Query:
        """From `TRACE_ID`, `EVENT/TRACE_ID`, a row's number, or a window's samples."""
        if isinstance(like, str | int | np.integer):
            row = self._find(like) if isinstance(like, str) else int(like)
            if not 0 <= row < len(self):
                raise InputError(f"expected a row from 0 to {len(self) - 1}, got {row}")
            name = f"{self.arrays['event'][row]}/{self.arrays['trace_id'][row]}"
            waveforms = self.waveforms(np.array([row]))
            waveform = None if waveforms is None else waveforms[0]
            return Query(name, np.asarray(self.arrays["encoding"][row], np.float32), waveform, row)
        if self.encoder is None:
            raise InputError("a search by samples needs the model folder that `encode` wrote")
        encoded = self.encoder.encode(like)
        if encoded.error.shape != (1,) or np.isnan(encoded.error[0]):
            raise InputError("expected one window of finite samples that are not all zero")
        return Query("the given window", encoded.encoding[0], encoded.waveform[0])

    def waveforms(self, rows: np.ndarray) -> np.ndarray | None:
        """As stored; else as decoded; None if the index has neither waveforms nor a model."""
        if "waveform" in self.arrays:
            return np.asarray(self.arrays["waveform"][rows], np.float32)
        return self.encoder.decode(self.arrays["encoding"][rows]) if self.encoder else None

    def nearest(self, query: Query, count: int = 10, *, rerank: bool = True) -> dict[str, Any]:
        """The columns of `neighbours.csv`. Without `rerank` the codes alone decide."""
        if count < 1:
            raise UsageError(f"expected a count of one or more, got {count}")
        difference, rows = self._shortlist(query, min(count + _SHORTLIST_MARGIN, len(self)))
        keep = np.isfinite(difference) & (rows != query.row)
        difference, rows = difference[keep], rows[keep]
        correlation = np.full(len(rows), np.nan, np.float32)
        if query.waveform is not None and (waveforms := self.waveforms(rows)) is not None:
            lengths = np.linalg.norm(waveforms, axis=1) * np.linalg.norm(query.waveform)
            correlation = np.clip(waveforms @ query.waveform / np.maximum(lengths, 1e-30), -1, 1)
            if rerank:
                difference = 0.5 * np.sum((waveforms - query.waveform) ** 2, axis=1)
        order = np.lexsort((rows, difference))[:count]
        return {
            "rank": list(range(1, len(order) + 1)),
            "event": self.arrays["event"][rows[order]].tolist(),
            "trace_id": self.arrays["trace_id"][rows[order]].tolist(),
            "difference": difference[order],
            "correlation": correlation[order],
            "row": rows[order].tolist(),
        }

    def _shortlist(self, query: Query, count: int) -> tuple[np.ndarray, np.ndarray]:
        if self.encoder and isinstance(self.encoder.weights, Subspaces):
            found = nearest_decodings(self.encoder.weights, self._encodings, query.waveform, count)
        else:
            found = nearest_codes(self._encodings, query.encoding, count)
        return np.asarray(found[0]), np.asarray(found[1])

    def _find(self, like: str) -> int:
        event, _, trace_id = like.strip().rpartition("/")
        trace_ids = self.arrays["trace_id"]
        rows = np.flatnonzero(trace_ids == trace_id)
        if not len(rows):
            rows = np.flatnonzero(trace_ids == trace_id.upper())
        if not len(rows):
            close = difflib.get_close_matches(trace_id, set(trace_ids[:20000].tolist()), n=1)
            hint = f"Did you mean {close[0]}?" if close else "Expected NET.STA.LOC.CHA."
            raise InputError(
                f"no trace {trace_id!r} in the index. {hint} "
                "traces.csv gives the reason for each channel that was not encoded."
            )
        events = self.arrays["event"][rows]
        matching = rows[events == event] if event else rows
        if len(matching) == 1 or (event and len(matching)):
            return int(matching[0])
        names = ", ".join(events[:_EVENTS_NAMED]) + (", ..." if len(rows) > _EVENTS_NAMED else "")
        problem = f"is not in event {event!r}" if event else f"is in {len(rows)} events"
        raise InputError(f"{trace_id} {problem}. Give EVENT/{trace_id}, with one of: {names}")


def find_neighbours(run: Run) -> "pd.DataFrame":
    import pandas as pd

    index = run.options.index
    opened = index if isinstance(index, WaveformIndex) else WaveformIndex.open(index)
    query = opened.query(run.options.like)
    found = opened.nearest(query, run.options.count)
    if run.folder:
        run.write("neighbours.csv", found, COLUMNS)
        _plot(run.folder / "neighbours.png", opened, query, found)
        run.facts["like"] = query.name
    table = pd.DataFrame(found)
    if run.on_command_line:
        text = table.to_string(index=False, na_rep="", float_format="{:.4g}".format)
        run.say(text if len(table) else "The index holds no other waveform.")
    return table


def _plot(path: Path, index: WaveformIndex, query: Query, found: Mapping[str, Any]) -> None:
    from seisjax.report.neighbours import neighbours_figure

    rows = np.array(found["row"], int)
    waveforms = index.waveforms(rows)
    if waveforms is None or query.waveform is None:
        figure = neighbours_figure(
            query.name, query.encoding, index.arrays["encoding"][rows], found
        )
    else:
        interval_s = (index.encoder.wave_class if index.encoder else SURFACE).sample_interval_s
        figure = neighbours_figure(query.name, query.waveform, waveforms, found, interval_s)
    figure.savefig(path)
