"""python -m experiments.train_bundled --config=configs/train_bundled/select_paper.py --workdir=DIR

It shares its corpus with the default model, so the same DIR saves making it twice.
"""

from ml_collections import ConfigDict

from configs.bundled import select_default


def get_config() -> ConfigDict:
    default = select_default.get_config()
    shared = ("job", "seed", "copies", "simulated_events", "committee")
    return ConfigDict({"name": "paper", **{key: default[key] for key in shared}})
