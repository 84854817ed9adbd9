"""Finds the command, parses its flags, and turns errors into messages and exit statuses."""

import difflib
import importlib
import io
import os
import sys
import textwrap
import warnings
from collections.abc import Iterable, Sequence
from types import ModuleType

from absl import flags as absl_flags

import seisjax
from seisjax.errors import InputError, InputWarning, UsageError, first_line
from seisjax.io.stores.cache import cache_folder

COMMANDS = {
    "demo": "run the main job on built-in examples",
    "select": "score and select long-period records",
    "invert": "find an event's moment tensor and centroid",
    "synth": "make synthetic seismograms for an event and stations",
    "simulate": "write simulated event folders with known truth",
    "encode": "compress waveforms with the autoencoder",
    "search": "find the nearest waveforms in an encoded archive",
    "pick": "pick P and S arrivals",
    "detect": "trigger on continuous data",
    "screen": "tell seismic signals from artifacts",
    "classify": "name the type of each event",
    "label": "label windows or segments in a local web page",
    "train": "train a model of your own",
    "evaluate": "score a result against labels",
    "fetch": "build event folders from an FDSN service",
}
JOBS = {
    "train": ("select", "encode", "pick", "screen", "classify"),
    "evaluate": ("select", "pick", "screen", "classify"),
}
_HELP_WORDS = {"--help", "-h", "-help"}


def main() -> None:
    _enable_compilation_cache()
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name that the terminal cannot show must not fail a finished run.
        sys.stdout.reconfigure(errors="backslashreplace")
    sys.exit(run(sys.argv[1:]))


def run(arguments: Sequence[str]) -> int:
    """Runs one command line and returns its exit status."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", InputWarning)
            warnings.showwarning = _show_warning
            _dispatch(list(arguments))
    except UsageError as error:
        return _fail(str(error), 2)
    except InputError as error:
        return _fail(str(error), 1)
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        return _fail(f"{where}{error.strerror or error}", 1)
    except KeyboardInterrupt:
        return _fail("interrupted", 130)
    except Exception as error:
        if os.environ.get("SEISJAX_DEBUG"):
            raise
        cause = f"{type(error).__name__}: {first_line(error)}"
        return _fail(f"internal failure ({cause}). Set SEISJAX_DEBUG=1 to see where.", 1)
    return 0


def _dispatch(arguments: list[str]) -> None:
    if not arguments:
        raise UsageError(f"give a command.\n\n{_overview()}")
    name, *rest = arguments
    if name in _HELP_WORDS or name == "help":
        print(_overview())
        return
    if name == "--version":
        print(f"seisjax {seisjax.__version__}")
        return
    if name not in COMMANDS:
        raise UsageError(f"unknown command {name!r}.{_suggestion(name, COMMANDS)}")
    if name in JOBS:
        usage = f"seisjax {name} JOB ..., where JOB is one of: {', '.join(JOBS[name])}"
        if rest and rest[0] in _HELP_WORDS:
            print(f"usage: {usage}\n\nSee `seisjax {name} JOB --help` for a job's flags.")
            return
        if not rest or rest[0] not in JOBS[name]:
            raise UsageError(f"expected {usage}")
        name = f"{name}_{rest.pop(0)}"
    _run_command(importlib.import_module(f"seisjax.cli.{name}"), rest)


def _run_command(command: ModuleType, arguments: list[str]) -> None:
    flags = absl_flags.FlagValues()
    command.define_flags(flags)
    if _HELP_WORDS.intersection(arguments):
        print(_command_help(command, flags))
        return
    try:
        paths = flags(["seisjax", *arguments])[1:]
    except absl_flags.UnrecognizedFlagError as error:
        hint = _suggestion(f"--{error.flagname}", (f"--{name}" for name in flags))
        raise UsageError(f"unknown flag --{error.flagname}.{hint}") from None
    except absl_flags.Error as error:
        raise UsageError(str(error)) from None
    command.run(paths, flags)


def _overview() -> str:
    rows = "\n".join(f"  {name:<10}{summary}" for name, summary in COMMANDS.items())
    return f"usage: seisjax COMMAND ...\n\n{rows}\n\nSee `seisjax COMMAND --help` for its flags."


def _command_help(command: ModuleType, flags: absl_flags.FlagValues) -> str:
    lines = [(command.__doc__ or "").strip(), "", "flags:"]
    for name in flags:
        flag = flags[name]
        text = flag.help
        if flag.default not in (None, "", []):
            text += f" (default: {str(flag.default_as_str).strip(chr(39))})"
        lines.append(f"  --{'[no]' if flag.boolean else ''}{name}")
        lines += textwrap.wrap(text, 96, initial_indent=" " * 6, subsequent_indent=" " * 6)
    return "\n".join(lines)


def _suggestion(word: str, choices: Iterable[str]) -> str:
    close = difflib.get_close_matches(word, list(choices), n=1)
    return f" Did you mean {close[0]}?" if close else " See --help."


def _enable_compilation_cache() -> None:
    # Through the environment, so that workers inherit it and `--help` needs no JAX.
    folder = cache_folder() / "jax"
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return
    os.environ.setdefault("JAX_COMPILATION_CACHE_DIR", str(folder))
    os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"warning: {message}", file=sys.stderr)


def _fail(message: str, status: int) -> int:
    print(f"error: {message}", file=sys.stderr)
    return status
