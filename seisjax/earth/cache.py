"""Earth models by name or file, and what is computed from them, kept on disk."""

import contextlib
import functools
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np

from seisjax.earth.crust import continental, joined_to_mantle
from seisjax.earth.model import EarthModel, parse_mineos_card, prem
from seisjax.earth.modes import Catalogue, Modes, check_frequency_limit, compute_modes
from seisjax.errors import InputError, warn
from seisjax.io.earth_models import read_layers
from seisjax.io.files import read_bytes
from seisjax.io.stores.cache import cache_folder
from seisjax.io.stores.outputs import PathLike, output_file

# Raise this with any change to the stored arrays or to the solver's results.
FORMAT_VERSION = 1
DEFAULT_MAX_FREQUENCY_MHZ = 20.0
_TYPES = ("spheroidal", "toroidal")
_MODE_ARRAYS = [f"{kind}_{name}" for kind in _TYPES for name in Modes._fields]
_NAMED: dict[str, Callable[[], EarthModel]] = {
    "prem": prem,
    "prem_no_ocean": lambda: prem(ocean=False),
    "continental": continental,
}
# A title, `ifanis tref ifdeck` and the counts of knots: what is meant as a card, even if damaged.
_MINEOS_HEAD = re.compile(
    r"[^\r\n]*[\r\n]+\s*[01][\s,]+\S+[\s,]+[01](?![\d.])[^\r\n]*\s+\d+[ \t,]+\d+[ \t,]+\d+[\s,]"
)

ModelChoice = EarthModel | PathLike
Arrays = dict[str, np.ndarray]


def resolve_model(model: ModelChoice) -> EarthModel:
    """The model itself, a built-in one, or that of a Mineos card or a file of layers."""
    if isinstance(model, EarthModel):
        return model
    if isinstance(model, str) and model in _NAMED:
        return _NAMED[model]()
    path = Path(model)
    if not path.is_file():
        raise InputError(
            f"{path}: expected {', '.join(_NAMED)}, or the file of a Mineos card or of layers"
        )
    text = read_bytes(path).decode("latin-1")
    try:
        return parse_mineos_card(text, path.name)
    except InputError:
        if _MINEOS_HEAD.match(text):
            raise
    return joined_to_mantle(read_layers(path), path.name)


def load_modes(
    model: ModelChoice = "prem",
    max_frequency_mhz: float = DEFAULT_MAX_FREQUENCY_MHZ,
    *,
    progress: bool = True,
) -> Catalogue:
    """The model's modes, computed the first time and read from the cache folder afterwards."""
    check_frequency_limit(max_frequency_mhz)
    earth = resolve_model(model)
    name = f"modes/v{FORMAT_VERSION}-{earth.fingerprint}-{max_frequency_mhz:g}mHz.npz"

    def compute() -> Arrays:
        found = compute_modes(earth, max_frequency_mhz, progress=progress)
        arrays = dict(zip(_MODE_ARRAYS, (*found.spheroidal, *found.toroidal), strict=True))
        limit = np.array(found.max_frequency_mhz)
        return arrays | {"max_frequency_mhz": limit, "element_depths_km": found.element_depths_km}

    held = _held(cache_folder() / name)
    if not held:
        arrays = cached_arrays(name, [*_MODE_ARRAYS, "element_depths_km"], compute)
        modes = (Modes(*(arrays[f"{kind}_{field}"] for field in Modes._fields)) for kind in _TYPES)
        held.append(Catalogue(float(max_frequency_mhz), arrays["element_depths_km"], *modes))
    return held[0]


@functools.lru_cache(maxsize=4)
def _held(path: Path) -> list[Catalogue]:
    """A place in memory for each of the last few catalogues."""
    return []


def cached_arrays(
    name: str, keys: Sequence[str], compute: Callable[[], Arrays], most_bytes: int | None = None
) -> Arrays:
    """The arrays in the cache's file ``name``, made again if it is missing or damaged.

    Of several processes that want them at once, one computes and the others wait. The oldest files
    beside it are removed once they hold over ``most_bytes``.
    """
    path = cache_folder() / name
    if arrays := _read(path, keys):
        return arrays
    with _turn(path):
        if arrays := _read(path, keys):
            return arrays
        arrays = compute()
        try:
            with output_file(path) as staging:
                np.savez(staging, allow_pickle=False, **arrays)
        except OSError as error:
            warn(f"{path.parent}: cannot keep results here ({error.strerror}); set SEISJAX_CACHE")
    if most_bytes:
        _prune(path.parent, most_bytes)
    return arrays


def _read(path: Path, keys: Sequence[str]) -> Arrays | None:
    try:
        # The archive's checksums are tested as it is read.
        with open(path, "rb") as file, np.load(file) as arrays:
            return {key: arrays[key] for key in keys}
    # Damage to a zip or NumPy header raises almost anything.
    except Exception:
        return None


@contextlib.contextmanager
def _turn(path: Path) -> Iterator[None]:
    """A lock that ends with its process. Where there is none, work is only done twice."""
    lock = path.with_name(f".{path.name}.lock")
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError, ImportError):
            path.parent.mkdir(parents=True, exist_ok=True)
            import fcntl

            fcntl.flock(stack.enter_context(open(lock, "ab")), fcntl.LOCK_EX)
        yield
        with contextlib.suppress(OSError):
            lock.unlink()


def _prune(folder: Path, most_bytes: int) -> None:
    # Another process may be pruning too.
    with contextlib.suppress(OSError):
        files = sorted((-p.stat().st_mtime, p.stat().st_size, p) for p in folder.glob("v*.npz"))
        for total, (*_, path) in zip(np.cumsum([size for _, size, _ in files]), files, strict=True):
            if total > most_bytes:
                path.unlink()
