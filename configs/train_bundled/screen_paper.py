"""The bundled `paper` screening model.

python -m experiments.train_bundled --config=configs/train_bundled/screen_paper.py --workdir=DIR
"""

from ml_collections import ConfigDict


def get_config() -> ConfigDict:
    config = ConfigDict({"job": "screen", "name": "paper", "seed": 0, "folds": 5})
    config.extra_a_set = 40
    config.variants = 6
    config.bands_hz = ((0.0, 0.0),) * 4 + ((0.5, 2.0), (1.0, 5.0), (2.0, 8.0), (1.0, 15.0))
    return config
