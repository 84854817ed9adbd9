"""The default scorer for any wave class: one ensemble on features that know no band."""

import dataclasses

import numpy as np
from numpy.lib.recfunctions import unstructured_to_structured

from seisjax.engine.windows import Windows
from seisjax.engine.windows.phases import phase_time_s
from seisjax.learn.opinions import Opinion
from seisjax.signal.arrivals import KM_PER_DEGREE
from seisjax.signal.batches import map_rows
from seisjax.signal.profile_features import Setting, profile_features
from seisjax.tasks.select.default import FAULTS, EnsembleScorer
from seisjax.tasks.select.snr_scorer import signal_to_noise

# log10 of the peak after a window over its own: where the allowance is whole, and where it ends.
_STANDS_OUT = (-0.25, -0.1)
# Nothing has arrived if log10 of signal over noise is lower, in the band and in the raw record.
_EMPTY_IN_BAND, _EMPTY_IN_RECORD = 1.0, 0.7


@dataclasses.dataclass(frozen=True)
class GeneralScorer(EnsembleScorer):
    """A window's score rests on its own sensor alone. Gains are left to the amplitude stage.

    `noise_allowance` is for a class whose users take noisy windows, but not faulty or empty ones.
    It is added to the logit in so far as noise is the complaint, and the window still stands out
    from what follows it. Half of it is taken from a window that stands out from nothing.
    """

    noise_allowance: float = 0.0

    def _logit(self, found: Opinion, features: np.ndarray) -> np.ndarray:
        stands_out = np.interp(features["noise/peak_after"], _STANDS_OUT, (1, 0))
        is_empty = features["noise/ratio"] < _EMPTY_IN_BAND
        is_empty &= -features["noise/loud_before"] < _EMPTY_IN_RECORD
        is_noise = found.kinds[:, list(FAULTS).index("noise")]
        share = np.nan_to_num(stands_out * is_noise - 0.5 * is_empty * (1 - stands_out))
        return np.asarray(found.logit + self.noise_allowance * share)

    def inputs(self, windows: Windows) -> np.ndarray:
        wave_class, count = windows.wave_class, len(windows)
        s_time_s = np.zeros(count)
        for depth_km in np.unique(windows.depth_km):
            rows = windows.depth_km == depth_km
            s_time_s[rows] = phase_time_s("S", windows.distance_deg[rows], depth_km)
        _, north, east = windows.direction.T
        turn = np.radians(windows.back_azimuth_deg)
        is_transverse = abs(east * np.cos(turn) - north * np.sin(turn)) > 0.9
        columns = (
            *(np.full(count, 1 / hz) for hz in wave_class.corner_frequencies_hz[1:3]),
            windows.first_arrival_s,
            s_time_s,
            windows.window_s[:, 1],
            windows.distance_deg * KM_PER_DEGREE,
            windows.is_vertical,
            is_transverse & (not wave_class.joint_horizontals),
            np.full(count, bool(wave_class.start.phase)),
            np.where(windows.noise_rms == 0, np.inf, signal_to_noise(windows)),
        )
        setting = Setting(*np.array(columns, np.float32))
        features = map_rows(profile_features, windows.evidence, setting, batch_size=16)
        return unstructured_to_structured(features.values, names=features.names)
