"""Stations listed one a line: the text of an FDSN station service, and SPECFEM's STATIONS."""

from collections.abc import Iterator

from seisjax.errors import InputError, warn
from seisjax.io.stations.epochs import ChannelEpoch, join_id, optional_float, time_ns
from seisjax.io.stations.stages import assemble


def read_fdsn_text(text: str, name: str) -> Iterator[ChannelEpoch]:
    """At station or channel level. Several replies may follow each other."""
    columns: list[str] = []
    bad = []
    for number, line in enumerate(text.splitlines(), 1):
        cells = [cell.strip() for cell in line.split("|")]
        names = [cell.lstrip("# ").lower() for cell in cells]
        if names[:2] == ["network", "station"]:
            columns = names
        elif line.strip() and not line.lstrip().startswith("#"):
            try:
                yield _fdsn_row(columns, cells)
            except InputError as error:
                bad.append(f"line {number}: {error}")
    warn_of_lines(name, bad)


def _fdsn_row(columns: list[str], cells: list[str]) -> ChannelEpoch:
    # A description may hold the separator.
    free = [i for i, name in enumerate(columns) if name.startswith(("sensor", "instr", "site"))]
    if free and len(cells) > len(columns):
        del cells[free[0] : free[0] + len(cells) - len(columns)]
    if len(cells) not in (len(columns), len(columns) - 1) or len(cells) < 2:
        raise InputError(f"{len(cells)} fields, not {len(columns)}")
    row = dict(zip(columns, cells, strict=False))

    def number(*names: str) -> float | None:
        return optional_float(next((row[name] for name in names if name in row), None))

    scale = number("scale"), number("scalefreq", "scalefrequency"), row.get("scaleunits") or "M/S"
    return ChannelEpoch(
        join_id(row["network"], row["station"], row.get("location", "*"), row.get("channel", "*")),
        time_ns(row.get("starttime")),
        time_ns(row.get("endtime")),
        number("latitude"),
        number("longitude"),
        number("azimuth"),
        number("dip"),
        assemble((), *scale),
        number("samplerate"),
        number("elevation"),
    )


def read_specfem(text: str, name: str) -> Iterator[ChannelEpoch]:
    """Station, network, latitude, longitude, elevation and depth."""
    bad = []
    for number, line in enumerate(text.splitlines(), 1):
        words = line.partition("#")[0].split()
        # Early versions start with the number of stations.
        if not words or (len(words) == 1 and words[0].isdigit()):
            continue
        numbers = (optional_float(word.lower().replace("d", "e")) for word in words[2:5])
        latitude, longitude, elevation = (*numbers, None, None, None)[:3]
        if latitude is None or longitude is None:
            bad.append(f"line {number}: expected station, network, latitude and longitude")
        elif abs(latitude) > 90 or abs(longitude) > 360:
            raise InputError(f"line {number}: the coordinates are not latitude and longitude")
        else:
            trace_id = join_id(words[1], words[0], "*", "*")
            yield ChannelEpoch(trace_id, None, None, latitude, longitude, elevation_m=elevation)
    warn_of_lines(name, bad)


def warn_of_lines(name: str, bad: list[str]) -> None:
    if bad:
        warn(f"{name}: {len(bad)} of its lines are skipped, such as {bad[0]}")
