"""The public function of `fetch`."""

from typing import TYPE_CHECKING

from seisjax.engine.options import Names, PathLike, Time, command
from seisjax.engine.run import run_job

if TYPE_CHECKING:
    import pandas as pd


@command("fetch --service=NAME|URL --out=DIR [--start=TIME] [--end=TIME] [--min_magnitude=M]")
def fetch(
    service: str,
    out: PathLike,
    *,
    config: PathLike | None = None,
    event_service: str | None = None,
    events: PathLike | None = None,
    start: Time = None,
    end: Time = None,
    min_magnitude: float | None = None,
    max_magnitude: float | None = None,
    max_events: int | None = None,
    networks: Names | None = None,
    stations: Names | None = None,
    channels: Names | None = None,
    min_distance_deg: float | None = None,
    max_distance_deg: float | None = None,
    before_s: float | None = None,
    after_s: float | None = None,
    dry_run: bool = False,
    pause_s: float = 0.5,
    timeout_s: float = 120.0,
    overwrite: bool = False,
) -> "pd.DataFrame":
    """Builds an archive of event folders from an FDSN service, ready for `seisjax select`.

    fetch.csv says what became of each event. Run the same command again to get what is missing.
    Try it with --dry_run first.

    Args:
        service: A URL, or ObsPy's name for a data centre, such as EARTHSCOPE or GEOFON.
        out: The archive. A second run adds what is missing.
        config: A TOML, JSON or Python file with values for the options from `start` to `after_s`.
        event_service: Where to ask for the events, if not `service`.
        events: A catalogue (QuakeML, ndk, CMTSOLUTION or CSV) to use instead of asking.
        start: Events from this UTC time on.
        end: Events before this UTC time.
        min_magnitude: The smallest magnitude.
        max_magnitude: The largest magnitude.
        max_events: Keep only this many, the largest.
        networks: Network codes, with commas, * and ?. By default II,IU.
        stations: Station codes, likewise. By default all.
        channels: Each station gives the first of these that it has. By default LH?,BH?.
        min_distance_deg: The least distance of a station. By default 0.
        max_distance_deg: The greatest. By default 180.
        before_s: Seconds of data before the origin. By default 600.
        after_s: Seconds after it. By default 17400, which holds the mantle waves.
        dry_run: Only list the events.
        pause_s: Seconds between requests. A busy service gets 10, 60 and 240 times as long.
        timeout_s: Seconds to wait for a reply.
        overwrite: Discard what `out` holds.

    Returns:
        The rows of `fetch.csv`, one for each event.
    """
    from seisjax.tasks.fetch.run import fetch_events

    return run_job(fetch, fetch_events, locals(), writes_in_place=True)
