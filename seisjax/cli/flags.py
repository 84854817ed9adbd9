"""Flags and argument checks that several commands share."""

from typing import Any

from absl import flags as absl_flags
from absl.flags import FlagValues

from seisjax.errors import UsageError
from seisjax.io.tables.config_files import read_wave_classes


def define_output(flags: FlagValues, default: str | None = None) -> None:
    """--out (required unless it has a default) and --overwrite."""
    absl_flags.DEFINE_string("out", default, "The folder to write.", flag_values=flags)
    absl_flags.DEFINE_bool(
        "overwrite", False, "Replace an earlier result in --out.", flag_values=flags
    )
    require(flags, "out")


def define_model(flags: FlagValues) -> None:
    absl_flags.DEFINE_string(
        "model", "default", "default, paper, or a folder from `seisjax train`.", flag_values=flags
    )


def define_labels(flags: FlagValues) -> None:
    absl_flags.DEFINE_string(
        "labels", None, "A table of labels, or the store from `seisjax label`.", flag_values=flags
    )
    require(flags, "labels")


def define_seed(flags: FlagValues) -> None:
    absl_flags.DEFINE_integer("seed", 0, "The random seed.", lower_bound=0, flag_values=flags)


def define_metadata(flags: FlagValues) -> None:
    """--inventory and --event."""
    absl_flags.DEFINE_string(
        "inventory",
        None,
        "Station metadata (a file or a folder) to use instead of what PATH holds.",
        flag_values=flags,
    )
    absl_flags.DEFINE_string(
        "event",
        None,
        "The event, or a catalogue that holds it, to use instead of what PATH holds.",
        flag_values=flags,
    )


def define_wave_classes(flags: FlagValues) -> None:
    """--wave_classes and --config."""
    absl_flags.DEFINE_list(
        "wave_classes",
        None,
        "Which wave classes, such as body,mantle,surface. By default those in --config, or all.",
        flag_values=flags,
    )
    absl_flags.DEFINE_string(
        "config", None, "A TOML, JSON or Python file that defines wave classes.", flag_values=flags
    )


def wave_classes(flags: FlagValues) -> list[Any] | None:
    """Names, and the definitions from --config."""
    own = {each["name"]: each for each in read_wave_classes(flags.config)} if flags.config else {}
    return [own.get(name, name) for name in flags.wave_classes or own] or None


def define_parallel(flags: FlagValues) -> None:
    """--workers and --scheduler."""
    absl_flags.DEFINE_integer(
        "workers",
        None,
        "Processes to use. By default one a core, when the work repays starting them.",
        lower_bound=1,
        flag_values=flags,
    )
    absl_flags.DEFINE_string(
        "scheduler", None, "The address of a Dask scheduler to run on.", flag_values=flags
    )


def define_independent_files(flags: FlagValues) -> None:
    absl_flags.DEFINE_bool(
        "independent_files",
        False,
        "Make each file its own record instead of joining files in time.",
        flag_values=flags,
    )


def require(flags: FlagValues, name: str) -> None:
    absl_flags.register_validator(
        name, lambda value: value not in (None, ""), f"--{name} is required", flag_values=flags
    )


def require_paths(paths: list[str], what: str = "PATH", *, exactly_one: bool = False) -> None:
    if not paths:
        raise UsageError(f"give {'one' if exactly_one else 'at least one'} {what}. See --help.")
    if exactly_one and len(paths) > 1:
        raise UsageError(f"expected one {what}, got {len(paths)}: {', '.join(paths)}")


def values(flags: FlagValues) -> dict[str, Any]:
    """Every flag's value, for run.json."""
    return flags.flag_values_dict()
