"""The default scorer for any wave class: one ensemble on features that know no band."""

import numpy as np
from numpy.lib.recfunctions import unstructured_to_structured

from seisjax.engine.windows import Windows
from seisjax.engine.windows.phases import phase_time_s
from seisjax.signal.arrivals import KM_PER_DEGREE
from seisjax.signal.batches import map_rows
from seisjax.signal.profile_features import Setting, profile_features
from seisjax.tasks.select.default import EnsembleScorer
from seisjax.tasks.select.snr_scorer import signal_to_noise


class GeneralScorer(EnsembleScorer):
    """A window's score rests on its own sensor alone. Gains are left to the amplitude stage."""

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
