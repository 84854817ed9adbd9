"""usage: seisjax select PATH... --out=DIR

Scores long-period records and selects those worth using. PATH is an event folder (waveforms,
station metadata and one event), a folder of event folders, or files.

Writes traces.csv, events.csv, report.html, and the accepted records in accepted/.
--model may also be snr (a signal-to-noise rule), autoencoder, or a folder from `train encode`.
"""

import math
from pathlib import Path
from typing import Any

from absl import flags as absl_flags
from absl.flags import FlagValues

from seisjax.cli import flags as shared
from seisjax.errors import InputError, UsageError, warn


def define_flags(flags: FlagValues) -> None:
    shared.define_output(flags)
    shared.define_model(flags)
    shared.define_metadata(flags)
    shared.define_wave_classes(flags)
    absl_flags.DEFINE_string(
        "threshold",
        None,
        "The least score accepted: one number, or by class as body=0.9,mantle=0.5. "
        "By default the model's.",
        flag_values=flags,
    )
    absl_flags.DEFINE_bool(
        "amplitude_stage",
        True,
        "Reject amplitudes far from those of the event's other stations.",
        flag_values=flags,
    )
    absl_flags.DEFINE_bool(
        "write_accepted", True, "Copy the accepted records to accepted/.", flag_values=flags
    )
    shared.define_parallel(flags)


def run(paths: list[str], flags: FlagValues) -> None:
    shared.require_paths(paths)
    threshold = _parse_threshold(flags.threshold)
    from seisjax.tasks.select.run import select_to_folder

    summary = select_to_folder(
        paths,
        flags.out,
        inventory=flags.inventory,
        event=flags.event,
        model=flags.model,
        wave_classes=shared.wave_classes(flags),
        threshold=threshold,
        amplitude_stage=flags.amplitude_stage,
        write_accepted=flags.write_accepted,
        overwrite=flags.overwrite,
        workers=flags.workers,
        scheduler=flags.scheduler,
        flags=shared.values(flags),
    )
    report(summary, Path(flags.out))


def report(summary: Any, out: Path) -> None:
    traces, scored, accepted = (summary.total(name) for name in ("traces", "scored", "accepted"))
    if not scored:
        cause = summary.commonest_reason or "no waveforms could be read"
        raise InputError(f"nothing could be scored ({cause}). See {out / 'traces.csv'}")
    if not accepted:
        warn(f"nothing was accepted; the commonest reason is: {summary.commonest_reason}")
    if unusual := {row.event for row in summary.statistics if row.unusual}:
        warn(f"unusual acceptance rate in {len(unusual)} events; see {out / 'events.csv'}")
    print(f"Accepted {accepted:,} of {scored:,} scored windows; {traces - scored:,} not scored.")
    print(f"Report: {out / 'report.html'}")


def _parse_threshold(text: str | None) -> float | dict[str, float] | None:
    def number(word: str) -> float:
        if not math.isfinite(value := float(word)):
            raise ValueError
        return value

    try:
        if text is None or "=" not in text:
            return None if text is None else number(text)
        pairs = (pair.split("=") for pair in text.split(","))
        return {name.strip(): number(value) for name, value in pairs}
    except ValueError:
        raise UsageError(f"--threshold={text}: expected a number or CLASS=NUMBER,...") from None
