"""Dai & MacBeth (1995) at full size: on real records if there are any, and else simulated.

python -m experiments.dai_macbeth_1995 --config=configs/dai_macbeth_1995/full.py --workdir=DIR
"""

from ml_collections import ConfigDict


def get_config() -> ConfigDict:
    config = ConfigDict()
    config.data = "auto"  # Or a folder with picks.csv, FOLDER,PICKS, or a SeisBench set.
    config.needs = "local"
    config.records = 440  # If simulated: for training, and in each of two groups.
    config.high_quality_records = (120, 90)
    config.trials = 150  # Swaps tried in choosing the pairs.
    config.seed = 1  # The variants were found with seed 0.
    config.repeats = 3
    config.simulated_repeats = 1
    return config
