"""A catalogue against a reference. Both have `time` in seconds, and `x`, `y` and `depth_km`."""

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment


def matched(
    found: pd.DataFrame, reference: pd.DataFrame, within_s: float, within_km: float
) -> pd.DataFrame:
    """Found minus reference, for as many pairs as can be made with each event used once."""

    def minus(name: str) -> np.ndarray:
        return np.subtract.outer(found[name].to_numpy(float), reference[name].to_numpy(float))

    seconds, km = minus("time"), np.hypot(minus("x"), minus("y"))
    fits = (abs(seconds) <= within_s) & (km <= within_km)
    rows, columns = linear_sum_assignment(np.where(fits, abs(seconds), 1e6))
    pairs = rows[fits[rows, columns]], columns[fits[rows, columns]]
    errors = {name: minus(name)[pairs] for name in ("depth_km", "magnitude") if name in reference}
    errors["stated_km"] = found["horizontal_error_km"].to_numpy(float)[pairs[0]]
    return pd.DataFrame({"time_s": seconds[pairs], "epicentre_km": km[pairs], **errors}, pairs[0])


def summary(errors: pd.DataFrame, found: int, reference: int) -> dict[str, float]:
    """Counts, and the median and 90th percentile of each error's size."""
    row: dict[str, float] = {"reference": reference, "matched": len(errors)}
    row["others"] = found - len(errors)
    stated = errors.dropna(subset="stated_km")
    row["within_twice_stated"] = (stated["epicentre_km"] <= 2 * stated["stated_km"]).mean()
    for name, sizes in errors.drop(columns="stated_km").abs().items():
        row |= {f"{name}_median": sizes.median(), f"{name}_90": sizes.quantile(0.9)}
    if "magnitude" in errors:
        row |= {"magnitudes": errors["magnitude"].count(), "bias": errors["magnitude"].median()}
    return row
