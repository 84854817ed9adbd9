"""Users' config files: TOML, JSON, or an ml_collections `get_config()` in Python."""

import runpy
from pathlib import Path
from typing import Any

from seisjax.errors import InputError, UsageError, first_line
from seisjax.io.json_files import read_json, read_toml
from seisjax.io.stores.outputs import PathLike


def read_config(path: PathLike) -> dict[str, Any]:
    path = Path(path)
    if not path.is_file():
        raise InputError(f"{path}: no such file")
    try:
        if path.suffix == ".py":
            config = runpy.run_path(str(path))["get_config"]()
            return dict(config.to_dict() if hasattr(config, "to_dict") else config)
        return dict(read_json(path) if path.suffix.lower() == ".json" else read_toml(path))
    except InputError as error:
        raise UsageError(f"not a valid config: {error}") from None
    # A config in Python can raise anything.
    except Exception as error:
        raise UsageError(f"{path}: not a valid config ({first_line(error)})") from None


def read_wave_classes(path: PathLike) -> list[dict[str, Any]]:
    """The config's `wave_classes`, which maps each name to its definition."""
    config = read_config(path)
    if list(config) != ["wave_classes"]:
        raise UsageError(
            f"{path}: expected only wave_classes, got {', '.join(config) or 'nothing'}"
        )
    try:
        return [{"name": name, **fields} for name, fields in config["wave_classes"].items()]
    except (AttributeError, TypeError):
        raise UsageError(f"{path}: wave_classes must map names to definitions") from None
