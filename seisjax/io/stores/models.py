"""Model folders: `model.json` (format version, job, settings), `weights.npz` and `card.md`."""

import dataclasses
import hashlib
import json
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

import seisjax
from seisjax.errors import InputError, first_line
from seisjax.io.stores.outputs import PathLike

MODEL_FORMAT_VERSION = 1
BUNDLED_MODELS = Path(seisjax.__file__).with_name("weights")


@dataclasses.dataclass(frozen=True)
class StoredModel:
    """`settings` holds the preprocessing and the layout; `arrays` is a nested dict."""

    job: str
    settings: dict[str, Any]
    arrays: dict[str, Any]
    folder: Path


def save_model(
    folder: Path, job: str, settings: Mapping[str, Any], arrays: Mapping[str, Any], card: str
) -> None:
    """Fills `folder`, which should come from `output_folder` so that it appears whole."""
    folder.mkdir(parents=True, exist_ok=True)
    np.savez_compressed(folder / "weights.npz", allow_pickle=False, **_flatten(arrays))
    (folder / "card.md").write_text(card, encoding="utf-8")
    description = {
        "format_version": MODEL_FORMAT_VERSION,
        "written_by": f"seisjax {seisjax.__version__}",
        "job": job,
        "settings": dict(settings),
    }
    (folder / "model.json").write_text(json.dumps(description, indent=2) + "\n", encoding="utf-8")


def model_folder(job: str, model: PathLike) -> Path:
    """A bundled model's folder, if `model` is the bare name of one; else the user's folder."""
    if isinstance(model, str) and model.isidentifier() and (BUNDLED_MODELS / job / model).is_dir():
        return BUNDLED_MODELS / job / model
    if not (Path(model) / "model.json").is_file():
        names = sorted(path.name for path in (BUNDLED_MODELS / job).glob("*"))
        raise InputError(
            f"model {str(model)!r} is neither a bundled {job} model ({', '.join(names)}) "
            "nor a folder with a model.json"
        )
    return Path(model).resolve()


def load_model(job: str, model: PathLike, *, also: tuple[str, ...] = ()) -> StoredModel:
    """Opens `default`, `paper` or a folder. `also` names other jobs whose models will do."""
    folder = model_folder(job, model)
    try:
        description = json.loads((folder / "model.json").read_text(encoding="utf-8"))
        version, stored_job = description["format_version"], description["job"]
        if version != MODEL_FORMAT_VERSION:
            raise InputError(
                f"{folder} has model format {version}, and this seisjax reads format "
                f"{MODEL_FORMAT_VERSION}. Upgrade seisjax."
            )
        if stored_job not in (job, *also):
            raise InputError(f"{folder} is a model for `{stored_job}`, not for `{job}`")
        with np.load(folder / "weights.npz", allow_pickle=False) as stored:
            arrays = _nest({name: stored[name] for name in stored.files})
        return StoredModel(stored_job, description["settings"], arrays, folder)
    except InputError:
        raise
    except (
        OSError,
        ValueError,
        KeyError,
        TypeError,
        EOFError,
        RecursionError,
        zipfile.BadZipFile,
    ) as error:
        raise InputError(f"{folder} is a damaged model folder: {first_line(error)}") from None


def model_digest(job: str, model: PathLike) -> str:
    """Changes whenever the model does, so a rerun never reuses another model's results."""
    folder = model_folder(job, model)
    digest = hashlib.sha256()
    for name in ("model.json", "weights.npz"):
        digest.update((folder / name).read_bytes())
    return digest.hexdigest()[:16]


def _flatten(tree: Mapping[str, Any], prefix: str = "") -> dict[str, np.ndarray]:
    flat: dict[str, np.ndarray] = {}
    for name, value in tree.items():
        if isinstance(value, Mapping):
            flat |= _flatten(value, f"{prefix}{name}/")
        else:
            flat[f"{prefix}{name}"] = np.asarray(value)
    return flat


def _nest(flat: Mapping[str, np.ndarray]) -> dict[str, Any]:
    tree: dict[str, Any] = {}
    for path, value in flat.items():
        *branches, leaf = path.split("/")
        node = tree
        for branch in branches:
            node = node.setdefault(branch, {})
        node[leaf] = value
    return tree
