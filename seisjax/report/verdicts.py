"""The page of `detect`, `screen` and `classify`: counts, and the waveforms behind the verdicts.

Waveforms are drawn as SVG outlines of a fixed width, so the page is small whatever their length,
and needs no plotting library.
"""

import collections
import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from markupsafe import Markup

from seisjax.io.tables import NO_TIME, format_time
from seisjax.io.waveforms.segments import Segment
from seisjax.report import page

_WIDTH, _HEIGHT = 540, 90
_MAX_ROWS = 30
# Reading stops here, once each verdict has a plot.
_MOST_SAMPLES = 2 * 10**7
_FIGURE = Markup(
    '<figure><svg viewBox="0 0 {width} {height}" role="img" aria-label="{name}">{mark}'
    '<path d="{outline}"/></svg><figcaption><b>{name}</b>, {score}<br>'
    "{start} for {seconds:,.1f} s; {extent}<br>{file}</figcaption></figure>"
)


class Verdicts(NamedTuple):
    """A value for each row of a job's table. A row whose score is NaN was not judged."""

    names: Sequence[str]
    score_name: str
    scores: np.ndarray
    sureness: np.ndarray


class Waveform(NamedTuple):
    """`samples` are NaN in gaps. `marked_ns` is a time to mark, or two to shade between."""

    trace_id: str
    file: str
    start_ns: int
    rate_hz: float
    samples: np.ndarray
    marked_ns: tuple[int, ...] = ()


def segment_waveform(segment: Segment, mark_ns: int = NO_TIME) -> Waveform:
    data = segment.read()
    samples, marked = np.where(data.valid, data.samples, np.nan), (mark_ns,) * (mark_ns != NO_TIME)
    return Waveform(segment.trace_id, segment.file, segment.start_ns, data.rate_hz, samples, marked)


def write_verdict_report(
    path: Path,
    title: str,
    description: str,
    verdicts: Verdicts,
    *,
    waveform_of: Callable[[int], Waveform],
    plots: int,
    unused: Iterable[str],
) -> None:
    """`unused` has a reason for each thing that was not judged."""
    rows_of, judged = collections.defaultdict(list), ~np.isnan(verdicts.scores)
    order = np.argsort(-verdicts.sureness, kind="stable")
    for row in order[judged[order]].tolist():
        rows_of[verdicts.names[row]].append(row)
    ranked = sorted(rows_of.items(), key=lambda item: -len(item[1]))
    drawn: dict[int, Markup] = {}
    samples = 0
    for row in itertools.islice(_in_turn([rows for _, rows in ranked]), plots):
        if samples < _MOST_SAMPLES or len(drawn) < len(ranked):
            samples += len((shown := waveform_of(row)).samples)
            drawn[row] = _figure(shown, f"{verdicts.score_name} {verdicts.scores[row]:.3g}")
    counts = [(name, f"{len(rows):,}", f"{len(rows) / judged.sum():.1%}") for name, rows in ranked]
    parts = [page.paragraph(description)]
    parts += [page.table(["Verdict", "Count", "Share"], counts[:_MAX_ROWS])] * bool(counts)
    for name, rows in ranked:
        if figures := [drawn[row] for row in rows if row in drawn]:
            order_shown = ", from the surest to the closest call" * (len(figures) > 1)
            parts.append(page.heading(f"{name}: {len(figures)} of {len(rows):,}{order_shown}"))
            parts.append(Markup('<div class="waveforms">{}</div>').format(Markup().join(figures)))
    if reasons := collections.Counter(unused).most_common(_MAX_ROWS):
        parts += [page.heading("Not judged"), page.table(["Reason", "Count"], reasons)]
    page.write_page(path, title, parts)


def _in_turn(groups: list[list[int]]) -> Iterator[int]:
    """A row of each group in turn: its first, its last, and then ever more finely between."""

    def spread(rows: list[int]) -> Iterator[int]:
        yield from dict.fromkeys((rows[0], rows[-1]))
        gaps = collections.deque([(0, len(rows) - 1)])
        while gaps:
            low, high = gaps.popleft()
            if high - low > 1:
                yield rows[middle := (low + high) // 2]
                gaps += [(low, middle), (middle, high)]

    turns = itertools.zip_longest(*map(spread, groups))
    return (row for turn in turns for row in turn if row is not None)


def _figure(waveform: Waveform, score: str) -> Markup:
    samples = np.where(np.isfinite(waveform.samples), waveform.samples, np.nan)
    low, high = (extreme.reduce(samples, initial=np.nan) for extreme in (np.fmin, np.fmax))
    seconds = max(len(samples), 1) / waveform.rate_hz
    marks = [(ns - waveform.start_ns) / 1e9 / seconds * _WIDTH for ns in waveform.marked_ns]
    shade = Markup('<rect x="{:.0f}" width="{:.0f}" height="100%"/>')
    return _FIGURE.format(
        width=_WIDTH,
        height=_HEIGHT,
        name=waveform.trace_id,
        mark=shade.format(marks[0], max(marks[-1] - marks[0], 2)) if marks else "",
        outline=_outline(samples, low, high) if high >= low else "",
        score=score,
        start=format_time(waveform.start_ns)[:22],
        seconds=seconds,
        extent=f"{low:.4g} to {high:.4g}" if high >= low else "no samples",
        file=waveform.file,
    )


def _outline(samples: np.ndarray, low: float, high: float) -> str:
    """Through the least and the greatest in each column, so that no spike is lost."""
    starts = np.unique(np.arange(_WIDTH) * len(samples) // _WIDTH)
    ends = np.column_stack([np.fmax.reduceat(samples, starts), np.fmin.reduceat(samples, starts)])
    # Halved, as the range of the largest floats overflows.
    share = (high / 2 - ends / 2) / (high / 2 - low / 2) if high > low else ends * 0 + 0.5
    columns = np.column_stack([starts * _WIDTH / len(samples), 2 + share * (_HEIGHT - 4)])
    steps, pen = [], "M"
    for x, top, bottom in columns.tolist():
        steps += [] if math.isnan(top) else [f"{pen}{x:.0f} {top:.0f}V{bottom:.0f}"]
        pen = "M" if math.isnan(top) else "L"
    return "".join(steps)
