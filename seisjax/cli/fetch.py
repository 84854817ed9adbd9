"""usage: seisjax fetch --service=NAME|URL --out=DIR --start=TIME --end=TIME --min_magnitude=M

Builds an archive of event folders (waveforms, StationXML and the event) from an FDSN service,
ready for `seisjax select`. fetch.csv says what became of each event. Run the same command again
to get what is missing. Try it with --dry_run first.
"""

from absl import flags as absl_flags
from absl.flags import FlagValues

from seisjax.cli import flags as common
from seisjax.errors import InputError, UsageError

_TEXTS = {
    "service": "A URL, or ObsPy's name for a data centre, such as EARTHSCOPE or GEOFON.",
    "event_service": "Where to ask for the events, if not --service.",
    "events": "A catalogue (QuakeML, ndk, CMTSOLUTION or CSV) to use instead of asking.",
    "config": "A file with values for the flags from --start to --after_s.",
    "start": "Events from this UTC time on.",
    "end": "Events before this UTC time.",
    "networks": "Network codes, with commas, * and ?. By default II,IU.",
    "stations": "Station codes, likewise. By default all.",
    "channels": "Each station gives the first of these that it has. By default LH?,BH?.",
}
_NUMBERS = {
    "min_magnitude": "The smallest magnitude.",
    "max_magnitude": "The largest magnitude.",
    "min_distance_deg": "The least distance of a station. By default 0.",
    "max_distance_deg": "The greatest. By default 180.",
    "before_s": "Seconds of data before the origin. By default 600.",
    "after_s": "Seconds after it. By default 17400, which holds the mantle waves.",
}


def define_flags(flags: FlagValues) -> None:
    common.define_output(flags)
    for name, text in _TEXTS.items():
        absl_flags.DEFINE_string(name, None, text, flag_values=flags)
    common.require(flags, "service")
    absl_flags.DEFINE_integer(
        "max_events", None, "Keep only this many, the largest.", flag_values=flags
    )
    for name, text in _NUMBERS.items():
        absl_flags.DEFINE_float(name, None, text, flag_values=flags)
    absl_flags.DEFINE_bool("dry_run", False, "Only list the events.", flag_values=flags)
    absl_flags.DEFINE_float("pause_s", 0.5, "Seconds between requests.", flag_values=flags)
    absl_flags.DEFINE_float("timeout_s", 120.0, "Seconds to wait for a reply.", flag_values=flags)


def run(paths: list[str], flags: FlagValues) -> None:
    if paths:
        raise UsageError(f"fetch takes no PATH, got {paths[0]}. See --help.")
    from seisjax.tasks.fetch.api import COMPLETE, NO_DATA, fetch

    table = fetch(**common.values(flags))
    if not len(table):
        raise InputError("nothing was fetched")
    if flags.dry_run:
        print(table[["event", "time", "magnitude"]].to_string(index=False))
        return
    counts = ", ".join(f"{n} {status}" for status, n in table["status"].value_counts().items())
    print(f"Events: {counts}. {table['channels'].sum():,} channels in {flags.out}")
    if not table["status"].isin([COMPLETE, NO_DATA]).all():
        raise InputError("some requests failed; see fetch.csv. The same command gets the rest.")
    if not table["channels"].sum():
        raise InputError("the service has no waveforms for any of these events")
