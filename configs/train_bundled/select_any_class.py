"""The part of `select`'s default model that scores every class but the papers' three.

python -m experiments.train_bundled --config=configs/train_bundled/select_any_class.py \
    --workdir=DIR
"""

from ml_collections import ConfigDict


def get_config() -> ConfigDict:
    config = ConfigDict()
    config.job = "select"
    config.name = "default"
    config.any_class = True
    config.seed = 0
    config.copies = (3,)
    config.steps = 5000
    config.member_count = 6
    config.folds = 4
    config.max_good_lost = 0.035
    config.regional_threshold = 0.4
    config.regional_noise_allowance = 6.0
    return config
