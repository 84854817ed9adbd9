"""The check of the paper's section 5: synthetics are good, so selection should accept them."""

from collections.abc import Mapping

import numpy as np

from seisjax.augment.simulator import faultless_records
from seisjax.earth.modes import Catalogue
from seisjax.earth.source import Source
from seisjax.earth.source_formats import as_obspy_event
from seisjax.engine.windows import Windows
from seisjax.io.events.data import open_stream
from seisjax.tasks.invert.judging import NO_SELECTION, Selection
from seisjax.tasks.select.api import window_judge

_MOST_SITES = 32
_FEWEST_WINDOWS = 8
_MARGIN_S = 1200.0


def rejected_synthetics(
    catalogue: Catalogue,
    source: Source,
    windows: Mapping[str, Windows],
    selection: Selection,
) -> dict[str, float]:
    """The share of each class's synthetics, at the sites of ``windows``, that is rejected.

    The synthetics are raw records that go through all of selection, as scorers may read those.
    """
    if selection.model == NO_SELECTION or not windows:
        return {}
    places = [np.c_[each.latitude, each.longitude][each.usable] for each in windows.values()]
    sites = np.unique(np.concatenate(places), axis=0)
    sites = sites[:: -(-len(sites) // _MOST_SITES)]
    classes = [each.wave_class for each in windows.values()]
    duration_s = max(each.latest_end_s for each in classes) + _MARGIN_S
    stream, inventory = faultless_records(catalogue, source, sites, duration_s)
    data = open_stream(stream, inventory, as_obspy_event(source, "synthetics"))
    judge = window_judge(selection.model, selection.threshold)
    rows = judge.rows(data, classes, amplitude_stage=False)
    scored = {name: (rows["wave_class"] == name) & np.isfinite(rows["score"]) for name in windows}
    return {
        name: float(1 - rows["accepted"][chosen].mean())
        for name, chosen in scored.items()
        if chosen.sum() >= _FEWEST_WINDOWS
    }
