"""Reproduces the trigger, the classifier and the gate of Romeo (1994) on other records.

python -m experiments.romeo_1994 --config=configs/romeo_1994/full.py --workdir=DIR
"""

from pathlib import Path

from ml_collections import ConfigDict

from experiments import harness
from experiments.romeo_1994 import class_claims, trigger_claims
from experiments.romeo_1994.page import Page

_REAL = (
    "short-period and broadband records of the Pacific Northwest, Norway, California, Sichuan, "
    "New Zealand, Martinique and Stromboli. Distant events are nuclear explosions, named by "
    "distance. Artifacts, false triggers and the PNW events are model-labelled. Simulated records "
    "join the classifiers' training on all examples, and are never scored. There are only 16 "
    "monochromatic records, so after the paper's 14 at most two are left to score."
)


def run(config: ConfigDict, workdir: Path) -> None:
    page, data = Page(workdir), harness.data_of(config)
    claims = [
        *class_claims.classes(config, page),
        *class_claims.gates(config, page),
        *trigger_claims.sine(config, page),
        *trigger_claims.earthquakes(config, page),
    ]
    if data.kind == harness.SHARED:
        class_claims.other_classes(config, page)
    description = {
        harness.SHARED: _REAL,
        harness.SIMULATED: f"{config.simulated_per_class} records of each class as if from one "
        f"station, and twice {config.records} earthquakes in steady noise for the trigger.",
        harness.OWN: f"the labelled segments of {data.path}. Each station is a source.",
    }[data.kind]
    description += (
        " The triggers get raw samples, with the signal-to-noise ratio reduced as the paper "
        f"describes. {harness.ranges_over(config, 'folds and first weights')} Rows that draw "
        "examples or records range over several draws too."
    )
    title = "Romeo (1994): detection and classification"
    shown = [name for name in ("fig13.png",) if name in page.captions]
    harness.write_results(workdir, config, title, description, claims, page.captions, shown)
