"""Scores the default picker on the sets that were held out, and writes its card."""

from collections.abc import Callable, Mapping
from pathlib import Path

import jax
import numpy as np
import obspy
import pandas as pd
from ml_collections import ConfigDict

from experiments.datasets import local_events
from experiments.datasets.picker_corpus import Records, quiet_records
from experiments.harness import data_root
from experiments.train_bundled.pick_card import (
    HEADER,
    figures,
    picks_in,
    picks_on_noise,
    published,
    table,
)
from seisjax.io.tables.picks import read_picks
from seisjax.io.waveforms.reading import read_waveform_file
from seisjax.report.markdown import model_card
from seisjax.tasks.pick.api import evaluate_pick, pick
from seisjax.tasks.pick.model import load_picker

Models = Mapping[str, Path]
_OURS, _RELEASE = "**ours**", "release 0.1"
_ALTERED_SET, _FAR_SET, _FAR_S = "stead_mix", "antilles_voila", 20

_HEAD = """\
A scanner on band energies and a refiner on the waveform, of {weights:,} weights together. It gives
P picks from a probability of {p:g} and S picks from {s:g}. Made by
`configs/train_bundled/pick_default.py`.

The scanner starts from the picker of release 0.1. Both networks then train for {held_out_steps:,}
steps without the four sets scored below, and **the scores are that model's**. The bundled weights
are the same model after {steps:,} more steps with those sets, so no score on them can come from it.
There is one run, with one seed.

The thresholds were chosen, in tenths, to keep the picks on the noise of `local/` near 8 an hour at
the least cost in recall on training and validation records (cuhk_array, two Mount Baker stations
and a fifth of the Pacific Northwest stations). So that noise figure is no test. The held-out sets
did not choose them, but a trial of this design had been scored on those sets.

## Scores on sets held out of training

Recall is the share of analysts' picks with a pick of the same phase within the tolerance. Precision
is the share of picks within 0.5 s of any analyst's pick; a real event that the analysts left out
counts against it. PhaseNet is the original checkpoint at threshold 0.3. Its rows and those of
STA/LTA with AIC are quoted from the data's `MORE-SOURCES.md`. Release 0.1 never saw these sets.
"""

_LIMITS = """## Limits

- Five more regions have PhaseNet's scores, but the first weights had learnt from them, so they
  cannot be a test of this model.
- The held-out sets are small. Three of them hold two to five earthquakes, so a difference of a few
  hundredths is one or two picks.
- Few real training records have an S-P time over 25 s. Most longer ones, to 62 s, and the large
  earthquakes were made from smaller events or simulated. It is not for teleseisms or tremor.
- `uncertainty_s` is the spread of the network's own estimate, cut off at 0.4 s. It does not know
  of the offsets between one network's analysts and another's.
- Noise was not vouched for by analysts, and holds some small earthquakes.
"""

_DATA = """## Data and credit

The waveforms and the picks belong to those credited; their terms were not checked. Training also
takes {noise_hours:.1f} hours of noise from the same sources. One event in eight is simulated.
"""
_CREDITS = {
    "ridgecrest": "Southern California Seismic Network (Caltech/USGS, SCEDC); networks CI, PB",
    "sichuan_axi": "Sichuan network (SC), one station",
    "nz_alpine": "Victoria University of Wellington and GeoNet, from EQcorrscan's test data. "
    "Picks moved 0.11 s later, to the visible onsets",
    "ncedc_a": "Northern California Earthquake Data Center; Zhu & Beroza (2019)",
    "martinique": "Networks MQ and WI; picks checked by Clement Bedour",
    "antilles_voila": "The VoiLA experiment (ocean-bottom) and Lesser Antilles land networks",
    "stead_mix": "STEAD (CC BY 4.0)",
    "micro_kj": "A. Z. Edelo's catalogue of micro-earthquakes",
    "guangdong": "Networks GD, HK, MO; Chinese University of Hong Kong",
    "baker": "Pacific Northwest Seismic Network, compiled by N. Stevens and colleagues. "
    "Verticals with the analysts' P",
    "obs": "OBSTransformer's ocean-bottom sample, with its automatic picks",
    "socal": "Southern California Seismic Network. Model-labelled by release 0.1, where its P "
    "lies at the expected time",
    "pnw": "Pacific Northwest Seismic Network, compiled by Akash Kharita. Verticals, "
    "model-labelled by release 0.1 where the picks agree with the catalogue's origin time",
}


def card(
    config: ConfigDict, records: Mapping[str, Records], release: Path, held_out: Path, final: Path
) -> str:
    """`held_out` is the model that was trained without `config.held_out`."""
    picker, training = load_picker(final), records["training"]
    weights = sum(array.size for array in jax.tree.leaves(picker.parameters))
    p, s = picker.thresholds
    models = {_OURS: held_out, _RELEASE: release}
    bundled = {"**bundled**": final, _RELEASE: release}
    hours = sum(each.shape[1] for kind in training.noise.values() for each in kind) / 360_000
    credits = [[name, len(each), _CREDITS[name]] for name, each in training.examples.items()]
    return model_card(
        "pick",
        "default",
        _HEAD.format(weights=weights, p=p, s=s, **config.to_dict()),
        *_set_tables(config.held_out, models),
        _altered_table(models),
        _nepal_table(bundled),
        _noise_table({_OURS: held_out} | bundled),
        _LIMITS,
        _DATA.format(noise_hours=hours),
        table(["set", "records", "credit"], credits),
    )


def _set_tables(names: tuple[str, ...], models: Models) -> list[str]:
    picks = {(name, who): picks_in(name, models[who]) for name in names for who in models}
    scores = {}
    for name in names:
        quoted = {who: published(name, who) for who in ("phasenet", "stalta_aic")}
        for who in models:
            ours = figures(evaluate_pick(picks[name, who], local_events.labels(name)))
            scores[name, who] = np.where(np.isnan(quoted["phasenet"]), np.nan, np.round(ours, 3))
        scores |= {(name, who): np.array(row) for who, row in quoted.items()}
    rows = [[name * (who == _OURS), who, *row[1:].tolist()] for (name, who), row in scores.items()]

    def standing(who: str, other: str) -> str:
        lead = np.concatenate([scores[name, who] - scores[name, other] for name in names])
        ahead, level, behind = ((np.sign(lead) == sign).sum() for sign in (1, 0, -1))
        return f"ahead on {ahead}, level on {level}, behind on {behind}"

    summary = (
        f"- Ours against PhaseNet: {standing(_OURS, 'phasenet')}.\n"
        f"- Release 0.1 against PhaseNet: {standing(_RELEASE, 'phasenet')}.\n"
        f"- Ours against release 0.1: {standing(_OURS, _RELEASE)}.\n"
    )
    return [table(["set", "picker", *HEADER[1:]], rows), summary]


def _clipped(stream: obspy.Stream) -> obspy.Stream:
    limit = 0.1 * max(np.abs(trace.data).max() for trace in stream.detrend("demean"))
    for trace in stream:
        trace.data = trace.data.clip(-limit, limit)
    return stream


def _altered_table(models: Models) -> str:
    """Held-out records, changed to stand for other instruments."""
    cases: list[tuple[str, str, float, Callable[[obspy.Stream], obspy.Stream]]] = [
        (_ALTERED_SET, "as recorded", 0, lambda stream: stream),
        (_ALTERED_SET, "vertical only", 0, lambda stream: stream.select(component="Z")),
        (_ALTERED_SET, "at 20 Hz", 0, lambda s: s.detrend().resample(20, window="boxcar")),
        (_ALTERED_SET, "clipped at a tenth of the peak", 0, _clipped),
        (_FAR_SET, f"S-P of {_FAR_S} s or more", _FAR_S, lambda stream: stream),
    ]
    rows = []
    for name, change, least_s, alter in cases:
        stream = obspy.Stream()
        reference: list[pd.DataFrame] = []
        folder, labels = local_events.labels(name).parent, read_picks(local_events.labels(name))
        for file, in_file in labels.groupby("file"):
            traces = read_waveform_file(folder / str(file))
            for station, picks in in_file.groupby("station"):
                if np.ptp(picks["time_ns"]) < least_s * 1e9:
                    continue
                code, times = f"S{len(reference)}", pd.to_datetime(picks["time_ns"], utc=True)
                reference.append(picks[["phase"]].assign(station=code, time=times))
                for trace in alter(traces.select(station=station).copy()):
                    trace.stats.station = code
                    stream += trace
        for who, model in models.items():
            scores = evaluate_pick(pick(stream, model=model, workers=1), pd.concat(reference))
            title = f"{name}, {change} ({len(reference)})" * (who == _OURS)
            rows.append([title, who, *figures(scores)])
    return "Parts of those sets, and altered copies:\n\n" + table(
        ["records", "picker", *HEADER], rows
    )


def _nepal_table(models: Models) -> str:
    folder, rows = data_root() / "local" / "continuous" / "nepal", []
    for who, model in models.items():
        picks = pick(sorted(folder.glob("*.mseed")), model=model, workers=1)
        rows.append([who, *figures(evaluate_pick(picks, folder / "picks.csv"))[2:5:2], len(picks)])
    title = (
        "The bundled weights on a network that no training saw: six continuous hours of Gorkha "
        "aftershocks at eight vertical stations in Nepal, seven of them at 50 Hz. The bulletin is "
        "unreviewed and leaves out the smaller events, so it gives no precision.\n\n"
    )
    return title + table(["picker", "P 0.5 s", "S 0.5 s", "picks"], rows)


def _noise_table(models: Models) -> str:
    quiet = quiet_records("test")
    hours = sum(len(trace) * trace.stats.delta for trace in quiet) / 3600
    rows = []
    for who, model in models.items():
        count, seen_hours = picks_on_noise(local_events.REGIONS, model)
        unseen = len(pick(quiet, model=model, workers=1))
        rows.append([who, f"{count / seen_hours:.1f}", f"{unseen / hours:.1f}"])
    header = [
        "picker",
        f"calm noise of `local/`, seen in training ({seen_hours:.1f} h)",
        f"unscreened verticals of unseen Pacific Northwest stations ({hours:.1f} h)",
    ]
    title = "Picks an hour on noise. On noise like the first, PhaseNet makes 8 and STA/LTA 47.\n\n"
    return title + table(header, rows)
