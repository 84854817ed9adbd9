"""JAX's cache of compiled kernels. Only programs turn it on, never the library."""

import contextlib
import glob
import os
import re
import sys
from pathlib import Path

from seisjax.io.stores.cache import cache_folder

_DAMAGED = re.compile(r"Error reading persistent compilation cache entry for '([^']+)'")
_FOLDER = "JAX_COMPILATION_CACHE_DIR"


def keep_compilations(folder: Path | None = None, *, inherited: bool = True) -> None:
    """Turns the cache on, by default where the environment or `cache_folder` says.

    Child processes share it if `inherited`. A benchmark's children must start cold.
    """
    folder = folder or Path(os.environ.get(_FOLDER) or cache_folder() / "jax")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return
    if inherited:
        os.environ[_FOLDER] = str(folder)
        os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")
    if "jax" in sys.modules or not inherited:
        import jax
        from jax.experimental.compilation_cache import compilation_cache

        jax.config.update("jax_compilation_cache_dir", str(folder))
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
        compilation_cache.reset_cache()


def drop_damaged_entry(warning: object) -> bool:
    """Whether this is JAX's warning of a damaged entry, which it would never replace itself."""
    if not (match := _DAMAGED.match(str(warning))):
        return False
    # The warning names the kernel and not the entry, so all of that kernel's go.
    if folder := sys.modules["jax"].config.jax_compilation_cache_dir:
        for entry in Path(folder).glob(f"{glob.escape(match[1])}-*"):
            with contextlib.suppress(OSError):
                entry.unlink()
    return True
