"""Scores the paper's pickers that never saw a region on that region, and writes the card."""

from collections.abc import Mapping
from pathlib import Path

from ml_collections import ConfigDict

from experiments.datasets import local_events
from experiments.train_bundled.pick_card import (
    HEADER,
    figures,
    picks_in,
    picks_on_noise,
    published,
    table,
)
from seisjax.report.markdown import model_card
from seisjax.tasks.pick.api import evaluate_pick
from seisjax.tasks.pick.paper import THRESHOLD

Folds = Mapping[tuple[str, ...], Path]

_DATA = """## Data and credit

2,711 three-component records of local earthquakes with 2,711 P and 2,201 S picks by the
networks' analysts. The waveforms and the picks belong to those credited; their terms were not
checked.

| region | records | credit |
|---|---|---|
| ridgecrest | 1,527 | Southern California Seismic Network (Caltech/USGS, SCEDC); networks CI, PB |
| sichuan_axi | 768 | Sichuan network (SC), one station |
| nz_alpine | 209 | Victoria University of Wellington and GeoNet, from EQcorrscan's test data |
| ncedc_a | 115 | Northern California Earthquake Data Center; Zhu & Beroza (2019) |
| martinique | 92 | Networks MQ and WI; picks checked by Clement Bedour |

The nz_alpine picks lie about 0.11 s ahead of the visible onsets. They were moved by that much
for training and left alone for scoring, so only that region's 0.5 s figures mean much.
"""

_METHOD = """Recall is the share of analysts' picks with a pick of the same phase within the
tolerance. Precision is the share of picks within 0.5 s of any analyst's pick; a real event that
the analysts left out counts against it. The other pickers' rows are quoted from the data set's
`SOURCES.md`: PhaseNet is the original checkpoint at threshold 0.3, and ncedc_a is probably in its
training set.
"""

_PAPER = """\
The 30-10-2 network of Dai & MacBeth (1995), trained by the delta rule on nine P windows and nine
noise windows, at a threshold of {threshold}. Made by `configs/train_bundled/pick_paper.py`.

**The bundled weights' nine pairs were chosen from all five regions below**, by {steps} trial
swaps. Each score here is from a network whose pairs were chosen in the same way without the region
scored.
"""

_PAPER_LIMITS = """## Limits

- The network flags any abrupt growth, so most of its picks are not arrivals. The paper's rates
  leave false alarms out, and ask for no phase name.
- It does not tell P from S. The names come from a rule of ours, and recall needs the right one.
- It gives no uncertainty.
"""


def card(config: ConfigDict, folds: Folds) -> str:
    """`folds` maps groups of regions to the model trained without them."""
    head = _PAPER.format(threshold=THRESHOLD, steps=config.steps)
    scores = ["## Scores on regions held out of training\n", _METHOD, *_region_tables(folds)]
    return model_card("pick", "paper", head, *scores, _PAPER_LIMITS, _DATA)


def _region_tables(folds: Folds) -> list[str]:
    rows: list[list[object]] = []
    noise_rows, behind = [], []
    for regions, model in folds.items():
        for region in regions:
            ours = figures(evaluate_pick(picks_in(region, model), local_events.labels(region)))
            rows.append([region, f"**ours, without {' and '.join(regions)}**", *ours])
            rows += [["", name, *published(region, name)] for name in ("phasenet", "stalta_aic")]
            compared = zip(HEADER, ours, published(region, "phasenet"), strict=True)
            names = [name for name, a, b in list(compared)[1:] if round(a, 3) <= b]
            behind.append(f"- {region}: {', '.join(names) or 'nowhere'}\n")
        noise_rows.append(picks_on_noise(regions, model))
    count, hours = map(sum, zip(*noise_rows, strict=True))
    return [
        table(["region", "picker", *HEADER], rows),
        "Where ours is not ahead of PhaseNet, at 0.1 s, at 0.5 s or in precision:\n",
        "".join(behind),
        f"On {hours:.2f} hours of noise, each record picked by the model that never saw its "
        f"region: {count} picks, or\n**{count / hours:.1f} an hour** "
        "(PhaseNet 8, stalta_aic 47).\n",
    ]
