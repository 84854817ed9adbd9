"""Romeo (1994) at full size: on real records if there are any, and else simulated.

python -m experiments.romeo_1994 --config=configs/romeo_1994/full.py --workdir=DIR
"""

from ml_collections import ConfigDict

from experiments.romeo_1994.classification import settings


def get_config() -> ConfigDict:
    config = settings()
    config.data = "auto"  # Or a folder with labels.csv, FOLDER,LABELS, or a SeisBench set.
    config.needs = "labelled"
    config.seed = 1  # The variants were found with seed 0.
    config.repeats = 3
    config.simulated_repeats = 1
    config.records = 480  # If simulated: earthquakes for the trigger.
    config.sine_learning_rate = 0.5
    config.recipes = ("paper",)  # Add "default" to set it beside the paper's.
    config.own_classes = ("baker_event_types", "pnw_quake_blast")
    return config
