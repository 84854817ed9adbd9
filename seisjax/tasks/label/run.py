"""`label`: starts the labelling page."""

import collections
import contextlib
import getpass
import webbrowser
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from seisjax.engine.events import event_units
from seisjax.engine.run import Run
from seisjax.engine.segments import segments_of
from seisjax.errors import InputError, UsageError
from seisjax.io.file_kinds import file_kind
from seisjax.io.files import find_files
from seisjax.io.stores.label_store import LabelStore
from seisjax.io.stores.pick_store import DONE, UNSURE, PickStore
from seisjax.io.waveforms.continuous import paths_of
from seisjax.signal.segment_batches import check_band
from seisjax.tasks.classify.api import preview_classify
from seisjax.tasks.label.candidates import Candidates, Preview
from seisjax.tasks.label.queue import LabelQueue
from seisjax.tasks.label.records import AROUND_S, RecordCandidates, windows_around, windows_of
from seisjax.tasks.label.segments import SegmentCandidates
from seisjax.tasks.label.server import LabellingPage, create_app
from seisjax.tasks.label.windows import WindowCandidates
from seisjax.tasks.pick.api import preview_pick
from seisjax.tasks.screen.api import preview_screen
from seisjax.tasks.select.api import preview_select

_VERDICT_KEYS = {"g": "good", "b": "bad", "u": "unsure"}
_CLASS_KEYS = "1234567890qwertasdfg"


def serve(run: Run) -> LabellingPage:
    """The command serves the page until Ctrl-C. Python gets it back at once."""
    options = run.options
    job, keys, preview = _job(run), _VERDICT_KEYS, None
    if job == "pick":
        keys = {"enter": DONE, "u": UNSURE}
    elif job == "screen":
        preview = (preview_screen if options.classes is None else preview_classify)(options.model)
        keys = _keys(options.classes, preview)
    candidates = _candidates(run, job, preview)
    store = (PickStore if job == "pick" else LabelStore)(options.labels, create=True)
    sequence = np.random.default_rng(options.seed).permutation(len(candidates.items))
    if options.order == "uncertain":
        sequence = sequence[np.argsort(candidates.margins()[sequence], kind="stable")]
    queue = LabelQueue(candidates, sequence.tolist(), store, options.labeller or _login_name())
    description = f"{len(sequence):,} {candidates.kind}s"
    page = LabellingPage(create_app(queue, keys, options.prediction), options.port, description)
    if run.on_command_line:
        print(f"Labelling {description} into {options.labels} at {page.url}", flush=True)
    if run.on_command_line if options.browser is None else options.browser:
        webbrowser.open(page.url)
    if run.on_command_line:
        with page, contextlib.suppress(KeyboardInterrupt):
            page.wait()
    return page


def _job(run: Run) -> str:
    job, cuts = run.options.job, run.given("classes", "segments", "window_s")
    if job == "select" and cuts:
        raise UsageError("--classes, --segments and --window_s are for segments, not --job=select")
    if job == "pick" and (others := run.given("classes", "event", "wave_classes", "config")):
        raise UsageError(f"--{next(iter(others))} does not go with --job=pick")
    if job or cuts:
        return job or "screen"
    is_event = run.given("event", "wave_classes", "config") or _holds_event(run)
    return "select" if is_event else "screen"


def _candidates(run: Run, job: str, preview: Preview | None) -> Candidates:
    options = run.options
    corners_hz = options.low_corner_hz, options.high_corner_hz
    check_band(corners_hz[0] or 0.0, corners_hz[1] or 0.0)
    candidates: Candidates
    folder = Path(options.labels).absolute().parent
    if job == "pick":
        picker, reasons = preview_pick(options.model), ["no record is over a second long"]
        records = picker.records(run)
        if options.segments is None:
            pieces = windows_of(records, options.window_s, options.step_s)
        else:
            cut = segments_of(run, *AROUND_S)
            pieces, reasons = windows_around(records, cut), [segment.reason for segment in cut]
        candidates = RecordCandidates(pieces, picker, corners_hz, folder)
    elif preview is None:
        openers = [unit.payload for unit in event_units(run, options.source)]
        windows = WindowCandidates(openers, preview_select(options))
        candidates, reasons = windows, windows.reasons
    else:
        cut = segments_of(run, *preview.window_s)
        candidates = SegmentCandidates(cut, preview, corners_hz, folder)
        reasons = [segment.reason for segment in cut]
    if not candidates.items:
        commonest = collections.Counter(reasons).most_common(1)
        raise InputError(f"nothing to label ({commonest[0][0] if commonest else 'no data'})")
    # A model that cannot score these items should fail here, not in the page.
    candidates.view(0)
    return candidates


def _keys(classes: Sequence[str] | None, preview: Preview) -> dict[str, str]:
    if classes is None:
        return _VERDICT_KEYS | {"n": "noise"} | dict(zip(_CLASS_KEYS, preview.labels, strict=False))
    names = list(dict.fromkeys(filter(None, map(str.strip, classes))))
    if not 2 <= len(names) <= len(_CLASS_KEYS):
        raise UsageError(f"--classes takes 2 to {len(_CLASS_KEYS)} names, got {len(names)}")
    return dict(zip(_CLASS_KEYS, names, strict=False)) | {"u": "unsure"}


def _holds_event(run: Run) -> bool:
    files = find_files(paths_of(run.options.source)[1], run.overrides)
    return any(file_kind(path).role == "events" for path in files)


def _login_name() -> str:
    try:
        return getpass.getuser()
    except (OSError, KeyError):
        raise UsageError("give --labeller, as this account has no name") from None
