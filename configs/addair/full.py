"""Addair's experiments at full size: on real segments if there are any, and else simulated.

python -m experiments.addair --config=configs/addair/full.py --workdir=DIR
"""

from ml_collections import ConfigDict


def get_config() -> ConfigDict:
    config = ConfigDict()
    config.data = "auto"  # Or a folder with labels.csv, FOLDER,LABELS, or a SeisBench set.
    config.needs = "labelled"
    config.simulated_count = 800
    config.folds = 10
    config.effect_folds = 3  # For the effects of balancing and of log scaling.
    config.search_folds = 3
    config.seed = 3  # The variant was found with seeds 0 to 2.
    config.repeats = 3
    config.simulated_repeats = 1
    return config
