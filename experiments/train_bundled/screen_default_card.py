"""The card of the default screening model."""

import numpy as np
import pandas as pd
from ml_collections import ConfigDict

from experiments.train_bundled.screen_default import Findings, tests_of
from seisjax.report.markdown import markdown_table
from seisjax.tasks.screen.evaluate import measures
from seisjax.tasks.screen.kinds import ARTIFACT_KINDS
from seisjax.tasks.screen.model import THRESHOLD

_DATA = """\
## Data

| Set | Labels | Source and credit |
|---|---|---|
| Northwest: mostly the Pacific Northwest | Model-labelled from plots; no person checked them. Some were drawn at random, and the others flagged by simple statistics. | The Pacific Northwest Seismic Network and the IRIS Exotic Seismic Events Catalog, from Akashkharita/PNW_Seismic_Event_Classification (A. Kharita, MIT) |
| Ten regions: Bolivia, Florida, Greece, Guangdong, Iberia, an Icelandic glacier, Mayotte, Mexico, Switzerland and the sea floor | The same | The networks that recorded them, from public repositories |
| Norway: nuclear explosions of 1985-1998 | Model-labelled from plots (`experiments/datasets/norway_relabelled.csv` lists all but the good). The source's labels are S. J. Gibbons's choice of traces to plot, less some model-labelled artifacts. | The Norwegian National Seismic Network, from stevenjgibbons/NNSN_nuclear_explosion_waveforms (GPL-3.0) |
| Catalogued local events and noise, for training only | Taken as valid; a few hold artifacts. | SCSN (Caltech/USGS), NCEDC, PNSN (N. Stevens and colleagues), STEAD (CC BY 4.0), the Sichuan and Guangdong networks, the Chinese University of Hong Kong, Victoria University of Wellington and GeoNet, Martinique's networks (C. Bedour), the VoiLA experiment, A. Z. Edelo, OBSTransformer, and Chilean volcano records (camilo-espinosa/volcano-seismic-segmentation) |
| Large earthquakes at 1 and 5 Hz, also resampled to higher rates, for training only | The same | The global, Alaskan, Californian, Greek and Mexican networks that recorded them |
"""  # noqa: E501


def default_card(config: ConfigDict, findings: Findings) -> str:
    table = findings.seeds[0]
    rejected = table["score"] < THRESHOLD
    named = table[rejected & table["meaning"].isin(ARTIFACT_KINDS)]
    by_label = rejected.groupby(table["meaning"]).agg(["size", "mean"])
    labels = [
        {"Label": label, "Segments": int(count), "Rejected": f"{100 * share:.0f} %"}
        for label, (count, share) in by_label.reindex([*ARTIFACT_KINDS, "noise"]).iterrows()
    ]
    return f"""\
Features at eight time scales, none of which depends on gain, offset or polarity, into a committee of
{config.fit.members} small networks that names the kind of segment. It learns from real segments, from slowed, late
and overlapping copies of them, and from simulated faults, down to a third of the signal's size.
Every score below is on real segments.

    python -m experiments.train_bundled --config=configs/train_bundled/screen_default.py --workdir=DIR

{_DATA}
## Scores

Each segment is scored by a model that saw nothing of its region: the Northwest, Norway, and the ten
regions in two halves are held out in turn. The bundled model learns from them all. Signals count as
good, and artifacts and clipped records as bad. Unclear and noise-only segments are left out, which
makes the tests easier. Scores are balanced accuracies, with the range over {config.seeds} seeds of the networks.

{markdown_table(_scores(findings))}

- The paper's recipe and the rules (three levels, on the largest jump and on repeated and distinct
  values) share those splits. The guess is the commonest label of the station's other events.
- The ten regions' random draw holds one artifact, so half of its score rests on that one segment.
- The design was chosen with plots of the Northwest, the flagged segments and 60 % of Norway's events
  in view. The ten regions' random draw and Norway's reserved events were scored only afterwards.
- The source's Norwegian labels are lenient: its good traces include clipped ones and some with spikes
  or constant fill, which this model is meant to reject. Verdicts that matched the row "Norway" exactly,
  and the source's wherever that row is unsure, would score {100 * _ceiling(table):.0f} % against them.

{markdown_table(pd.DataFrame(labels))}

It names the kind of {100 * (named["artifact"] == named["meaning"]).mean():.0f} % of the rejected artifacts rightly. \
The bundled model keeps {(findings.tohoku >= THRESHOLD).sum()} of {len(findings.tohoku)} channels of the
Tohoku earthquake (one at 20 Hz, the others at 1 Hz), which it has never seen.

## Limits

- Most artifacts were first flagged by statistics like the model's features, so the scores on the
  flagged segments are optimistic.
- The sets are small. One error among 100 artifacts is half a point of balanced accuracy.
- The labels come from a model looking at small plots, which can miss light clipping and short fills.
- Steps, bursts and long-period transients rest mostly on simulation.
"""  # noqa: E501


def _scores(findings: Findings) -> pd.DataFrame:
    rows = []
    for test, (among, good) in tests_of(findings.seeds[0]).items():
        first, *others = (_measures(good, seed["score"], among) for seed in findings.seeds)
        spread = [100 * each["balanced_accuracy"] for each in (first, *others)]
        rows.append(
            {
                "Test": test,
                "Good kept": f"{first['recall'] * first['good']:.0f} of {first['good']}",
                "Bad rejected": f"{first['bad_rejected'] * first['bad']:.0f} of {first['bad']}",
                "This model": f"**{spread[0]:.1f} %** ({min(spread):.1f}-{max(spread):.1f})",
            }
            | {
                name: f"{100 * _measures(good, scores, among)['balanced_accuracy']:.0f} %"
                for name, scores in findings.baselines.items()
            }
        )
    return pd.DataFrame(rows)


def _ceiling(table: pd.DataFrame) -> float:
    among, good = tests_of(table)["Norway, source's labels"]
    best = table["valid"].mask(table["meaning"] == "unsure", good)
    return _measures(good, best * 1.0, among)["balanced_accuracy"]


def _measures(good: pd.Series, scores: np.ndarray | pd.Series, among: pd.Series) -> dict:
    chosen = np.asarray(scores)[among]
    return measures(good[among], chosen >= THRESHOLD, chosen)
