"""An option is declared once: as a typed keyword of a job's function, with a docstring line.

The flag, its help, its check and its entry in `run.json` are read from there. This module imports
nothing heavy, so that `--help` answers at once.
"""

import dataclasses
import inspect
import math
import numbers
import os
import re
import textwrap
import types
import typing
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeAlias, TypeVar, Union

from seisjax.errors import UsageError

if TYPE_CHECKING:
    import obspy
    import pandas as pd

Function = TypeVar("Function", bound=Callable[..., Any])


@dataclasses.dataclass(frozen=True)
class Within:
    """Bounds a number, as in `Annotated[int, Within(1)]`. Both ends are allowed."""

    low: float
    high: float = math.inf

    def __str__(self) -> str:
        bounded = math.isfinite(self.high)
        return f"between {self.low:g} and {self.high:g}" if bounded else f"at least {self.low:g}"


PYTHON_ONLY = "takes an object that no command line can spell"

PathLike: TypeAlias = str | os.PathLike[str]
Waveforms: TypeAlias = Union["obspy.Stream", "obspy.Trace", PathLike, Iterable[PathLike]]
Stations: TypeAlias = Union["obspy.Inventory", PathLike, None]
Events: TypeAlias = Union[
    "obspy.Catalog", "obspy.core.event.Event", "obspy.core.event.Origin", PathLike, None
]
Table: TypeAlias = Union["pd.DataFrame", Mapping[str, Any], PathLike]
Time: TypeAlias = Union["obspy.UTCDateTime", str, None]
Names: TypeAlias = Sequence[str] | str
Renaming: TypeAlias = Mapping[str, str] | None
Recipe: TypeAlias = Literal["default", "paper"]
Count: TypeAlias = Annotated[int, Within(1)]
Plots: TypeAlias = Annotated[int, Within(0)]
Seed: TypeAlias = Annotated[int, Within(0)]
Share: TypeAlias = Annotated[float, Within(0, 1)]
ExtraFlags: TypeAlias = Annotated[Mapping[str, Any] | None, PYTHON_ONLY]

# Options that mean the same in every job. A job's own line takes precedence.
_SHARED_LINES = {
    "source": "Files, folders, SDS archives or a Stream.",
    "stream": "Event folders, archives of them, files, or a Stream.",
    "inventory": "Station metadata to use instead of what the folders or SAC headers hold.",
    "event": "The event, or a catalogue that holds it, to use instead of what the folders hold.",
    "model": "default, paper, or a folder from `seisjax train`.",
    "labels": "A table of labels, or the store from `seisjax label`.",
    "wave_classes": "Names of wave classes. By default those in `config`, or the model's.",
    "config": "A TOML, JSON or Python file that defines wave classes.",
    "exclude": "Files and folders to leave out: names, paths or patterns such as '*.proc'.",
    "units": "What the samples are, whatever the files say: counts, or for corrected records a "
    "unit such as m, nm, m/s, cm/s or m/s2.",
    "channel_map": "What channel codes mean, such as HH3=HHZ, or for the last letter V=Z,L=N,T=E.",
    "independent_files": "Make each file its own record instead of joining files in time.",
    "start": "Use no data before this UTC time.",
    "end": "Use no data from this UTC time on.",
    "channels": "Patterns for channel codes (HH?) or whole ids (CI.*.*.EH?).",
    "segments": "A table of picks, triggers or windows to cut, or the folder from `detect` or "
    "`pick`.",
    "window_s": "Cut windows of this many seconds instead of taking each file whole.",
    "step_s": "Seconds between the starts of windows. By default their length.",
    "before_s": "Seconds to cut before each time in a table. By default the model's.",
    "after_s": "Seconds to cut after it. By default the model's.",
    "plots": "Waveforms to plot in report.html.",
    "by_station": "Give the scores for each station.",
    "csv": "Print the scores as CSV.",
    "seed": "The random seed.",
    "out": "The folder to write. A run that was stopped goes on when repeated.",
    "overwrite": "Replace an earlier result in `out`.",
    "workers": "Processes to use. By default one a core when that pays, and one on a GPU or TPU.",
    "scheduler": "The address of a Dask scheduler to run on.",
    "flags": "More entries for run.json.",
}


@dataclasses.dataclass(frozen=True)
class Option:
    """`kinds` are the members of its annotation's union, and `marks` what was `Annotated`."""

    name: str
    kinds: tuple[Any, ...]
    marks: tuple[Any, ...]
    default: Any
    help: str

    @property
    def is_path(self) -> bool:
        return self.arguments_of(os.PathLike) is not None

    @property
    def choices(self) -> tuple[str, ...] | None:
        return self.arguments_of(Literal)

    def arguments_of(self, generic: Any) -> tuple[Any, ...] | None:
        """Such as `(float,)` for `Sequence`, if the option can be a `Sequence[float]`."""
        matching = (kind for kind in self.kinds if typing.get_origin(kind) is generic)
        return next(map(typing.get_args, matching), None)

    def check(self, value: Any) -> None:
        if value is None:
            return
        if self.choices and value not in self.choices:
            raise UsageError(f"--{self.name} must be {' or '.join(self.choices)}, got {value!r}")
        if isinstance(value, float) and math.isnan(value):
            raise UsageError(f"--{self.name} must be a number, got {value}")
        for bounds in (mark for mark in self.marks if isinstance(mark, Within)):
            if not (isinstance(value, numbers.Real) and bounds.low <= float(value) <= bounds.high):
                raise UsageError(f"--{self.name} must be {bounds}, got {value!r}")


@dataclasses.dataclass(frozen=True)
class Command:
    """`usage` names the command, its paths (`PATH...`, `[PATH...]`, `RESULT`) and needed flags."""

    usage: str
    description: str
    options: dict[str, Option]

    @property
    def name(self) -> str:
        return " ".join(word for word in self.usage.split() if word.isalpha() and word.islower())

    @property
    def paths_word(self) -> str:
        """Such as `PATH...`, or empty if the command takes none."""
        return next((word for word in self.usage.split() if word.isupper()), "")

    @property
    def paths_option(self) -> str | None:
        if not self.paths_word:
            return None
        return "paths" if "paths" in self.options else next(iter(self.options))

    @property
    def required_flags(self) -> list[str]:
        return re.findall(r" --(\w+)", self.usage)

    @property
    def flags(self) -> list[Option]:
        others = (each for each in self.options.values() if each.name != self.paths_option)
        return [each for each in others if PYTHON_ONLY not in each.marks]


def command(usage: str) -> Callable[[Function], Function]:
    """Makes a function a command, and adds the shared lines to its docstring. Nothing wraps it."""

    def declare(function: Function) -> Function:
        description, own_lines, returns = _sections(inspect.getdoc(function) or "")
        options = {}
        for name, parameter in inspect.signature(function).parameters.items():
            kinds, marks = _members(parameter.annotation)
            default = None if parameter.default is parameter.empty else parameter.default
            # Docstrings are gone under `python -OO`.
            line = (_SHARED_LINES | own_lines)[name] if description else ""
            options[name] = Option(name, tuple(kinds), tuple(marks), default, line)
        lines = [
            textwrap.fill(
                f"{name}: {each.help}", 96, initial_indent=" " * 4, subsequent_indent=" " * 8
            )
            for name, each in options.items()
        ]
        function.__doc__ = "\n".join([description, "", "Args:", *lines, "", returns]).strip()
        function.__dict__["command"] = Command(usage, description, options)
        return function

    return declare


def command_of(function: Callable[..., Any]) -> Command:
    return function.__dict__["command"]


def _sections(docstring: str) -> tuple[str, dict[str, str], str]:
    rest, word, returns = docstring.partition("Returns:\n")
    description, _, arguments = rest.partition("Args:\n")
    entries = re.findall(r"^    (\w+): (.*(?:\n        .*)*)", arguments, re.MULTILINE)
    lines = {name: " ".join(text.split()) for name, text in entries}
    return description.strip(), lines, word + returns


def _members(annotation: Any) -> tuple[list[Any], list[Any]]:
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is Annotated:
        kinds, marks = _members(arguments[0])
        return kinds, [*marks, *arguments[1:]]
    if origin not in (Union, types.UnionType):
        return [annotation], []
    parts = [_members(each) for each in arguments]
    return [kind for part in parts for kind in part[0]], [m for part in parts for m in part[1]]
