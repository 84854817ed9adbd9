"""Romeo (1994) on real records. Needs SEISJAX_DATA.

python -m experiments.romeo_1994 --config=configs/romeo_1994/full.py --workdir=DIR
"""

from ml_collections import ConfigDict

from experiments.romeo_1994.classification import settings


def get_config() -> ConfigDict:
    config = settings()
    config.sine_learning_rate = 0.5
    config.recipes = ("paper", "default")
    config.own_classes = ("baker_event_types", "pnw_quake_blast")
    return config
