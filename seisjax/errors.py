"""The errors and warnings that users see."""

import warnings


class InputError(ValueError):
    """The input cannot be used. The message names the file and the cause. Exit status 1."""


class UsageError(ValueError):
    """A flag, argument or config key is wrong. Exit status 2."""


class InputWarning(UserWarning):
    """Part of the input was left out or needs a look. The rest is used."""


def warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=2)


def first_line(error: BaseException) -> str:
    """Another library's exception, short enough for a table cell."""
    lines = str(error).strip().splitlines()
    return lines[0][:200] if lines else type(error).__name__
