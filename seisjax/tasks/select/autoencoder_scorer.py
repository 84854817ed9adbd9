"""The reconstruction error of Valentine & Trampert 2012 as a scorer. It needs no bad examples."""

import dataclasses
from typing import Any

import numpy as np

from seisjax.engine.windows import Windows
from seisjax.tasks.select.scorer import Scorer, Verdict


@dataclasses.dataclass(frozen=True)
class AutoencoderScorer(Scorer):
    encoder: Any = None

    complaint = "unlike the good waveforms that the autoencoder learned"

    def inputs(self, windows: Windows) -> np.ndarray:
        return self.encoder.errors(windows.samples)

    def judge(self, features: np.ndarray) -> Verdict:
        return Verdict(self.encoder.score(features))


def autoencoder_scorer(model: Any) -> AutoencoderScorer:
    # Imported here, so that `select` with a committee does not pay for it.
    from seisjax.tasks.encode.model import load_encoder

    encoder = load_encoder(model)
    return AutoencoderScorer(encoder.wave_class, 0.5, encoder=encoder)
