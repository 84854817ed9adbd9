"""Where results that can be made again are kept between runs."""

import os
from pathlib import Path


def cache_folder() -> Path:
    """`SEISJAX_CACHE`, or `seisjax` in the user's cache folder. It may not exist yet."""
    if chosen := os.environ.get("SEISJAX_CACHE"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "seisjax"
