"""The bundled `default` model of `seisjax classify`. Needs SEISJAX_DATA.

python -m experiments.train_bundled --config=configs/train_bundled/classify_default.py --workdir=DIR
"""

from ml_collections import ConfigDict


def get_config() -> ConfigDict:
    config = ConfigDict({"job": "classify", "name": "default", "seed": 0, "seeds": 3})
    config.records_a_set = 90
    config.sequences = 900
    config.simulated_per_class = 220
    config.simulated_share = 0.45
    config.variants = 4
    config.steps = 2500
    return config
