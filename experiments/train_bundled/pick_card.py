"""Scores the pickers that never saw a region on that region, and writes the model card."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path

import obspy
import pandas as pd
from ml_collections import ConfigDict

from experiments.datasets import local_events
from experiments.harness import data_root
from seisjax.io.tables.picks import read_picks
from seisjax.io.waveforms.reading import read_waveform_file
from seisjax.report.markdown import markdown_table, model_card
from seisjax.tasks.pick.api import evaluate_pick, pick
from seisjax.tasks.pick.model import load_picker

Folds = Mapping[tuple[str, ...], Path]
_HEADER = ("P 0.01 s", "P 0.1 s", "P 0.5 s", "S 0.1 s", "S 0.5 s", "precision")
_FAR_REGION, _FAR_LEAST_S, _FAR_SLOWING = "sichuan_axi", 5.0, 2.0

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

_DEFAULT = """\
A U-Net of {weights:,} weights on band energies that gives P and S picks, each with a probability,
at a threshold of {threshold}. Made by `configs/train_bundled/pick_default.py`.

**The bundled weights were trained on all five regions below**, with 335 noise records from the
same networks and 12 % simulated events, so no score on those regions can come from them. Each
score here is from a model of the same recipe, trained from scratch for {fold_steps:,} steps with
no record, pick or noise of the region scored. The bundled weights are the first of those models
after {steps:,} more steps on everything.

The design and the threshold were settled in two short trial runs on ridgecrest, ncedc_a and
nz_alpine, scored on a quarter of their stations and on noise from northern California. Figures
for those three regions, and for noise, are free of training but not of that look.
All scores were then seen once, for models of 2,500 steps. After that only two things changed:
the training became longer, and more of its records are slowed down.
"""

_DEFAULT_LIMITS = """## Limits

- No real training record has an S-P time over {longest:.0f} s. Longer ones, to 28 s, were made by
  stretching records, lengthening their P codas and simulation. Real regional records are untested.
- It is not for teleseisms, tremor or ocean-bottom data.
- On one component, or at 40 Hz, it finds less: see the table.
- `uncertainty_s` is the width of the network's own curve, cut off at 0.4 s. It does not know
  of the offsets between one network's analysts and another's.
- The noise records are calmer than real life. Expect more false picks on continuous data.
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
    picker = load_picker(next(iter(folds.values())))
    facts = config.to_dict() | {"threshold": picker.threshold}
    scores = ["## Scores on regions held out of training\n", _METHOD, *_region_tables(folds)]
    if config.name == "paper":
        return model_card("pick", "paper", _PAPER.format(**facts), *scores, _PAPER_LIMITS, _DATA)
    layers = picker.parameters["params"].values()
    weights = sum(array.size for layer in layers for array in layer.values())
    delays = [
        example.arrivals[0, 1] - example.arrivals[0, 0]
        for region in local_events.REGIONS
        for example in local_events.examples(region)
    ]
    limits = _DEFAULT_LIMITS.format(longest=pd.Series(delays).max() / 100)
    head = _DEFAULT.format(weights=weights, **facts)
    return model_card("pick", "default", head, *scores, _altered_table(folds), limits, _DATA)


def _table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    cells = [[f"{c:.3f}" if isinstance(c, float) else c for c in row] for row in rows]
    return markdown_table(pd.DataFrame(cells, columns=header)) + "\n"


def _figures(scores: pd.DataFrame) -> list[float]:
    p, s, both = (row for _, row in scores.iterrows())
    recalls = [p["recall_0.01s"], p["recall_0.1s"], p["recall_0.5s"]]
    return [*recalls, s["recall_0.1s"], s["recall_0.5s"], both["precision"]]


def _published(region: str, name: str) -> list[float]:
    lines = (data_root() / "local" / "SOURCES.md").read_text(encoding="utf-8").splitlines()
    row = next(line for line in lines if line.startswith(f"| {region} | {name} |"))
    return [float(cell) for cell in row.strip("| ").split("|")[2:]]


def _region_tables(folds: Folds) -> list[str]:
    rows: list[list[object]] = []
    noise_rows, behind = [], []
    for regions, model in folds.items():
        for region in regions:
            picks = pick(local_events.waveforms(region), model=model, independent_files=True)
            ours = _figures(evaluate_pick(picks, local_events.labels(region)))
            rows.append([region, f"**ours, without {' and '.join(regions)}**", *ours])
            rows += [["", name, *_published(region, name)] for name in ("phasenet", "stalta_aic")]
            compared = zip(_HEADER, ours, _published(region, "phasenet"), strict=True)
            names = [name for name, a, b in list(compared)[1:] if round(a, 3) <= b]
            behind.append(f"- {region}: {', '.join(names) or 'nowhere'}\n")
        noise = local_events.noise_records(regions)
        if len(noise):
            count = len(pick(list(noise["path"].unique()), model=model, independent_files=True))
            noise_rows.append((count, noise["duration_s"].sum() / 3600))
    count, hours = map(sum, zip(*noise_rows, strict=True))
    return [
        _table(["region", "picker", *_HEADER], rows),
        "Where ours is not ahead of PhaseNet, at 0.1 s, at 0.5 s or in precision:\n",
        "".join(behind),
        f"On {hours:.2f} hours of noise, each record picked by the model that never saw its "
        f"region: {count} picks, or\n**{count / hours:.1f} an hour** "
        "(PhaseNet 8, stalta_aic 47).\n",
    ]


def _altered_table(folds: Folds) -> str:
    """The held-out region with the longest S-P times, changed to stand for other networks."""
    model = next(model for regions, model in folds.items() if _FAR_REGION in regions)
    labels = read_picks(local_events.labels(_FAR_REGION))
    delays_s = labels.groupby("file")["time_ns"].transform(lambda t: t.max() - t.min()) / 1e9
    far = labels[delays_s >= _FAR_LEAST_S]
    longest_s = delays_s.max() * _FAR_SLOWING
    slowed = f"played at half speed: S-P of {_FAR_LEAST_S * _FAR_SLOWING:.0f} to {longest_s:.0f} s"
    cases: list[tuple[str, pd.DataFrame, float, Callable[[obspy.Stream], obspy.Stream]]] = [
        ("vertical only", labels, 1, lambda stream: stream.select(component="Z")),
        ("resampled to 40 Hz", labels, 1, lambda s: s.detrend().resample(40, window="boxcar")),
        (f"S-P of {_FAR_LEAST_S:.0f} s or more, as recorded", far, 1, lambda stream: stream),
        (f"the same, {slowed}", far, _FAR_SLOWING, lambda stream: stream),
    ]
    rows = []
    for name, chosen, slowing, alter in cases:
        stream, reference = obspy.Stream(), []
        for number, (file, picks) in enumerate(chosen.groupby("file")):
            record = read_waveform_file(local_events.labels(_FAR_REGION).parent / str(file))
            start_ns = record[0].stats.starttime.ns
            for trace in alter(record):
                trace.stats.station = f"S{number}"
                trace.stats.sampling_rate /= slowing
                stream += trace
            offsets = ((picks["time_ns"] - start_ns) * slowing).astype("int64")
            times = pd.to_datetime(start_ns + offsets, utc=True)
            reference.append(picks[["phase"]].assign(station=f"S{number}", time=times))
        scores = evaluate_pick(pick(stream, model=model), pd.concat(reference))
        rows.append([name, len(reference), *_figures(scores)[1:]])
    title = f"The {_FAR_REGION} records altered, picked by the model that never saw them:\n\n"
    return title + _table(["alteration", "records", *_HEADER[1:]], rows)
