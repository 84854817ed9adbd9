"""Trains one bundled model and puts it in the package.

    python -m experiments.train_bundled --config=configs/train_bundled/select_paper.py --workdir=DIR

`config.job` names the module in this package, and `config.name` the model. That module's
`train(config, workdir)` leaves the model folder at `workdir/model`.
"""

import importlib
import shutil
from pathlib import Path

from ml_collections import ConfigDict

from seisjax.io.stores.models import BUNDLED_MODELS
from seisjax.io.stores.outputs import output_folder


def run(config: ConfigDict, workdir: Path) -> None:
    importlib.import_module(f"experiments.train_bundled.{config.job}").train(config, workdir)
    target = BUNDLED_MODELS / config.job / config.name
    with output_folder(target, overwrite=True) as folder:
        for name in ("model.json", "weights.npz", "card.md"):
            shutil.copy(workdir / "model" / name, folder)
    print(f"Wrote {target}")
