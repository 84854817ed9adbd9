"""The card of the default event classifier."""
# ruff: noqa: E501

from typing import Any

import pandas as pd
from ml_collections import ConfigDict

from experiments.datasets.event_types import LOCAL_WITHIN_KM, TELESEISM_FROM_DEG
from experiments.train_bundled.classify_default import Findings
from seisjax.tasks.classify import scores


def default_parts(config: ConfigDict, findings: Findings) -> list[Any]:
    real = findings.real
    local = [100 * (labels == "local").mean() for labels in findings.triggers]
    mainshock = [(labels == "local").sum() for labels in findings.mainshock]
    balanced = [
        100 * scores.class_scores(real["label"], real[f"seed {n}"])["balanced_accuracy"]
        for n in range(config.seeds)
    ]
    by_region = (real["label"] == real["seed 0"]).groupby([real["label"], real["region"]])
    recalls = by_region.agg(["size", "mean"]).query("size >= 5").reset_index()
    cells = recalls.apply(lambda r: f"{r['region']} {r['mean']:.2f} ({r['size']})", axis=1)
    return [
        f"""Four small networks on up to three components, from 10 s before the onset to 72 s after: power by band, at
fixed times and in P, S and their codas, the envelope, and spectral lines and ripple.

    python -m experiments.train_bundled --config=configs/train_bundled/classify_default.py --workdir=DIR

## Data

| class | real examples | where the label comes from |
| --- | --- | --- |
| local | Picked or catalogued earthquakes and blasts of many networks | **A distance rule**: within {LOCAL_WITHIN_KM:g} km, by the catalogue or the S-P time, or taken as such in a local catalogue. That a Northwest trace shows its event is model-labelled. |
| regional | Earthquakes in the Lesser Antilles, Guangdong, Sichuan and STEAD, and nuclear explosions in Norway's records | **A distance rule**: from there to {TELESEISM_FROM_DEG:g} degrees. |
| teleseism | Nuclear explosions in Norway's records | **A distance rule**. Distant earthquakes are **only simulated**. |
| spike, monochromatic | Single traces; most of the monochromatic ones are steady hum | **Model-labelled**; most were first found by a statistical screen. Hum whose line lies outside 1 to 20 Hz is left out. |
| noise | Stretches before events, and noise from the sea floor and ten regions | Quiet by a rule, or automatically or **model-labelled**. |

It also learns from records that are never scored: {config.sequences} swarms made of real local earthquakes; real
earthquakes of magnitude 4 to 7 that were kept at 5 Hz, with simulated higher frequencies; and {config.simulated_per_class} simulated
records of each class, with twice as many of noise. The last two have {config.simulated_share:.0%} of each class's weight, and are in every fold, as
are the spectra of every region's noise. Two of those earthquakes are Californian: Long Valley 1997 and Byron 2019.""",
        f"""## Scores

{len(real)} real whole records, without their picks, in 4 folds. Class goes with region in these data, so the
guesses from the region and the station stand beside the model. Regions held out is the test to go by: there
Norway's teleseisms are known from simulation alone. Its balanced accuracy is {min(balanced):.0f} to {max(balanced):.0f} % over {config.seeds} seeds of
the networks. The features and simulations were designed with errors on California, China,
Norway, the sea floor and the ten regions in view; the rule for hum and the simulated noise were set after seeing them.""",
        _class_table(real),
        "With regions held out; rows are labels and columns predictions:",
        scores.confusion(real["label"], real["seed 0"]),
        cells.groupby(recalls["label"])
        .agg(", ".join)
        .rename("recall (records) in each held-out region")
        .reset_index(),
        f"""In a swarm: of {len(findings.triggers[0])} triggers of `seisjax detect` at analysts' picks of the 2019 Ridgecrest sequence, a
model with both Californian regions held out calls **{local[0]:.1f} %** local ({min(local):.1f} to {max(local):.1f} % over the seeds). All are local, so
this is a recall, which always guessing `local` would make 100 %. Of the magnitude 6.4's {len(findings.mainshock[0])} channels it calls
{mainshock[0]} local (at least {min(mainshock)} over the seeds).

## Limits

- The line at {LOCAL_WITHIN_KM:g} km is soft, and a regional event whose S wave lies outside the segment often looks local.
- A weak event can be called `noise`, and a burst of noise an event. Steps count as `spike`. There is no class
  for clipping or drift: `seisjax screen` finds those.
- Hum above 20 Hz is filtered out, and not seen.
- The recall of regional events and of hum rests on few real examples. No real distant earthquake has been scored.

## Credit

Recordings and picks: the Pacific Northwest Seismic Network (compiled by N. Stevens and colleagues, A. Kharita
and Y. Ni), the Norwegian National Seismic Network (compiled by S. J. Gibbons), the Southern California Seismic
Network, the Northern California Earthquake Data Center, STEAD (CC BY 4.0), the Sichuan and Guangdong networks,
the Chinese University of Hong Kong, Victoria University of Wellington and GeoNet, Martinique's networks (picks
by C. Bedour), the VoiLA experiment and the Lesser Antilles networks, A. Z. Edelo, OBSTransformer, the IRIS Exotic
Seismic Events Catalog, and the networks that recorded the ten regions and the large earthquakes of Alaska,
California, Greece, Kyrgyzstan and Mexico.""",
    ]


def _class_table(real: pd.DataFrame) -> pd.DataFrame:
    truth, folds = real["label"].to_numpy(str), real["event fold"].to_numpy()
    predictions = {"regions held out": real["seed 0"], "events held out": real["events held out"]}
    for name, sources in (
        ("the region's", real["region"].tolist()),
        ("the station's", real["station"].tolist()),
        ("the", [""] * len(real)),
    ):
        guesses = scores.commonest_label(truth, sources, folds)
        predictions[f"baseline: {name} commonest class"] = pd.Series(guesses)
    return pd.DataFrame(
        [{"test": name, **scores.class_scores(truth, found)} for name, found in predictions.items()]
    )
