"""`label`: starts the labelling page."""

import collections
import functools
import getpass
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import obspy

from seisjax.errors import InputError, UsageError
from seisjax.io.events.data import EventData, open_event_folder, open_stream
from seisjax.io.events.folders import find_event_folders
from seisjax.io.file_kinds import file_kind
from seisjax.io.files import find_files
from seisjax.io.stores.label_store import LabelStore
from seisjax.io.stores.outputs import PathLike
from seisjax.io.tables import TableSource
from seisjax.io.waveforms.continuous import Source, paths_of
from seisjax.io.waveforms.segments import cut_segments
from seisjax.tasks.label.candidates import Candidates
from seisjax.tasks.label.predictors import load_predictor
from seisjax.tasks.label.queue import LabelQueue
from seisjax.tasks.label.segments import SegmentCandidates
from seisjax.tasks.label.server import LabellingPage, create_app
from seisjax.tasks.label.windows import WindowCandidates
from seisjax.tasks.screen import model as scoring
from seisjax.tasks.screen.kinds import ARTIFACT_KINDS
from seisjax.tasks.select.model import ClassChoice, load_scorers

_VERDICT_KEYS = {"g": "good", "b": "bad", "u": "unsure"}
_CLASS_KEYS = "1234567890qwertasdfg"


def label(
    source: Source,
    labels: PathLike = "labels.sqlite",
    *,
    job: str | None = None,
    order: str = "random",
    model: PathLike = "default",
    prediction: bool = True,
    labeller: str | None = None,
    classes: Sequence[str] | None = None,
    segments: TableSource | None = None,
    window_s: float | None = None,
    step_s: float | None = None,
    before_s: float | None = None,
    after_s: float | None = None,
    independent_files: bool = False,
    low_corner_hz: float | None = None,
    high_corner_hz: float | None = None,
    inventory: Any = None,
    event: Any = None,
    wave_classes: ClassChoice = None,
    port: int = 0,
    seed: int = 0,
) -> LabellingPage:
    """Serves the page in the background until it is closed. See docs/label.md for the options."""
    if job not in (None, "select", "screen") or order not in ("random", "uncertain"):
        raise UsageError("job must be select or screen, and order random or uncertain")
    cuts = classes is not None or segments is not None or window_s is not None
    if job == "select" and cuts:
        raise UsageError("--classes, --segments and --window_s are for segments, not --job=select")
    scoring.check_band(low_corner_hz or 0.0, high_corner_hz or 0.0)
    source, _ = paths_of(source)
    if job is None:
        job = "select" if not cuts and (event or wave_classes or _holds_event(source)) else "screen"
    keys = _keys(job, classes)
    candidates: Candidates
    if job == "select":
        windows = WindowCandidates(
            _event_openers(source, inventory, event), load_scorers(model, wave_classes)
        )
        candidates, reasons = windows, windows.reasons
    else:
        predictor = load_predictor(model, for_classes=classes is not None)
        cut = cut_segments(
            source,
            table=segments,
            window_s=window_s,
            step_s=step_s,
            before_s=predictor.window_s[0] if before_s is None else before_s,
            after_s=predictor.window_s[1] if after_s is None else after_s,
            independent_files=independent_files,
        )
        corners_hz = low_corner_hz, high_corner_hz
        candidates = SegmentCandidates(cut, predictor, corners_hz, Path(labels).absolute().parent)
        reasons = [segment.reason for segment in cut]
    if not candidates.items:
        commonest = collections.Counter(reasons).most_common(1)
        raise InputError(f"nothing to label ({commonest[0][0] if commonest else 'no data'})")
    # A model that cannot score these items should fail here, not in the page.
    candidates.view(0)
    store = LabelStore(labels, create=True)
    sequence = np.random.default_rng(seed).permutation(len(candidates.items))
    if order == "uncertain":
        sequence = sequence[np.argsort(candidates.margins()[sequence], kind="stable")]
    queue = LabelQueue(candidates, sequence.tolist(), store, labeller or _login_name())
    description = f"{len(sequence):,} {candidates.kind}s"
    return LabellingPage(create_app(queue, keys, prediction), port, description)


def _keys(job: str, classes: Sequence[str] | None) -> dict[str, str]:
    if job == "select":
        return _VERDICT_KEYS
    if classes is None:
        return _VERDICT_KEYS | {"n": "noise"} | dict(zip(_CLASS_KEYS, ARTIFACT_KINDS, strict=False))
    names = list(dict.fromkeys(filter(None, map(str.strip, classes))))
    if not 2 <= len(names) <= len(_CLASS_KEYS):
        raise UsageError(f"--classes takes 2 to {len(_CLASS_KEYS)} names, got {len(names)}")
    return dict(zip(_CLASS_KEYS, names, strict=False)) | {"u": "unsure"}


def _holds_event(source: Source) -> bool:
    if isinstance(source, obspy.Stream | obspy.Trace):
        return False
    return any(file_kind(path).role == "events" for path in find_files(source))


def _event_openers(source: Source, inventory: Any, event: Any) -> list[Callable[[], EventData]]:
    if isinstance(source, obspy.Stream | obspy.Trace):
        return [functools.partial(open_stream, obspy.Stream() + source, inventory, event)]
    paths = [value if isinstance(value, str | Path) else None for value in (inventory, event)]
    objects = [None if isinstance(value, str | Path) else value for value in (inventory, event)]
    folders = find_event_folders(source, *paths)  # type: ignore[arg-type]
    return [functools.partial(open_event_folder, folder, *objects) for folder in folders]


def _login_name() -> str:
    try:
        return getpass.getuser()
    except (OSError, KeyError):
        raise UsageError("give --labeller, as this account has no name") from None
