"""PyOcto by itself on the same picks, as a user's short script would run it."""

import numpy as np
import pandas as pd

from seisjax.earth.travel_times import iasp91
from seisjax.tasks.pick.catalogue.location import Region
from seisjax.tasks.pick.catalogue.requirements import import_pyocto
from seisjax.tasks.pick.network import site_of


def plain_pyocto(picks: pd.DataFrame, sites: pd.DataFrame, least: int) -> pd.DataFrame:
    """In a half-space, with our volume and numbers of picks, and otherwise its defaults."""
    pyocto, region = import_pyocto(), Region.around(sites, iasp91())
    associator = pyocto.OctoAssociator(
        *zip(region.low, region.high, strict=True),
        pyocto.VelocityModel0D(p_velocity=6.0, s_velocity=6.0 / 1.73, tolerance=1.5),
        time_before=region.longest_s,
        n_picks=least,
        n_p_picks=2,
        n_s_picks=2,
        n_p_and_s_picks=2,
        n_threads=1,
    )
    seconds = (picks["time"] - pd.Timestamp(0, tz="UTC")).dt.total_seconds()
    given = {"station": picks["station"].map(site_of), "phase": picks["phase"], "time": seconds}
    stations = region.sites.rename_axis("id").reset_index()
    events, _ = associator.associate(pd.DataFrame(given), stations)
    events = events.reindex(columns=["x", "y", "z", "time"])
    return events.assign(depth_km=events["z"] - region.level_km, horizontal_error_km=np.nan)
