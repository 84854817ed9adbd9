"""An event's source, what became of each of its windows, and its row of `solution.csv`."""

import dataclasses
import functools
import math

import numpy as np
import pandas as pd

from seisjax.earth import source as sources
from seisjax.earth import source_type
from seisjax.earth.inversion import Fit, Settings
from seisjax.earth.regional import RegionalFit
from seisjax.engine.windows import Windows
from seisjax.tasks.invert import grading
from seisjax.tasks.invert.choices import REGIONAL, TELESEISMIC


@dataclasses.dataclass(frozen=True, eq=False)
class Solution:
    """``traces`` has a row for every window of ``windows``, class by class.

    ``synthetics`` match the windows' samples; they are zero where none could be made.
    ``synthetics_rejected`` is the share of each class's synthetics that selection would not accept.
    ``doubts`` are those that the fit alone does not show.
    """

    name: str
    simulated: bool
    fit: Fit
    settings: Settings
    earth_model: str
    band_hz: tuple[float, float]
    traces: pd.DataFrame
    windows: dict[str, Windows]
    synthetics: dict[str, np.ndarray]
    synthetics_rejected: dict[str, float] = dataclasses.field(default_factory=dict)
    doubts: tuple[grading.Doubt, ...] = ()

    @property
    def source(self) -> sources.Source:
        return self.fit.source

    def used_count(self, wave_class: str) -> int:
        return int((self.traces.used & (self.traces.wave_class == wave_class)).sum())

    @functools.cached_property
    def isotropic_range(self) -> tuple[float, float]:
        """That of 90 % of the resampled solutions, and of the types that fit about as well."""
        if not self.settings.full_tensor:
            return 0.0, 0.0
        shares = np.quantile(
            list(map(sources.isotropic_share, self.fit.uncertainty.draws)), (0.05, 0.95)
        )
        lune = self.fit.lune if isinstance(self.fit, RegionalFit) else None
        ends = [
            *shares,
            sources.isotropic_share(self.source.tensor),
            *(lune.isotropic_range() if lune else ()),
        ]
        return float(min(ends)), float(max(ends))

    @property
    def source_type(self) -> str:
        if isinstance(self.fit, RegionalFit):
            return self.fit.source_type
        low, high = self.isotropic_range
        is_mixed = (
            low > 0.15 or high < -0.15 or sources.double_couple_share(self.source.tensor) < 0.5
        )
        return source_type.source_type(self.source.tensor, is_mixed)

    @functools.cached_property
    def _assessment(self) -> tuple[str, list[str]]:
        return grading.assess(self.fit, self.settings, self.doubts)

    @property
    def grade(self) -> str:
        return self._assessment[0]

    @property
    def warnings(self) -> list[str]:
        return self._assessment[1]

    def summary(self) -> dict[str, object]:
        """The solution's row of a table. ``*_std`` columns are from the bootstrap."""
        fit, source, spread = self.fit, self.source, self.fit.uncertainty
        row: dict[str, object] = {
            "event": self.name,
            "mw": source.magnitude,
            "time": str(source.centroid.time),
            "time_shift_s": source.time_shift_s,
            "half_duration_s": source.half_duration_s,
            "latitude": source.centroid.latitude,
            "longitude": source.centroid.longitude,
            "depth_km": source.centroid.depth_km,
            "depth_fixed": fit.depth_is_fixed,
        }
        row |= {f"{n}_nm": v for n, v in zip(sources.TENSOR_NAMES, source.tensor, strict=True)}
        row |= zip(("strike", "dip", "rake"), sources.nodal_planes(source.tensor)[0], strict=True)
        row |= {"double_couple": sources.double_couple_share(source.tensor), "misfit": fit.misfit}
        row |= {f"{name}_windows": self.used_count(name) for name in TELESEISMIC}
        row |= {"stations": fit.coverage.station_count, "gap_deg": fit.coverage.azimuthal_gap_deg}
        row |= {"mw_std": spread.magnitude, "kagan_90_deg": spread.kagan_deg}
        row |= {f"{name}_std": value for name, value in spread.centroid._asdict().items()}
        if isinstance(fit, RegionalFit):
            row |= dict.fromkeys(("latitude_std", "longitude_std", "half_duration_s_std"), math.nan)
        row |= {f"{n}_std": v for n, v in zip(sources.TENSOR_NAMES, spread.tensor, strict=True)}
        row |= {"simulated": self.simulated, "warnings": "; ".join(self.warnings)}
        row |= {"grade": self.grade, "source_type": self.source_type}
        shares = round(sources.isotropic_share(source.tensor), 6), *self.isotropic_range
        row |= zip(("isotropic", "isotropic_low", "isotropic_high"), shares, strict=True)
        position = np.round(sources.lune_position(source.tensor), 4)
        row |= zip(("lune_longitude_deg", "lune_latitude_deg"), position, strict=True)
        row |= {f"{name}_windows": self.used_count(name) for name in REGIONAL}
        row |= zip(("min_frequency_hz", "max_frequency_hz"), self.band_hz, strict=True)
        return row | {"earth_model": self.earth_model, "reversed": ";".join(fit.reversed_sensors)}


def fill_traces(traces: pd.DataFrame, offered: np.ndarray, fit: Fit, name: str) -> None:
    """Adds what the fit found for the windows that it was ``offered``."""
    shift_s = fit.shift_s if isinstance(fit, RegionalFit) else np.nan
    for column in ("used", "reason", "misfit_share", "window_misfit", "stretch"):
        traces.loc[offered, column] = getattr(fit, column)
    traces.loc[offered, "shift_s"] = shift_s
    traces.insert(0, "event", name)


def correlations(windows: Windows, synthetics: np.ndarray) -> np.ndarray:
    data, predicted = windows.samples.astype(float), synthetics.astype(float) * windows.valid
    norms = np.linalg.norm(data, axis=1) * np.linalg.norm(predicted, axis=1)
    return np.sum(data * predicted, axis=1) / np.where(norms > 0, norms, np.nan)
