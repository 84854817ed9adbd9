"""Gives each record to its event: by its path, else its SAC header, else its time."""

import collections
import dataclasses
import math
import os
from collections.abc import Iterator

from seisjax.errors import InputError
from seisjax.io.events.catalogue import Catalogue
from seisjax.io.events.cuts import Cut, cuts_by_header, cuts_by_time, pool_of
from seisjax.io.events.event import SAME_TIME_S, Event
from seisjax.io.events.extents import HOUR_NS, LONGEST_CUT_NS, Extent, span_around
from seisjax.io.events.sac_headers import Claim, majority
from seisjax.io.tables.times import format_time

_NO_EVENT = "no event found: add a QuakeML, CMTSOLUTION, ndk or CSV file, or give --event"
# Headers that were copied from a catalogue are this near to it.
_COPIED_DEG = 0.02
_FAR_DEG = 2.0
# An event this far behind the likeliest, in magnitude units, is never chosen.
_UNLIKELY = 2.5
_WEEK_NS = 7 * 24 * HOUR_NS


@dataclasses.dataclass
class Share:
    """An event's records, or records with no event and the `problem`."""

    event: Event | None
    extents: list[Extent] = dataclasses.field(default_factory=list)
    notes: list[str] = dataclasses.field(default_factory=list)
    problem: str = ""
    # The name of a folder that is named for the event.
    name: str = ""
    is_continuous: bool = False


def assign(extents: list[Extent], catalogue: Catalogue, *, is_given: bool = False) -> list[Share]:
    """The shares in order of time. If the catalogue `is_given`, SAC headers add no events to it."""
    work = _Assignment(catalogue)
    rest = work.by_name(extents)
    if not (is_given and catalogue.sole):
        rest = work.by_header(rest, is_given)
    rest = work.by_time(rest) if rest else rest
    work.place_leftovers(rest)
    shares = sorted(work.shares.items(), key=lambda item: item[0].time_ns)
    for event, share in shares:
        if catalogue.files_of(event):
            share.notes += _header_conflict(event, share.extents)
    return [share for _, share in shares] + work.failed


class _Assignment:
    def __init__(self, catalogue: Catalogue) -> None:
        self.catalogue = catalogue
        self.shares: dict[Event, Share] = {}
        self.failed: list[Share] = []

    def give(self, event: Event, extents: list[Extent], *notes: str) -> Share:
        share = self.shares.setdefault(event, Share(event))
        share.extents += extents
        share.notes += [note for note in notes if note not in share.notes]
        return share

    def by_name(self, extents: list[Extent]) -> list[Extent]:
        rest = []
        for extent in extents:
            event, name = self.catalogue.named_by(extent.file) or (None, "")
            if event and extent.overlaps(span_around(event.time_ns)):
                share = self.give(event, [extent])
                share.name = share.name or name
            else:
                rest.append(extent)
        return rest

    def by_header(self, extents: list[Extent], is_given: bool) -> list[Extent]:
        rest, made = [each for each in extents if not each.claim], []
        cuts = cuts_by_header(extents)
        matches = [self._listed_event(cut) for cut in cuts]
        sole = self.catalogue.sole
        for cut, listed in zip(cuts, matches, strict=True):
            claims = [(e.claim, os.path.basename(e.file)) for e in cut.extents if e.claim]
            start_ns, end_ns = cut.usual_span
            # A header's event is believed before another that only happens to fit in time.
            is_sure = any(c.has_origin and c.event.time_ns <= end_ns for c, _ in claims)
            is_sure &= not sole or sole in matches
            if listed:
                self.give(listed, cut.extents)
            elif (
                is_given
                or (not is_sure and self.catalogue.ranked_for(start_ns, end_ns))
                or sole
                and cut.extents[0].is_undated
            ):
                rest += cut.extents
            else:
                try:
                    made.append(majority(claims))
                    self.give(made[-1], cut.extents)
                except InputError as error:
                    self.failed.append(Share(None, cut.extents, problem=str(error)))
        if made and rest:
            self.catalogue = Catalogue([self.catalogue.events + made])
        return rest

    def by_time(self, extents: list[Extent]) -> list[Extent]:
        if sole := self.catalogue.sole:
            if fitting := [each for each in extents if _may_serve(each, sole)]:
                self.give(sole, fitting)
            return [each for each in extents if not _may_serve(each, sole)]
        cuts, continuous = cuts_by_time(extents)
        rankings = [(cut, self.catalogue.ranked_for(*cut.usual_span)) for cut in cuts]
        rest = [extent for cut, ranked in rankings if not ranked for extent in cut.extents]
        chosen = list(_choose([(cut, ranked) for cut, ranked in rankings if ranked]))
        for cut, event, others in chosen:
            self.give(event, cut.extents, *_passed_over(others))
        self._give_later_events([(cut, event) for cut, event, _ in chosen])
        return rest + self._give_continuous(continuous)

    def place_leftovers(self, extents: list[Extent]) -> None:
        """Late fragments and named files join their event. The others get a reason."""
        rest = []
        pools = {e: set(map(pool_of, s.extents)) for e, s in self.shares.items()} if extents else {}
        for extent in extents:
            earlier = self.catalogue.between(extent.start_ns - LONGEST_CUT_NS, extent.end_ns)
            event = next((e for e in earlier[::-1] if pool_of(extent) in pools.get(e, ())), None)
            named, name = self.catalogue.named_by(extent.file) or (None, "")
            if event := event or (named if name and named not in pools else None):
                self.give(event, [extent])
            else:
                rest.append(extent)
        if not rest:
            return
        if sole := self.catalogue.sole:
            share = self.give(sole, [])
            used = {each.trace_id for each in share.extents}
            if others := [each for each in rest if not (used and each.is_long)]:
                share.notes.append(
                    f"the records in {_some_files(others)} are from {_when(others)}, not the time "
                    "of this event; if they are of another event, add it to the folder"
                )
            # A channel with no other data still gets its row.
            share.extents += [each for each in rest if each.trace_id not in used]
        elif count := len(self.catalogue.events):
            by_pool = collections.defaultdict(list)
            for extent in rest:
                by_pool[pool_of(extent) if self.shares else ()].append(extent)
            for pool in by_pool.values():
                problem = f"none of the {count} events is near the records' start, {_when(pool)}"
                self.failed.append(Share(None, pool, problem=problem))
        else:
            self.failed.append(Share(None, rest, problem=_NO_EVENT))

    def _listed_event(self, cut: Cut) -> Event | None:
        start_ns, end_ns = cut.usual_span
        near = self.catalogue.between(start_ns - LONGEST_CUT_NS, end_ns)
        claims = {each.claim for each in cut.extents if each.claim}
        misfits = [(min(_misfit(claim, event) for claim in claims), event) for event in near]
        misfit, event = min(misfits, key=lambda pair: pair[0], default=((True, 0), None))
        return None if misfit[0] else event

    def _give_later_events(self, chosen: list[tuple[Cut, Event]]) -> None:
        """Hours of record may hold another large event of a list that was made for them."""
        spans = [cut.usual_span for cut, _ in chosen]
        covered = {event for span in spans for event in self.catalogue.between(*span)}
        if 2 * len(covered | set(self.shares)) < len(self.catalogue.events):
            return
        was_cut_for = set(self.shares)
        for (cut, first), (start_ns, end_ns) in zip(chosen, spans, strict=True):
            taken = [first]
            inside = self.catalogue.between(start_ns, end_ns - HOUR_NS // 2)
            for event in sorted(inside, key=lambda event: -event.magnitude):
                is_apart = all(abs(event.time_ns - other.time_ns) >= HOUR_NS for other in taken)
                if is_apart and not event.magnitude < first.magnitude - 2:
                    taken.append(event)
                    if event not in was_cut_for:
                        self.give(event, cut.extents)

    def _give_continuous(self, extents: list[Extent]) -> list[Extent]:
        cut_for = {event: {e.trace_id for e in s.extents} for event, s in self.shares.items()}
        inside = {
            event
            for extent in extents
            for event in self.catalogue.between(extent.start_ns - HOUR_NS // 2, extent.end_ns)
        }
        for extent in extents:
            near = self.catalogue.between(extent.start_ns - LONGEST_CUT_NS, extent.end_ns + HOUR_NS)
            for event in near:
                if event in inside and extent.trace_id not in cut_for.get(event, ()):
                    self.give(event, [extent]).is_continuous = True
        # Quiet days are no problem, unless there is nothing else.
        return [] if inside else extents


def _may_serve(extent: Extent, event: Event) -> bool:
    """A lone event keeps days of continuous record, for wave classes as long as normal modes."""
    start_ns, end_ns = span_around(event.time_ns)
    return extent.overlaps((start_ns, end_ns + _WEEK_NS * extent.is_long))


def _misfit(claim: Claim, event: Event) -> tuple[bool, float]:
    """Whether the header is of another event, and its distance in seconds."""
    origins = (event.time_ns, *(centroid.time_ns for centroid in event.centroids[:1]))
    apart_s = min(abs(claim.event.time_ns - time_ns) for time_ns in origins) / 1e9
    degrees = event.degrees_from(claim.event.latitude, claim.event.longitude)
    is_timed = claim.has_origin and apart_s <= SAME_TIME_S
    is_copied = degrees <= _COPIED_DEG and apart_s <= 1800
    return not (is_timed or is_copied), apart_s * claim.has_origin + 10 * degrees


def _header_conflict(event: Event, extents: list[Extent]) -> list[str]:
    def differs(claim: Claim) -> bool:
        is_far = event.degrees_from(claim.event.latitude, claim.event.longitude) > _FAR_DEG
        return is_far or (claim.has_origin and _misfit(claim, event)[1] > 2 * SAME_TIME_S)

    verdicts = {claim: differs(claim) for claim in {e.claim for e in extents if e.claim}}
    others = [(each, each.claim.event) for each in extents if each.claim and verdicts[each.claim]]
    if not others:
        return []
    files, stated = _some_files([each for each, _ in others]), others[0][1].describe()
    return [f"the SAC headers of {files} give another event, which is not used: {stated}"]


def _choose(
    rankings: list[tuple[Cut, list[tuple[float, Event]]]],
) -> Iterator[tuple[Cut, Event, list[Event]]]:
    """Each cut's event and the others that fit. A channel is not cut twice for one event."""
    holders: dict[Event, list[Cut]] = collections.defaultdict(list)

    def margin(ranked: list[tuple[float, Event]]) -> float:
        return ranked[0][0] - ranked[1][0] if ranked[1:] else math.inf

    for cut, ranked in sorted(rankings, key=lambda pair: -margin(pair[1])):
        likely = (event for merit, event in ranked if merit >= ranked[0][0] - _UNLIKELY)
        free = (e for e in likely if not ranked[1:] or not any(map(cut.repeats, holders[e])))
        event = next(free, ranked[0][1])
        holders[event].append(cut)
        yield cut, event, [other for _, other in ranked if other is not event]


def _passed_over(others: list[Event]) -> list[str]:
    return [
        f"{len(others) + 1} events fit the records; this one is chosen by magnitude and time over "
        f"{other.describe(file=False)}. Give --event to choose"
        for other in others[:1]
    ]


def _some_files(extents: list[Extent]) -> str:
    first, *others = dict.fromkeys(each.file for each in extents)
    return first + f" and {len(others)} more" * bool(others)


def _when(extents: list[Extent]) -> str:
    first, last = min(e.start_ns for e in extents), max(e.start_ns for e in extents)
    times = (first, last) if last - first > HOUR_NS else (first,)
    return " to ".join(f"{format_time(time_ns)[:16]}Z" for time_ns in times)
