"""The bundled `paper_gate` model of `seisjax classify`. Needs SEISJAX_DATA.

python -m experiments.train_bundled --config=configs/train_bundled/classify_paper_gate.py \
    --workdir=DIR
"""

from ml_collections import ConfigDict

from experiments.romeo_1994.classification import settings


def get_config() -> ConfigDict:
    config = settings()
    config.job = "classify"
    config.name = "paper_gate"
    config.recipe = "paper"
    config.gate = True
    return config
