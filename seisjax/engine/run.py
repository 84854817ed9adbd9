"""One run of a job. The engine owns the output folder, the parts, `run.json` and the summary."""

import contextlib
import contextvars
import functools
import os
import types
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from seisjax.engine.options import command_of
from seisjax.engine.parallel import Unit, Work, run_units
from seisjax.errors import InputError
from seisjax.io.overrides import Overrides
from seisjax.io.stores.outputs import output_folder, resume_folder
from seisjax.io.stores.run_record import write_run_record

IN_MEMORY = "(in memory)"
ON_COMMAND_LINE = contextvars.ContextVar("on_command_line", default=False)
# They say where the work is done and kept, and change no part's result.
_PLACEMENT = ("out", "overwrite", "workers", "scheduler", "flags")


class Run(contextlib.ExitStack):
    """What a job's body gets. `with Run() as run` serves work that belongs to no command.

    Attributes:
        options: The values of the public function's arguments, by name.
        folder: Where to write the result, or None if no `out` was given.
        resume: Where finished parts and checkpoints wait for a rerun, or None likewise.
        facts: More entries for `run.json`.
    """

    def __init__(self, name: str = "working", **options: Any) -> None:
        super().__init__()
        self.name, self.on_command_line = name, False
        self.options: Any = types.SimpleNamespace(**options)
        self.folder: Path | None = None
        self.resume: Path | None = None
        self.facts: dict[str, Any] = {}
        self.summary: list[str] = []
        self.failure = ""
        self._settings: dict[str, Any] = {}

    @property
    def out(self) -> Path:
        """The result's final place, for messages."""
        return Path(getattr(self.options, "out", None) or "")

    @property
    def output(self) -> Path:
        """`folder`, in a job that cannot do without one."""
        assert self.folder is not None, f"{self.name} needs out"
        return self.folder

    @functools.cached_property
    def overrides(self) -> Overrides:
        return Overrides.of(**self.given("exclude", "units", "channel_map"))

    def given(self, *names: str) -> dict[str, Any]:
        """Those of these options that the job has and that are not None."""
        values = {name: getattr(self.options, name, None) for name in names}
        return {name: value for name, value in values.items() if value is not None}

    def parts(self, work: Work, units: Sequence[Unit], **settings: Any) -> list[Path]:
        """Runs `work` on each unit, and gives their folders, which last until the run ends.

        A finished part is reused if its key, the options and `settings` (such as the model's
        digest) are as before. See `run_units`.
        """
        return self.enter_context(
            run_units(
                work,
                units,
                settings=self._settings | settings,
                resume=self.resume,
                description=self.name,
                **self.given("workers", "scheduler"),
            )
        )

    def write(self, name: str, rows: Any, columns: Sequence[str] | None = None) -> None:
        """Writes a table into the result, if there is to be one."""
        from seisjax.io.tables import write_table

        if self.folder:
            write_table(self.folder / name, rows, columns)

    def say(self, text: str) -> None:
        """Adds to the summary that the command line prints at the end."""
        self.summary.append(text)

    def show(self, table: Any, text: str | None = None) -> None:
        """Makes a table of scores the summary. With `csv` it is printed, also in Python."""
        if self.given("csv").get("csv"):
            print(table.to_csv(index=False), end="")
        elif len(table):
            self.say(text or table.round(3).to_string(index=False, na_rep=""))

    def fail(self, message: str) -> None:
        """Nothing was usable: the result is still written, and the exit status is 1.

        Python gets the table as usual, whose rows hold the reasons.
        """
        self.failure = self.failure or message


def run_job(
    function: Callable[..., Any],
    body: Callable[[Run], Any],
    arguments: Mapping[str, Any],
    *,
    writes_in_place: bool = False,
    check: Callable[[Run], object] | None = None,
) -> Any:
    """Runs `body` for a call of the `command` `function`, whose `locals()` are `arguments`.

    The result appears in `out` whole or not at all, unless the job `writes_in_place` itself.
    `check` raises for wrong usage before `out` is looked at.
    """
    command = command_of(function)
    values = {name: _rereadable(arguments[name]) for name in command.options}
    for name, option in command.options.items():
        option.check(values[name])
    flags = {name: _recordable(value) for name, value in values.items()}
    paths = flags.pop(command.paths_option or "", None)
    flags |= flags.pop("flags", None) or {}
    # A model may be trained further in its own folder.
    named = [
        values[n] for n, o in command.options.items() if o.is_path and n not in ("out", "init")
    ]

    with Run(command.name, **values) as run:
        # A job that this one calls is a plain function to it.
        run.on_command_line = ON_COMMAND_LINE.get()
        run.callback(ON_COMMAND_LINE.reset, ON_COMMAND_LINE.set(False))
        run._settings = {name: value for name, value in flags.items() if name not in _PLACEMENT}
        if IN_MEMORY in repr(run._settings):
            run._settings["never reused"] = uuid.uuid4().hex
        if check:
            check(run)
        if values.get("out") and not writes_in_place:
            folder = output_folder(run.out, overwrite=values["overwrite"], inputs=_paths(named))
            run.folder, run.resume = run.enter_context(folder), resume_folder(run.out)
        result = body(run)
        if command.name.startswith("train "):
            run.say(f"Use it with: seisjax {command.name[6:]} PATH --model={run.out} --out=DIR")
        if run.folder:
            facts = {"model": flags.get("model"), "seed": flags.get("seed"), "paths": paths}
            write_run_record(run.folder, command.name, flags, **facts | run.facts)
    if run.on_command_line:
        print(*run.summary, sep="\n", end="\n" if run.summary else "")
        if run.failure:
            raise InputError(run.failure)
    return result


def _rereadable(value: Any) -> Any:
    return list(value) if isinstance(value, Iterator | set) else value


def _recordable(value: Any) -> Any:
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, list | tuple):
        return [_recordable(each) for each in value]
    if isinstance(value, dict):
        return {str(name): _recordable(each) for name, each in value.items()}
    if value is None or isinstance(value, str | int | float):
        return value
    is_scalar = hasattr(value, "isoformat") or getattr(value, "ndim", None) == 0
    return str(value) if is_scalar else IN_MEMORY


def _paths(values: list[Any]) -> list[Any]:
    listed = [v for each in values for v in (each if isinstance(each, list | tuple) else [each])]
    paths = [os.fspath(v) for v in listed if isinstance(v, str | os.PathLike)]
    # A bare word may name a bundled model, and a path may lead into an archive.
    return [path for path in paths if os.sep in path or os.path.exists(path)]
