"""A smoke test of Valentine & Trampert 2012, too small for its numbers to mean anything.

python -m experiments.valentine_trampert_2012 \
    --config=configs/valentine_trampert_2012/quick.py --workdir=DIR
"""

from ml_collections import ConfigDict

from configs.valentine_trampert_2012 import full


def get_config() -> ConfigDict:
    config = full.get_config()
    config.data = "simulated"
    config.smoke = True
    config.simulated_events = 6
    config.simulated_test_events = 3
    config.adam_steps = 5
    config.crbm_iterations = 25
    config.iterations = 50
    config.rounds = 1
    config.sweep.depth = 1
    config.sweep.traces = 16
    config.sweep.crbm_iterations = 5
    config.sweep.iterations = 50
    config.sweep.code_sizes = (32,)
    config.sweep.rounds = 1
    return config
