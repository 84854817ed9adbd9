"""python -m experiments.train_bundled --config=configs/train_bundled/select_default.py \
    --workdir=DIR
"""

from ml_collections import ConfigDict


def get_config() -> ConfigDict:
    config = ConfigDict()
    config.job = "select"
    config.name = "default"
    config.seed = 0
    config.copies = 20
    config.simulated_events = 130
    config.steps = 3000
    config.member_count = 5
    config.max_good_lost = 0.035
    # The ablation trains eight times as many models, so each is smaller.
    config.ablation = ConfigDict({"steps": 1500, "member_count": 2})
    config.held_out_kinds = ("calibration", "nonlinearity", "tilt", "gap")
    config.autoencoder = ConfigDict({"traces": 1000, "crbm_iterations": 500, "iterations": 1000})
    config.committee = ConfigDict({"passes": 30, "simulated_of_each_class": 300})
    config.committee.simulated_for = ("body", "mantle")
    return config
