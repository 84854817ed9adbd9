"""The bundled `default` picker. Needs SEISJAX_DATA.

python -m experiments.train_bundled --config=configs/train_bundled/pick_default.py --workdir=DIR
"""

from ml_collections import ConfigDict


def get_config() -> ConfigDict:
    config = ConfigDict()
    config.job = "pick"
    config.name = "default"
    config.seed = 0
    config.steps = 14000
    # For the card, a model is trained without each of these groups and scored on it.
    config.folds = (("sichuan_axi", "martinique"), ("ridgecrest",), ("ncedc_a", "nz_alpine"))
    config.fold_steps = 7000
    return config
