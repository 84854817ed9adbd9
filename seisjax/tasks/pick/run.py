"""`pick` over records of any length, with the result written as the picks come."""

import collections
import heapq
import itertools
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import obspy
import pandas as pd

from seisjax.engine.run import Run
from seisjax.io.stores.outputs import PathLike
from seisjax.io.tables import format_time
from seisjax.io.tables.pick_outputs import write_picks
from seisjax.io.waveforms.continuous import Source, paths_of
from seisjax.io.waveforms.seisbench import is_data_set
from seisjax.report.picks import PickView, write_pick_report
from seisjax.signal.onset_features import RATE_HZ
from seisjax.tasks.pick.catalogue.requirements import check_association
from seisjax.tasks.pick.coverage import Coverage
from seisjax.tasks.pick.metadata import described
from seisjax.tasks.pick.model import load_picker
from seisjax.tasks.pick.network import Network
from seisjax.tasks.pick.parts import PickedPart, picked_parts
from seisjax.tasks.pick.picker import Picker
from seisjax.tasks.pick.scanning import Part, curve_traces, pick_columns, picks_table, scan
from seisjax.tasks.pick.sources import Selection, Survey, surveys

_BLOCKS_PER_WRITE = 200
_VIEW_BEFORE, _VIEW_AFTER = 800, 3000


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


def pick_records(run: Run) -> pd.DataFrame | None:
    options = run.options
    check_association(run)
    picker = load_picker(options.model, options.threshold, options.p_threshold, options.s_threshold)
    coverage, tally, network = Coverage(), _Tally(options.plots), Network()
    found = _surveys(run, network)
    # The first survey holds all but SeisBench sets, so what is missing is known before the work.
    first = list(itertools.islice(found, 1))
    picked = picked_parts(run, picker, itertools.chain(first, found), coverage)
    tables: Iterable[pd.DataFrame] = _tables(picked, tally)
    catalogue = None
    if options.associate and first and first[0].parts:
        from seisjax.tasks.pick.catalogue.run import Catalogue

        catalogue = Catalogue(run, network, picker, first[0])
        tables = catalogue.spool.passing(tables)
    # The command's memory stays bounded, as it holds no table.
    kept = None if run.on_command_line else (tables := list(tables))
    sources = paths_of(options.source)[1]
    joined = not options.independent_files and not any(map(is_data_set, sources))
    if run.folder:
        units, calibrated = run.overrides.units, bool(network.calibrated)
        count = write_picks(run.folder, tables, units, stations_in_turn=joined, in_m_s=calibrated)
    channels, stretches = coverage.channels(), coverage.stretches()
    if run.folder:
        run.facts["joined_files"] = joined
        rows = [(*row[:3], *map(format_time, row[3:])) for row in stretches]
        run.write("coverage.csv", rows, ("file", "station", "channel_prefix", "start", "end"))
        run.write("channels.csv", channels)
        network.write_tables(run)
        _write_report(run, picker, count, channels, tally, catalogue.write() if catalogue else [])
    if kept is None:
        return None
    picks = pd.concat([table for table in kept if len(table)] or kept, ignore_index=True)
    picks.attrs["coverage"] = stretches
    return picks


def _surveys(run: Run, network: Network) -> Iterator[Survey]:
    for survey in surveys(run.options.source, Selection.of(run)):
        parts = [described(part, survey.book, run.overrides) for part in survey.parts]
        network.add(parts)
        yield survey._replace(parts=parts)


def curves_of(source: Source, model: PathLike, channels: Any) -> obspy.Stream:
    picker = load_picker(model)
    traces = [
        trace
        for survey in surveys(source, Selection(channels=channels))
        for part in survey.parts
        for scanned in scan(picker, part)
        for trace in curve_traces(picker, part, scanned)
    ]
    return obspy.Stream(traces).merge(-1)


def _write_report(
    run: Run,
    picker: Picker,
    count: int,
    channels: pd.DataFrame,
    tally: _Tally,
    earthquakes: list[str],
) -> None:
    views = [_view(picker, part, time) for *_, time, part in sorted(tally.best, reverse=True)]
    unused = [(row.file, row.trace_id, row.reason) for row in channels.itertuples() if not row.used]
    for_p, for_s = picker.thresholds
    description = f"model {run.options.model}, and thresholds of {for_p:g} and {for_s:g}"
    path = run.output / "report.html"
    write_pick_report(path, description, tally.counts, unused, views, earthquakes)
    remark = f" ({len(unused)} not used: see channels.csv)" if unused else ""
    run.say(f"{count or 'No'} picks on {channels['used'].sum()} channels{remark}. Wrote {run.out}")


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
    rows = zip(part.span.trace_ids, motion[:, scanned.core], strict=True)
    seconds = [(time - start_ns) / 1e9 for time in columns["time"]]
    return PickView(
        title=f"{part.station} from {format_time(start_ns)}",
        file=part.record or part.span.file_at(time_ns),
        rate_hz=RATE_HZ,
        motion={name.rpartition(".")[2]: row for name, row in rows if name},
        curves={name: curve[scanned.core] for name, curve in picker.traces(scanned.curves).items()},
        picks=list(zip(columns["phase"], seconds, strict=True)),
        thresholds=picker.thresholds,
    )
