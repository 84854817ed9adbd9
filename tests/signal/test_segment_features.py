import functools

import numpy as np
import obspy
import pytest

from seisjax.signal.artifact_features import artifact_features
from seisjax.signal.scale_features import scale_features
from seisjax.signal.segment_batches import Piece
from seisjax.signal.segment_features import WAVEFORM_FEATURES, SegmentBatch, addair_features
from seisjax.tasks.screen.default import DefaultModel
from seisjax.tasks.screen.paper import PaperModel
from tests.kernel_checks import assert_lowers
from tests.twins import segment_features as twin

QUAKE = obspy.read()[0].data.round()


@pytest.mark.parametrize("pick", [-1, 470])
@pytest.mark.parametrize("band", [(0.0, 0.0), (2.0, 10.0), (1.0, 0.0)])
def test_addair_features_equal_the_twin(pick, band):
    [features] = PaperModel.features([Piece(QUAKE + 8e6, 100.0, pick, band)])
    np.testing.assert_allclose(features, twin.addair_features(QUAKE, 100.0, pick, *band), 5e-3)


def test_features_of_a_sine_have_their_closed_form():
    sine = 1e-9 * np.sin(2 * np.pi * 5 * np.arange(4000) / 100 + 0.1)
    named = dict(zip(WAVEFORM_FEATURES, PaperModel.features([Piece(sine, 100.0)])[0], strict=True))
    expected = {"T0": 20, "VART": 40**2 / 12, "SIG_RMS": 1e-9 / 2**0.5, "NEG_KURTOSIS": 1.5}
    for name, value in expected.items():
        assert named[name] == pytest.approx(value, rel=1e-2, abs=0)
    assert named["VARF"] < 0.1


def test_a_segment_does_not_depend_on_its_batch():
    plain, filtered = Piece(QUAKE, 100.0), Piece(QUAKE[:2500], 100.0, band=(1.0, 5.0))
    together = PaperModel.features([filtered, plain])
    np.testing.assert_allclose(together[1], PaperModel.features([plain])[0], 1e-4)


def test_artifact_features_ignore_gain_offset_and_polarity():
    forms = [QUAKE, 1.7e-9 * QUAKE, 8e6 - QUAKE]
    features = DefaultModel.features(Piece(samples, 100.0) for samples in forms)
    np.testing.assert_allclose(features[1:], features[[0, 0]], atol=1e-3)


def test_features_of_extreme_segments_are_finite():
    lone_spike = np.eye(1, 3000, 2999)[0] * 2**31
    pieces = [
        Piece(s, 100.0) for s in (np.zeros(3000), lone_spike, np.arange(3000.0), QUAKE * 1e200)
    ]
    assert np.isfinite(PaperModel.features(pieces)).all()
    assert np.isfinite(DefaultModel.features([*pieces, Piece(QUAKE[:64], 100.0)])).all()


def test_kernels_lower():
    ones, length = np.ones(2, np.float32), np.full(2, 900)
    batch = SegmentBatch(np.ones((2, 1024), np.float32), length, ones, ones, length, ones, ones)
    assert_lowers(functools.partial(addair_features, filtered=True), batch)
    assert_lowers(artifact_features, batch)
    assert_lowers(scale_features, batch)
