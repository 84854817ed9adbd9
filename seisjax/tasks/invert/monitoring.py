"""The check of the paper's section 5: synthetics are good, so selection should accept them."""

from collections.abc import Mapping

import numpy as np

from seisjax.augment.simulator import faultless_records
from seisjax.earth.modes import Catalogue
from seisjax.earth.source import Source
from seisjax.earth.source_formats import as_obspy_event
from seisjax.engine.windows import Windows
from seisjax.io.events.data import open_stream
from seisjax.tasks.select.decision import select_event
from seisjax.tasks.select.scorer import Scorer

_MOST_SITES = 32
_FEWEST_WINDOWS = 8
_MARGIN_S = 1200.0


def rejected_synthetics(
    catalogue: Catalogue,
    source: Source,
    windows: Mapping[str, Windows],
    scorers: Mapping[str, Scorer],
) -> dict[str, float]:
    """The share of each class's synthetics, at the sites of ``windows``, that is rejected.

    The synthetics are raw records that go through all of selection, as scorers may read those.
    """
    if not scorers:
        return {}
    places = [np.c_[each.latitude, each.longitude][each.usable] for each in windows.values()]
    sites = np.unique(np.concatenate(places), axis=0)
    sites = sites[:: -(-len(sites) // _MOST_SITES)]
    duration_s = max(scorer.wave_class.latest_end_s for scorer in scorers.values()) + _MARGIN_S
    stream, inventory = faultless_records(catalogue, source, sites, duration_s)
    data = open_stream(stream, inventory, as_obspy_event(source, "synthetics"))
    rows = select_event(data, scorers, amplitude_stage=False)
    scored = {name: (rows["wave_class"] == name) & np.isfinite(rows["score"]) for name in scorers}
    return {
        name: float(1 - rows["accepted"][chosen].mean())
        for name, chosen in scored.items()
        if chosen.sum() >= _FEWEST_WINDOWS
    }
