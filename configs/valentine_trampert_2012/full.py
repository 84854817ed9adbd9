"""Valentine & Trampert 2012 at the paper's size, but for the sweeps.

python -m experiments.valentine_trampert_2012 \
    --config=configs/valentine_trampert_2012/full.py --workdir=DIR

It uses real records if there are any. For your own event folders, add --config.data=PATH, or
PATH,LABELS to train on the good windows only and to draw Figs 16 and 17.

For Fig. 15 at the paper's size, add --config.sweep.traces=1000 --config.sweep.iterations=5000
--config.sweep.crbm_iterations=500.
"""

from ml_collections import ConfigDict


def get_config() -> ConfigDict:
    config = ConfigDict()
    config.data = "auto"
    config.needs = "global"
    config.seed = 0
    config.repeats = 2  # how many seeds; each trains a network on each half of the real events
    config.simulated_repeats = 1
    config.simulated_events = 240  # to train on and to monitor
    config.simulated_test_events = 80
    config.traces = 1000
    config.distances_deg = (35, 155)  # of the training set; the paper has (40, 140)
    config.crbm_iterations = 500
    config.iterations = 2500
    config.rounds = 6  # of the default recipe
    config.adam_steps = 4000  # of the variant with flips and delays

    config.sweep = ConfigDict()
    config.sweep.depth = 4
    config.sweep.traces = 200
    config.sweep.crbm_iterations = 300
    config.sweep.iterations = 800
    config.sweep.code_sizes = (8, 16, 32, 64)
    config.sweep.rounds = 4
    config.sweep.width = 3
    return config
