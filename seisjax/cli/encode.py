"""usage: seisjax encode PATH... --out=DIR

Compresses each channel's surface-wave window (512 samples at 16 s from the origin) to 32 numbers,
and scores it by how well they bring it back. PATH is an event folder (waveforms, station metadata
and one event), a folder of event folders, or files.

Writes encodings.npz, traces.csv, and the decoder in model/. `seisjax search` reads the folder.
"""

from pathlib import Path

from absl import flags as absl_flags
from absl.flags import FlagValues

from seisjax.cli import flags as shared
from seisjax.errors import InputError


def define_flags(flags: FlagValues) -> None:
    shared.define_output(flags)
    shared.define_model(flags)
    shared.define_metadata(flags)
    absl_flags.DEFINE_float(
        "threshold",
        None,
        "The largest reconstruction error marked as accepted. By default the model's.",
        flag_values=flags,
    )
    shared.define_parallel(flags)


def run(paths: list[str], flags: FlagValues) -> None:
    shared.require_paths(paths)
    from seisjax.tasks.encode.api import encode_to_folder

    summary = encode_to_folder(
        paths,
        flags.out,
        inventory=flags.inventory,
        event=flags.event,
        model=flags.model,
        threshold=flags.threshold,
        overwrite=flags.overwrite,
        workers=flags.workers,
        scheduler=flags.scheduler,
        flags=shared.values(flags),
    )
    table = Path(flags.out) / "traces.csv"
    if not summary.encoded:
        cause = summary.commonest_reason or "no waveforms could be read"
        raise InputError(f"nothing could be encoded ({cause}). See {table}")
    print(
        f"Encoded {summary.encoded:,} of {summary.traces:,} channels; "
        f"{summary.accepted:,} are within the error threshold. See {table}"
    )
