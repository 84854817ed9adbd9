"""Valentine & Trampert 2012 at the paper's size, but for the sweeps. Needs SEISJAX_DATA.

python -m experiments.valentine_trampert_2012 \
    --config=configs/valentine_trampert_2012/full.py --workdir=DIR

For Fig. 15 at the paper's size, add --config.sweep.traces=1000 --config.sweep.iterations=5000
--config.sweep.crbm_iterations=500.
"""

from ml_collections import ConfigDict


def get_config() -> ConfigDict:
    config = ConfigDict()
    config.data = "shared"
    config.seed = 0
    config.traces = 1000
    config.distances_deg = (35, 155)  # of the training set; the paper has (40, 140)
    config.crbm_iterations = 500
    config.iterations = 2500
    config.rounds = 6  # of the default recipe

    config.sweep = ConfigDict()
    config.sweep.depth = 4
    config.sweep.traces = 200
    config.sweep.crbm_iterations = 300
    config.sweep.iterations = 800
    config.sweep.code_sizes = (8, 16, 32, 64)
    config.sweep.rounds = 4
    config.sweep.width = 3
    return config
