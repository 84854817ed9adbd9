"""What the user says about the input, which outranks anything in the files."""

import dataclasses
import fnmatch
import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from seisjax.errors import UsageError

UNITS = ("counts", *(f"{p}m{s}" for s in ("", "/s", "/s2") for p in ("", "c", "m", "u", "n")))
_SPELLINGS = {
    "disp": "m",
    "displacement": "m",
    "vel": "m/s",
    "velocity": "m/s",
    "acc": "m/s2",
    "acceleration": "m/s2",
    "count": "counts",
    "raw": "counts",
}


@dataclasses.dataclass(frozen=True)
class Overrides:
    """`--exclude`, `--units` and `--channel_map`. `units` is None or one of `UNITS`."""

    exclude: tuple[str, ...] = ()
    units: str | None = None
    channel_map: tuple[tuple[str, str], ...] = ()

    @classmethod
    def of(
        cls,
        exclude: str | os.PathLike[str] | Iterable[str | os.PathLike[str]] | None = (),
        units: str | None = None,
        channel_map: Mapping[str, str] | None = None,
    ) -> "Overrides":
        listed = [exclude] if isinstance(exclude, str | os.PathLike) else exclude or ()
        patterns = [os.fspath(pattern).rstrip("/") for pattern in listed]
        # A path that exists is matched as that path too, also from a worker's other folder.
        patterns += [os.path.abspath(each) for each in patterns if os.path.exists(each)]
        return cls(
            tuple(dict.fromkeys(filter(None, patterns))),
            None if units is None else _units(units),
            tuple((str(old), str(new)) for old, new in (channel_map or {}).items()),
        )

    def excludes(self, path: Path) -> bool:
        """Whether a pattern names this file or folder: its name, or the end of its path."""
        text = os.path.abspath(path)
        return any(
            text == pattern
            or text.endswith(f"/{pattern}")
            or fnmatch.fnmatchcase(text, pattern)
            or fnmatch.fnmatchcase(text, f"*/{pattern}")
            for pattern in self.exclude
        )

    def mapped(self, trace_id: str) -> str:
        """The id with the channel code that the user says it means.

        A rule is for a whole id, a whole channel code, or (one letter each side) its last letter.
        """
        sensor, _, channel = trace_id.rpartition(".")
        rules = dict(self.channel_map)
        if new := rules.get(trace_id):
            return f"{sensor}.{new.rpartition('.')[2]}"
        if new := rules.get(channel):
            return f"{sensor}.{new}"
        if len(new := rules.get(channel[-1:], "")) == 1:
            return f"{sensor}.{channel[:-1]}{new}"
        return trace_id


NO_OVERRIDES = Overrides()


def _units(text: str) -> str:
    word = text.strip().lower().replace(" ", "")
    for old, new in (("**2", "2"), ("^2", "2"), ("²", "2"), ("/s/s", "/s2"), ("µ", "u")):
        word = word.replace(old, new)
    word = _SPELLINGS.get(word, word)
    if word not in UNITS:
        raise UsageError(f"--units={text}: expected one of {', '.join(UNITS)}")
    return word
