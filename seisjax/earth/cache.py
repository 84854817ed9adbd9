"""Mode catalogues kept on disk, and the models that they are made from."""

import functools
import zipfile
from pathlib import Path

import numpy as np

from seisjax.earth.model import EarthModel, parse_mineos_card, prem
from seisjax.earth.modes import Catalogue, Modes, check_frequency_limit, compute_modes
from seisjax.errors import InputError, warn
from seisjax.io.files import read_bytes
from seisjax.io.stores.cache import cache_folder
from seisjax.io.stores.outputs import PathLike, output_file

# Raise this with any change to the stored arrays or to the solver's results.
FORMAT_VERSION = 1
DEFAULT_MAX_FREQUENCY_MHZ = 20.0
_TYPES = ("spheroidal", "toroidal")

ModelChoice = EarthModel | PathLike


def resolve_model(model: ModelChoice) -> EarthModel:
    """The model itself, ``prem``, ``prem_no_ocean``, or the path of a Mineos card."""
    if isinstance(model, EarthModel):
        return model
    if model in ("prem", "prem_no_ocean"):
        return prem(ocean=model == "prem")
    path = Path(model)
    if not path.is_file():
        raise InputError(f"{path}: expected prem, prem_no_ocean or the file of a Mineos card")
    return parse_mineos_card(read_bytes(path).decode("latin-1"), path.name)


def load_modes(
    model: ModelChoice = "prem",
    max_frequency_mhz: float = DEFAULT_MAX_FREQUENCY_MHZ,
    *,
    progress: bool = True,
) -> Catalogue:
    """The model's modes, computed the first time and read from the cache folder afterwards."""
    check_frequency_limit(max_frequency_mhz)
    model = resolve_model(model)
    name = f"v{FORMAT_VERSION}-{model.fingerprint}-{max_frequency_mhz:g}mHz.npz"
    path = cache_folder() / "modes" / name
    try:
        return _read(path)
    # A missing or damaged file is simply made again.
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        catalogue = compute_modes(model, max_frequency_mhz, progress=progress)
    try:
        _write(path, catalogue)
    except OSError as error:
        warn(f"{path.parent}: cannot keep the modes ({error.strerror}); set SEISJAX_CACHE")
    return catalogue


@functools.lru_cache(maxsize=4)
def _read(path: Path) -> Catalogue:
    with open(path, "rb") as file, np.load(file) as arrays:
        modes = (Modes(*(arrays[f"{kind}_{name}"] for name in Modes._fields)) for kind in _TYPES)
        return Catalogue(float(arrays["max_frequency_mhz"]), arrays["element_depths_km"], *modes)


def _write(path: Path, catalogue: Catalogue) -> None:
    arrays = {
        f"{kind}_{name}": values
        for kind in _TYPES
        for name, values in getattr(catalogue, kind)._asdict().items()
    }
    path.parent.mkdir(parents=True, exist_ok=True)
    with output_file(path) as staging:
        np.savez(
            staging,
            max_frequency_mhz=catalogue.max_frequency_mhz,
            element_depths_km=catalogue.element_depths_km,
            **arrays,
        )
