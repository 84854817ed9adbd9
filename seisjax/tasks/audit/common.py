"""Takes out of an event's measurements what its stations share, which is the source's error."""

import numpy as np

from seisjax.engine.parallel import Columns
from seisjax.tasks.audit.estimates import robust_deviation

_FEWEST_FOR_POLARITY = 3
_FEWEST_FOR_SCATTER = 8


def remove_common(rows: Columns) -> None:
    """Changes the rows, and fills in `peers` and the `common_` columns."""
    fits = rows["method"] == "synthetics"
    if not fits.any():
        return
    stations = np.unique(
        [name.rsplit(".", 2)[0] for name in rows["sensor"][fits]], return_inverse=True
    )[1]
    count = stations.max() + 1
    # A tensor with the wrong sign reverses all three channels everywhere.
    evidence = rows["upright_evidence"][fits]
    is_mostly_reversed = (evidence < 0).sum() > 2 * (evidence > 0).sum()
    is_turned_too = rows["arrows"][fits].sum(axis=1).real
    agrees = (is_turned_too > 0).sum() >= (is_turned_too < 0).sum()
    if count >= _FEWEST_FOR_POLARITY and is_mostly_reversed and agrees:
        rows["upright_evidence"] *= -1
        for name in ("arrows", "fit_arrows"):
            rows[name][fits & np.isnan(rows["upright_evidence"])] *= -1
        rows["clock_s"] = rows["clock_s"][:, ::-1].copy()
        rows["common_polarity"][fits] = -1

    likelier_s = np.where(rows["upright_evidence"] < 0, *rows["clock_s"].T[::-1])[fits]
    clock_s, clock_scatter = _shared(likelier_s, rows["clock_std_s"][fits], stations)
    gain, gain_scatter = _shared(rows["log_gain"][fits], rows["log_gain_std"][fits], stations)
    rows["clock_s"] -= clock_s
    rows["log_gain"] -= gain
    rows["clock_std_s"] *= clock_scatter
    rows["log_gain_std"] *= gain_scatter
    rows["peers"][fits] = count - 1
    if count > 1:
        rows["common_clock_s"][fits], rows["common_gain"][fits] = clock_s, np.exp(gain)


def _shared(values: np.ndarray, std: np.ndarray, stations: np.ndarray) -> tuple[float, float]:
    """The stations' median, and how much more they scatter than they should.

    No error at all gets a vote too. So a lone station shares nothing, and of two that disagree the
    one further out takes the blame.
    """
    known = np.isfinite(values) & np.isfinite(std)
    owners = np.broadcast_to(stations, values.T.shape).T[known]
    each = [np.median(values[known][owners == station]) for station in np.unique(owners)]
    votes = np.sort([0.0, *each])
    centre = float(min(votes[(len(votes) - 1) // 2], votes[len(votes) // 2], key=abs))
    if len(each) < _FEWEST_FOR_SCATTER:
        return centre, 1.0
    return centre, max(robust_deviation(((values - centre) / std)[known]), 1.0)
