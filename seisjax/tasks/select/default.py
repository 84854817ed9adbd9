"""The default scorer: an ensemble on the window's features and its amplitude within the event."""

import dataclasses
import functools
from typing import Any, Self

import numpy as np
from numpy.lib.recfunctions import unstructured_to_structured

from seisjax.engine.windows import Windows
from seisjax.engine.windows.packing import ONE_SENSOR
from seisjax.learn.ensemble import Design, Ensemble
from seisjax.learn.opinions import Calibration, Opinion, opinion
from seisjax.signal.arrivals import travel_time_s
from seisjax.signal.batches import map_rows
from seisjax.signal.window_features import WindowArrays, window_features
from seisjax.tasks.select.amplitude import FEWEST_REFERENCES, amplitude_residuals
from seisjax.tasks.select.scorer import Scorer, Verdict

# Each fault in plain words, and the feature that says where it is. The order is the model's.
FAULTS = {
    "noise": ("noise hides the signal", None),
    "spike": ("a spike or glitch", "time/spike"),
    "step": ("a step in the record", "time/spike"),
    "pulse": ("a long-period pulse", "time/pulse"),
    "clipping": ("clipping", "time/rail"),
    "nonlinearity": ("distortion in strong shaking", "time/pulse"),
    "dropout": ("a dropout", "time/still"),
    "gap": ("a gap in strong signal", "time/gap"),
    "monochromatic": ("monochromatic noise", None),
    "gain": ("amplitude unlike the other stations'", None),
    "other_earthquake": ("energy at an unexpected time, as from another earthquake", None),
}
# Amplitudes within this (in log10) of the event's look the same as amplitudes that cannot be
# compared, so that the ensemble cannot tell a missing response from a good one.
_ORDINARY_RESIDUAL = 0.15
# Only an amplitude further off than this, a factor of 2.5, can change a score.
_SUSPECT_RESIDUAL = 0.4
_PASSES_ALONE, _PASSES_IN_COMPANY = 0.5, 0.9
DESIGN = Design("relu", 6.0, ("first", "second", "output"))


class EnsembleScorer(Scorer):
    """Inputs and features are record arrays with a field for each feature. `arrays` holds the
    fields of an `Ensemble` and of its `Calibration`, and `feature_names`."""

    needs_evidence = True
    gives_probability = True
    complaint = "poor quality"

    def judge(self, features: np.ndarray) -> Verdict:
        kernel = functools.partial(opinion, self.ensemble, self.calibration)
        found = map_rows(kernel, self.matrix(features))
        kind = found.kinds.argmax(axis=1)
        fault_time_s = np.full(len(features), np.nan)
        for number, (_, place) in enumerate(FAULTS.values()):
            if place:
                fault_time_s[kind == number] = features[place][kind == number]
        words = np.array([words for words, _ in FAULTS.values()], object)
        probability = np.exp(-np.logaddexp(0, -self._logit(found, features).astype(float)))
        return Verdict(probability, found.spread, words[kind], fault_time_s)

    def _logit(self, found: Opinion, features: np.ndarray) -> np.ndarray:
        return np.asarray(found.logit)

    @property
    def ensemble(self) -> Ensemble:
        return Ensemble(DESIGN, *(self.arrays[name] for name in ("members", "centre", "scale")))

    @property
    def calibration(self) -> Calibration:
        return Calibration(*(self.arrays[name] for name in Calibration._fields))

    def matrix(self, features: np.ndarray) -> np.ndarray:
        return np.column_stack([features[name] for name in self.arrays["feature_names"]])

    def with_calibration(self, calibration: Calibration) -> Self:
        return dataclasses.replace(self, arrays=self.arrays | calibration._asdict())


class DefaultScorer(EnsembleScorer):
    """For a class on the origin's grid, with its own weights and the whole record's evidence."""

    def inputs(self, windows: Windows) -> np.ndarray:
        s_time_s = np.zeros(len(windows))
        for depth_km in np.unique(windows.depth_km):
            rows = windows.depth_km == depth_km
            s_time_s[rows] = travel_time_s("S", windows.distance_deg[rows], depth_km)
        columns: tuple[Any, ...] = (
            windows.samples,
            windows.evidence,
            *np.array([windows.distance_deg, windows.depth_km], np.float32),
            windows.is_vertical,
            *np.array([windows.first_arrival_s, s_time_s, *windows.window_s.T], np.float32),
        )
        size = ONE_SENSOR if len(windows) <= ONE_SENSOR else 32
        kernel = functools.partial(window_features, wave_class=self.wave_class)
        features = map_rows(kernel, WindowArrays(*columns), batch_size=size)
        values = np.column_stack([features.values, np.float32(windows.azimuth_deg)])
        inputs = unstructured_to_structured(values, names=(*features.names, "place/azimuth"))
        for name in _level_names(inputs):
            inputs[name][~windows.calibrated] = np.nan
        return inputs

    def in_context(self, inputs: np.ndarray, is_reference: np.ndarray | None = None) -> np.ndarray:
        """Turns each `level` into its distance from the level of the event's other stations.

        Once trained, it compares only with windows that pass by themselves, and a window keeps
        its own score unless it is far enough from them to be doubted.
        """
        if is_reference is not None or not self.arrays:
            return _beside(
                inputs, np.ones(len(inputs), bool) if is_reference is None else is_reference
            )
        alone = _beside(inputs, np.zeros(len(inputs), bool))
        if np.isfinite(inputs["level/window"]).sum() < FEWEST_REFERENCES:
            return alone
        features = _beside(inputs, self.judge(alone).score >= _PASSES_ALONE)
        is_near = abs(features["level/window"]) < _SUSPECT_RESIDUAL - _ORDINARY_RESIDUAL
        if is_near.all():
            return alone
        is_spared = is_near | (self.judge(features).score >= _PASSES_IN_COMPANY)
        features[is_spared] = alone[is_spared]
        return features


def _beside(inputs: np.ndarray, is_reference: np.ndarray) -> np.ndarray:
    features = inputs.copy()
    for name in _level_names(inputs):
        residuals, _ = amplitude_residuals(
            inputs[name].astype(float),
            180 * inputs["geometry/distance"].astype(float),
            inputs["geometry/is_vertical"] > 0,
            is_reference,
            inputs["place/azimuth"],
        )
        ordinary = np.clip(residuals, -_ORDINARY_RESIDUAL, _ORDINARY_RESIDUAL)
        features[name] = np.nan_to_num(residuals - ordinary)
    return features


def _level_names(inputs: np.ndarray) -> list[str]:
    return [name for name in inputs.dtype.names or () if name.startswith("level/")]
