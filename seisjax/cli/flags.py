"""Turns a command's options into absl flags and help, and a command line into keywords."""

import difflib
import math
import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from absl import flags as absl_flags

from seisjax.engine.options import Command, Option
from seisjax.errors import UsageError

_SCALARS: dict[type, Callable[..., Any]] = {
    bool: absl_flags.DEFINE_bool,
    float: absl_flags.DEFINE_float,
    int: absl_flags.DEFINE_integer,
}


def keywords_of(command: Command, arguments: Sequence[str]) -> dict[str, Any]:
    """What the command line gives. The function's own defaults stand for the rest."""
    flags = absl_flags.FlagValues()
    for option in command.flags:
        _definer(option)(option.name, None, option.help, flag_values=flags)
    try:
        paths = flags(["seisjax", *arguments])[1:]
    except absl_flags.UnrecognizedFlagError as error:
        hint = suggestion(f"--{error.flagname}", (f"--{name}" for name in flags))
        raise UsageError(f"unknown flag --{error.flagname}.{hint}") from None
    except absl_flags.Error as error:
        raise UsageError(str(error)) from None
    given = {
        name: value for name, value in flags.flag_values_dict().items() if value not in (None, "")
    }
    for name in command.required_flags:
        if name not in given:
            raise UsageError(f"--{name} is required")
    keywords = {name: _parsed(command.options[name], value) for name, value in given.items()}
    return keywords | _paths(command, paths)


def help_of(command: Command) -> str:
    lines = [f"usage: seisjax {command.usage}", "", command.description, "", "flags:"]
    for option in command.flags:
        text, default = option.help, option.default
        if default not in (None, "", ()):
            shown = (
                ",".join(map(_spelled, default))
                if isinstance(default, tuple)
                else _spelled(default)
            )
            text += f" (default: {shown})"
        choices = f"={'|'.join(option.choices)}" if option.choices else ""
        lines.append(f"  --{'[no]' if bool in option.kinds else ''}{option.name}{choices}")
        lines += textwrap.wrap(text, 96, initial_indent=" " * 6, subsequent_indent=" " * 6)
    return "\n".join(lines)


def suggestion(word: str, choices: Iterable[str]) -> str:
    close = difflib.get_close_matches(word, list(choices), n=1)
    return f" Did you mean {close[0]}?" if close else " See --help."


def _spelled(value: Any) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value).removesuffix(".0")


def _is_list(option: Option) -> bool:
    return not option.is_path and bool(
        option.arguments_of(Sequence) or option.arguments_of(Mapping)
    )


def _definer(option: Option) -> Callable[..., Any]:
    if _is_list(option):
        return absl_flags.DEFINE_multi_string
    scalars = (define for kind, define in _SCALARS.items() if kind in option.kinds)
    is_text = str in option.kinds
    return absl_flags.DEFINE_string if is_text else next(scalars, absl_flags.DEFINE_string)


def _parsed(option: Option, value: Any) -> Any:
    """A list is `a,b` and a mapping `a=1,b=2`. Giving the flag again adds to either."""
    if not _is_list(option):
        return value
    text = ",".join(value)
    words = [word.strip() for word in text.split(",") if word.strip()]
    mapping, sequence = option.arguments_of(Mapping), option.arguments_of(Sequence)
    try:
        if not words:
            return option.default
        if sequence:
            return [_converted(sequence[0], word) for word in words]
        if float in option.kinds and "=" not in text:
            return _converted(float, words[-1] if len(words) == len(value) else text)
        assert mapping
        pairs = (word.split("=") for word in words)
        return {name.strip(): _converted(mapping[1], word.strip()) for name, word in pairs}
    except ValueError:
        if sequence:
            expected = f"{'whole ' * (sequence[0] is int)}numbers, such as 2,10"
        else:
            kind = "NUMBER" if mapping and mapping[1] is float else "NEW"
            expected = f"{'a number or ' * (float in option.kinds)}NAME={kind},..."
        raise UsageError(f"--{option.name}={text}: expected {expected}") from None


def _converted(kind: Any, word: str) -> Any:
    if kind not in (int, float):
        return word
    if not math.isfinite(number := kind(word.rstrip("% "))):
        raise ValueError
    return number


def _paths(command: Command, paths: list[str]) -> dict[str, Any]:
    word, name = command.paths_word, command.paths_option
    if name is None:
        if paths:
            raise UsageError(f"{command.name} takes no PATH, got {paths[0]}. See --help.")
        return {}
    takes_several, what = "..." in word, word.strip("[.]")
    if not paths and not word.startswith("["):
        raise UsageError(f"give {'at least ' * takes_several}one {what}. See --help.")
    if len(paths) > 1 and not takes_several:
        raise UsageError(f"expected one {what}, got {len(paths)}: {', '.join(paths)}")
    return {name: paths if takes_several else paths[0]}
