"""The result folder of `seisjax pick`, written as the picks come."""

import collections
import heapq
import itertools
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from seisjax.augment.local_example import RATE_HZ
from seisjax.io.files import as_paths
from seisjax.io.stores.outputs import PathLike, output_folder, resume_folder, write_run_record
from seisjax.io.tables import format_time, write_table
from seisjax.io.tables.pick_outputs import write_picks
from seisjax.io.waveforms.continuous import Source
from seisjax.io.waveforms.seisbench import is_data_set
from seisjax.report.picks import PickView, write_pick_report
from seisjax.tasks.pick.api import Job, PickedPart, picked_parts
from seisjax.tasks.pick.coverage import ChannelRow, Coverage
from seisjax.tasks.pick.model import load_picker
from seisjax.tasks.pick.picker import Picker
from seisjax.tasks.pick.scanning import Part, pick_columns, picks_table, scan

_BLOCKS_PER_WRITE = 200
_VIEW_BEFORE, _VIEW_AFTER = 800, 3000


class Summary(NamedTuple):
    picks: int
    channels_used: int
    channels_unused: int


class _Tally:
    """Counts picks by sensor, and remembers the surest few for plots, spread over sensors."""

    def __init__(self, plots: int) -> None:
        self.counts: dict[str, collections.Counter[str]] = collections.defaultdict(
            collections.Counter
        )
        self.best: list[tuple[float, float, int, int, Part]] = []
        self._plots = plots
        self._serial = itertools.count()

    def add(self, picked: PickedPart) -> None:
        part, columns = picked
        counts = self.counts[f"{part.station}.{part.channel_prefix}"]
        first_of_sensor = not counts
        counts.update(columns["phase"])
        if columns["time"]:
            merit = np.add(columns["probability"], np.equal(columns["phase"], "P"))
            time = columns["time"][merit.argmax()]
            entry = (float(first_of_sensor), merit.max(), -next(self._serial), time, part)
            heapq.heappush(self.best, entry)
            if len(self.best) > self._plots:
                heapq.heappop(self.best)


def write_pick_results(
    source: Source,
    out: PathLike,
    job: Job,
    *,
    plots: int = 8,
    overwrite: bool = False,
    flags: Mapping[str, Any] | None = None,
) -> Summary:
    """Picks `source` into the folder `out`, in bounded memory. A killed run resumes."""
    paths = [] if hasattr(source, "stats") or hasattr(source, "traces") else as_paths(source)
    with output_folder(out, overwrite=overwrite, inputs=paths) as folder:
        coverage, tally = Coverage(), _Tally(plots)
        parts = picked_parts(paths or source, job, coverage, resume_folder(out))
        count = write_picks(folder, _tables(parts, tally))
        rows = coverage.rows()
        write_table(folder / "channels.csv", rows, ChannelRow._fields)

        picker = load_picker(job.model, job.threshold)
        views = [_view(picker, part, time) for *_, time, part in sorted(tally.best, reverse=True)]
        unused = [(row.file, row.trace_id, row.reason) for row in rows if not row.used]
        description = f"model {job.model}, threshold {picker.threshold:g}"
        write_pick_report(folder / "report.html", description, tally.counts, unused, views)
        joined = not job.selection.independent_files and not any(map(is_data_set, paths))
        write_run_record(folder, "pick", flags or {}, model=str(job.model), joined_files=joined)
    return Summary(count, len(rows) - len(unused), len(unused))


def _tables(parts: Iterable[PickedPart], tally: _Tally) -> Iterator[pd.DataFrame]:
    waiting = []
    for picked in parts:
        tally.add(picked)
        waiting.append(picked.columns)
        if len(waiting) == _BLOCKS_PER_WRITE:
            yield picks_table(waiting)
            waiting = []
    yield picks_table(waiting)


def _view(picker: Picker, part: Part, time_ns: int) -> PickView:
    centre = part.span.index_at(time_ns)
    part = part.cut(max(centre - _VIEW_BEFORE, part.first), min(centre + _VIEW_AFTER, part.stop))
    scanned = next(scan(picker, part))
    columns, start_ns = pick_columns(picker, part, scanned), part.span.time_ns(part.first)
    motion = np.where(scanned.block.live, scanned.curves.motion / scanned.block.gain, np.nan)
    names = [trace_id.rpartition(".")[2] for trace_id in part.span.trace_ids]
    seconds = [(time - start_ns) / 1e9 for time in columns["time"]]
    return PickView(
        title=f"{part.station} from {format_time(start_ns)}",
        file=part.record or part.span.file_at(time_ns),
        rate_hz=RATE_HZ,
        motion={name: row[scanned.core] for name, row in zip(names, motion, strict=True) if name},
        curves={name: curve[scanned.core] for name, curve in picker.traces(scanned.curves).items()},
        picks=list(zip(columns["phase"], seconds, strict=True)),
        threshold=picker.threshold,
    )
