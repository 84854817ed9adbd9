"""The card of the paper's screening model."""

import pandas as pd
from ml_collections import ConfigDict

from seisjax.report.markdown import markdown_table
from seisjax.tasks.screen.paper_training import Recipe
from seisjax.tasks.screen.train import Validation

_DATA = """\
## Data

| Set | Labels | Source and credit |
|---|---|---|
| Many networks, mostly in the Pacific Northwest | Model-labelled from plots; no person checked them. Most artifacts were first flagged by simple statistics. | Waveforms of the Pacific Northwest Seismic Network and others, and of the IRIS Exotic Seismic Events Catalog, from Akashkharita/PNW_Seismic_Event_Classification (A. Kharita, MIT) |
| Norwegian National Seismic Network, nuclear explosions of 1985-1998 | Model-labelled from plots (`experiments/datasets/norway_relabelled.csv` lists all but the good). The source's labels are S. J. Gibbons's choice of traces to plot, less some model-labelled artifacts. | stevenjgibbons/NNSN_nuclear_explosion_waveforms (GPL-3.0) |
| Picked local earthquakes, for training only | Taken as good because an analyst picked them; a few hold artifacts. | SCSN (Caltech/USGS), NCEDC, the Sichuan network, Victoria University of Wellington and GeoNet, networks MQ and WI (picks by C. Bedour), and PNSN's Mount Baker events (N. Stevens and colleagues) |
"""  # noqa: E501

_METHOD = """\
The first three tests are {folds}-fold cross-validation, scored on the many-network set. The last
two train without the Norwegian network and test on it. Signals count as good, and artifacts and
clipped records as bad. Unclear and noise-only segments are left out of these tests, which makes
them easier. Each test trains its own model by this recipe; the bundled one learns from everything.

The source's Norwegian labels are lenient: its good traces include clipped ones and some with
spikes or constant fill. After a first low score against them, all of its judged traces were
relabelled from shuffled plots that showed neither label nor prediction. Both results are given.
"""

_LIMITS = """\
- Most artifacts were found by statistics like the model's features, so subtle ones are rare here
  and the scores are optimistic.
- The sets are small. One error among 100 artifacts is half a point of balanced accuracy.
- The labels come from a model looking at small plots, which can miss light clipping.
"""


def _made_by(name: str) -> str:
    config = f"configs/train_bundled/screen_{name}.py"
    return f"    python -m experiments.train_bundled --config={config} --workdir=DIR\n"


def paper_card(config: ConfigDict, recipe: Recipe, results: Validation) -> str:
    bands = ", ".join(f"{low:g}-{high:g}" for low, high in config.bands_hz if high)
    return f"""\
Addair's 13 waveform features, log-scaled, into a Gaussian SVM (C = {recipe.penalty:g}, gamma = \
{recipe.gamma:g})
trained on equal numbers of good and bad examples. It has no AVG_DELTA or SHIFT, as the data hold
no correlation pairs. Each segment was also cut in other ways, with and without a pick, raw and
in the bands {bands} Hz.

{_made_by("paper")}
{_DATA}
## Scores

{_METHOD.format(folds=config.folds)}
{scores_table(results)}

C and gamma were searched once, on all the data, which flatters these scores a little.
The [default model's card](../default/card.md) has this recipe and simple baselines
on unseen regions.

## Limits

{_LIMITS}\
- SIG_RMS and the time features depend on gain and window length. Give it raw counts, and train
  your own for another network, as the paper advises.
- It has seen no noise-only segments, and it rejects many good ones in an aftershock sequence.
"""


def scores_table(validation: Validation) -> str:
    shown = {
        "balanced_accuracy": "Balanced accuracy",
        "recall": "Good kept",
        "bad_rejected": "Bad rejected",
        "precision": "Precision",
    }
    rows = [
        {"Test": test, "Good": values["good"], "Bad": values["bad"]}
        | {title: f"{100 * values[name]:.1f} %" for name, title in shown.items()}
        | {"AUC": values["auc"]}
        for test, values in validation.items()
    ]
    return markdown_table(pd.DataFrame(rows))
