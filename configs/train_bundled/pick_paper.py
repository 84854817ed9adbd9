"""The bundled `paper` picker. Needs SEISJAX_DATA.

python -m experiments.train_bundled --config=configs/train_bundled/pick_paper.py --workdir=DIR
"""

from ml_collections import ConfigDict


def get_config() -> ConfigDict:
    config = ConfigDict()
    config.job = "pick"
    config.name = "paper"
    config.seed = 0
    config.steps = 200  # Trials in the choice of the nine pairs.
    # For the card, a model is trained without each of these groups and scored on it.
    config.folds = (("sichuan_axi", "martinique"), ("ridgecrest",), ("ncedc_a", "nz_alpine"))
    config.fold_steps = 200
    return config
