"""Finds the command's function, calls it, and turns errors into messages and exit statuses."""

import atexit
import gc
import io
import os
import sys
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import seisjax
from seisjax.cli.flags import help_of, keywords_of, suggestion
from seisjax.engine.compilation import drop_damaged_entry, keep_compilations
from seisjax.engine.options import command_of
from seisjax.engine.run import ON_COMMAND_LINE
from seisjax.errors import InputError, InputWarning, UsageError, first_line

_GROUPS = {"train": "Trains a model of your own.", "evaluate": "Scores a result against labels."}
_HELP_WORDS = {"--help", "-h", "-help"}


def commands() -> dict[str, Callable[..., Any]]:
    """Each public function that is a `command`, by its name on the command line."""
    functions = [vars(seisjax).get(name) for name in seisjax.__all__]
    return {command_of(each).name: each for each in functions if each and hasattr(each, "command")}


def main() -> None:
    # The libraries' imports make a million lasting objects, which every full collection visits.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    keep_compilations()
    # Workers may share the device with this process.
    os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name that the terminal cannot show must not fail a finished run.
        sys.stdout.reconfigure(errors="backslashreplace")
    sys.exit(run(sys.argv[1:]))


def run(arguments: Sequence[str]) -> int:
    """Runs one command line and returns its exit status."""
    token = ON_COMMAND_LINE.set(True)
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
    finally:
        ON_COMMAND_LINE.reset(token)
    return 0


def _dispatch(arguments: list[str]) -> None:
    functions = commands()
    if not arguments:
        raise UsageError(f"give a command.\n\n{_overview(functions)}")
    name, *rest = arguments
    if name in _HELP_WORDS or name == "help":
        return print(_overview(functions))
    if name == "--version":
        return print(f"seisjax {seisjax.__version__}")
    if name in _GROUPS:
        jobs = [each.split()[1] for each in functions if each.startswith(f"{name} ")]
        usage = f"seisjax {name} JOB ..., where JOB is one of: {', '.join(jobs)}"
        if rest and rest[0] in _HELP_WORDS:
            return print(f"usage: {usage}\n\nSee `seisjax {name} JOB --help` for a job's flags.")
        if not rest or rest[0] not in jobs:
            raise UsageError(f"expected {usage}")
        name = f"{name} {rest.pop(0)}"
    if name not in functions:
        raise UsageError(f"unknown command {name!r}.{suggestion(name, [*functions, *_GROUPS])}")
    command = command_of(functions[name])
    if _HELP_WORDS.intersection(rest):
        return print(help_of(command))
    functions[name](**keywords_of(command, rest))


def _overview(functions: dict[str, Callable[..., Any]]) -> str:
    summaries = {
        name: command_of(function).description.partition("\n")[0]
        for name, function in functions.items()
        if " " not in name
    }
    rows = "\n".join(f"  {name:<10}{text}" for name, text in (summaries | _GROUPS).items())
    return f"usage: seisjax COMMAND ...\n\n{rows}\n\nSee `seisjax COMMAND --help` for its flags."


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    if not drop_damaged_entry(message):
        print(f"warning: {message}", file=sys.stderr)


def _fail(message: str, status: int) -> int:
    print(f"error: {message}", file=sys.stderr)
    return status
