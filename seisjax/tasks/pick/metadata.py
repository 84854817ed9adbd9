"""What the station metadata and the records' headers say of a part: its place and responses."""

import dataclasses

from seisjax.io.overrides import Overrides
from seisjax.io.stations.book import MetadataConflict, StationBook
from seisjax.io.stations.ground_motion import why_no_velocity
from seisjax.io.stations.responses import Response
from seisjax.signal.onset_features import RATE_HZ
from seisjax.tasks.pick.amplitudes import Calibration
from seisjax.tasks.pick.scanning import Part


def described(part: Part, book: StationBook | None, overrides: Overrides) -> Part:
    """With its `place`, `calibrations` and `metadata_notes` filled in."""
    span = part.span
    pieces = [runs[0].placed[0][1] if runs else None for runs in span.runs]
    present = [piece for piece in pieces if piece]
    if book is None and not overrides.units and not any(piece.header for piece in present):
        return part
    book = book or StationBook()
    start_ns, end_ns = (
        max(span.start_ns, part.window.start_ns),
        min(span.end_ns, part.window.end_ns),
    )
    recorded_hz = min(RATE_HZ, *(run.rate_hz for runs in span.runs for run in runs))
    place, calibrations, notes = None, [], []
    for time_ns in (start_ns, *book.changes(present[0].trace_id, start_ns, end_ns)):
        responses: list[Response | None] = [None] * len(pieces)
        for row, piece in enumerate(pieces):
            if piece is None:
                continue
            code, stats = span.trace_ids[row].rpartition(".")[2], {"sampling_rate": piece.rate_hz}
            try:
                epoch = book.lookup(
                    piece.trace_id, time_ns, stats | (piece.header or {}), overrides
                )
            except MetadataConflict as conflict:
                notes.append(f"{code}: conflicting metadata: {conflict}")
                continue
            notes += [f"{code}: {note}" for note in epoch.notes]
            if place is None and epoch.latitude is not None and epoch.longitude is not None:
                place = epoch.latitude, epoch.longitude, epoch.elevation_m
            if epoch.response and (reason := why_no_velocity(epoch.response, recorded_hz)):
                notes.append(f"{code}: no amplitudes in m/s, as {reason}")
            elif epoch.response:
                responses[row] = epoch.response
                if not epoch.response.stages:
                    notes.append(f"{code}: amplitudes rest on its sensitivity alone")
        calibrations.append(Calibration(time_ns, tuple(responses), recorded_hz))
    is_calibrated = any(any(each.responses) for each in calibrations)
    return dataclasses.replace(
        part,
        place=place if place and abs(place[0]) <= 90 else None,
        calibrations=tuple(calibrations) * is_calibrated,
        metadata_notes=tuple(dict.fromkeys(notes)),
    )
