"""What `--associate` needs that can be checked before any file is read."""

from typing import Any

from seisjax.engine.run import Run
from seisjax.errors import UsageError, first_line

_OPTIONS = ("velocity_model", "min_picks", "margin_km", "max_depth_km")


def check_association(run: Run) -> None:
    if not run.options.associate:
        for name in run.given(*_OPTIONS):
            raise UsageError(f"--{name} is for --associate")
    elif run.folder is None:
        raise UsageError("--associate needs --out, to write the catalogue to")
    else:
        import_pyocto()


def import_pyocto() -> Any:
    try:
        import pyocto
    except ImportError as error:
        raise UsageError(
            f"--associate needs PyOcto ({first_line(error)}). Install seisjax's extra `associate`, "
            "which takes a version that keeps NumPy 2: pip install '.[associate]' in its clone"
        ) from None
    return pyocto
