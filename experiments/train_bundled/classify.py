"""Trains the bundled event classifiers and gates, and writes their cards."""
# ruff: noqa: E501

from pathlib import Path
from typing import Any

from ml_collections import ConfigDict

from experiments.datasets.event_types import FIRST_STAGE, LOCAL_WITHIN_KM, TELESEISM_FROM_DEG
from experiments.romeo_1994 import classification
from experiments.romeo_1994.classification import Study
from experiments.train_bundled.classify_default import train_default
from experiments.train_bundled.classify_default_card import default_parts
from seisjax.report.markdown import model_card
from seisjax.tasks.classify import scores
from seisjax.tasks.classify.model import Layout

_METHODS = {
    ("default", True): "Four small networks on power by band and time, envelope and spectral "
    "lines, from 10 s before the trigger to 10 s after.",
    ("paper", False): "The perceptron of Romeo (1994) on a normalised spectrum of 20 bands.",
    ("paper", True): "The perceptron of Romeo (1994) on a normalised spectrum of 20 bands and the "
    "envelope of the first ten seconds.",
}
_CREDIT = """## Credit

Recordings and picks: the Pacific Northwest Seismic Network (compiled by N. Stevens and colleagues,
A. Kharita and Y. Ni), the Norwegian National Seismic Network (compiled by S. J. Gibbons), the
Southern California Seismic Network, the Northern California Earthquake Data Center, the Sichuan
network, Victoria University of Wellington and GeoNet, the networks MQ and WI of Martinique (picks
by C. Bedour), and the IRIS Exotic Seismic Events Catalog (`other`)."""


def train(config: ConfigDict, workdir: Path) -> None:
    if config.name == "default":
        model, findings = train_default(config, workdir)
        card = model_card("classify", config.name, *default_parts(config, findings))
        return model.save(workdir / "model", card)
    layout = Layout(config.recipe, config.gate)
    done = classification.study(config, layout)
    parts = [
        _METHODS[config.recipe, config.gate]
        + f" Made by `configs/train_bundled/classify_{config.name}.py`.",
        *(_gate_parts if config.gate else _class_parts)(config, done),
        _CREDIT,
    ]
    model = classification.final_model(done, config.max_loss)
    model.save(workdir / "model", model_card("classify", config.name, *parts))


def _class_parts(config: ConfigDict, done: Study) -> list[Any]:
    confusion = scores.confusion(done.truth[done.scored], done.predicted[done.scored])
    control = classification.noise_only_control(done)
    return [
        f"""## Data

| class | real examples | where the label comes from |
| --- | --- | --- |
| local | Records with an analyst's pick, and PNW events | **A distance rule**: within {LOCAL_WITHIN_KM:g} km, or taken as such in a local catalogue. That a PNW trace shows its event is model-labelled. |
| regional | Three nuclear explosions in Norway's records, and a few Sichuan earthquakes | **A distance rule**: from there to {TELESEISM_FROM_DEG:g} degrees. **Rests mostly on simulation.** |
| teleseism | Nuclear explosions in Norway's records | **A distance rule**. Distant earthquakes are **only simulated**. |
| spike | PNW and Norwegian traces | **Model-labelled**; most were first found by a statistical screen. |
| monochromatic | A few traces, most with steady hum | **Model-labelled**. **Rests mostly on simulation.** |

{config.simulated_per_class} simulated records of each class, on noise with the spectra of all
sources, have {config.simulated_share:.0%} of each class's weight. They are never scored.""",
        f"""## Scores

{done.scored.sum()} real whole traces, without their picks, in {config.folds} folds that keep events
whole. The class weights and the length of training were changed once after a first run on these
folds.""",
        classification.class_table(done),
        "Rows are labels and columns predictions:",
        confusion,
        """## The class, or the source?

Class goes with source in these data, so the guess from the source alone has a high accuracy. Go
by the balanced accuracy, and by the sources that hold several classes. In the last column the
model saw no record of that source, so for `nnsn` it knows teleseisms only from simulation.""",
        classification.source_table(done, retrain=True),
        "Given only the noise before each onset, the model of one fold has a balanced accuracy of "
        f"{control['balanced_accuracy']:.2f}; chance is {1 / (len(control) - 2):.2f}.",
        """## Limits

There is no class for noise, steps or clipping: each gets one of the five. Use `--model=gate` or
`seisjax screen` first. Only the strongest event of a segment is named, unless you give its time.
The recall of regional events and of hum rests on very few real examples. No real distant
earthquake has been scored.""",
    ]


def _gate_parts(config: ConfigDict, done: Study) -> list[Any]:
    return [
        f"""## Data

Triggers of a filtered STA/LTA set low (on at {FIRST_STAGE.on:g}). True events are triggers at an
analyst's pick, or at the onset that seisjax finds in a record of a catalogued event. False
triggers are those on noise before events, and on traces **model-labelled** as noise or artifact,
away from their event; some of them will be small unlisted earthquakes. Simulated events, spikes
and hum join the training and are never scored.""",
        f"""## Scores

{done.scored.sum()} real triggers in {config.folds} folds that keep events whole. Each fold's
threshold comes from the other folds. The model's own is set to lose {config.max_loss:.1%}.

The work saved is the share of all triggers that is discarded, so it depends on how many are false.
`work_saved` is for this set, and `work_saved_paper_mix` for the paper's stream, in which
{classification.PAPER_SHARE_OF_EVENTS:.1%} were true. The paper saved 64 % and lost 10 %.""",
        classification.gate_table(done, (config.max_loss, 0.1)),
        "The share kept, by source:",
        classification.gate_source_table(done, config.max_loss),
        """## Limits

The losses fall on the weakest events, so a catalogue of very small ones loses more than the
average. A stricter first stage than this one leaves fewer and harder false triggers, and so less to
save. Set `--threshold` on your own data, or train on them.""",
    ]
