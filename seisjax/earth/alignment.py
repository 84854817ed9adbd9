"""Path corrections: one small stretch of the time axis for each window.

A spherical Earth gets each path's speed wrong by up to a per cent or so. Least squares answers
that error of phase by shrinking the moment, which stretching the synthetics avoids.
"""

import functools

import numpy as np
import scipy.sparse
from jaxtyping import Float

_TRIAL_STRETCHES = np.linspace(-0.012, 0.012, 25)
# The correlation that the largest stretch must gain over none.
_PENALTY = 0.15
_LOBES = 4


@functools.lru_cache(maxsize=128)
def _resampler(stretch: float, count: int, length: int) -> scipy.sparse.csr_array:
    """Lanczos interpolation of ``length`` samples at ``count`` stretched times."""
    position = np.arange(count)[:, None] / (1 + stretch)
    index = position.astype(int) + np.arange(1 - _LOBES, _LOBES + 1)
    kernel = np.sinc(position - index) * np.sinc((position - index) / _LOBES)
    places = np.repeat(np.arange(count), 2 * _LOBES), np.clip(index, 0, length - 1).ravel()
    return scipy.sparse.csr_array((kernel.ravel(), places), (count, length))


def stretched(
    values: Float[np.ndarray, "trace longer column"],
    stretch: Float[np.ndarray, " trace"],
    count: int,
) -> Float[np.ndarray, "trace count column"]:
    """The first ``count`` samples of each trace, delayed by its ``stretch`` times their time."""
    pairs = zip(stretch, values, strict=True)
    return np.array([_resampler(each, count, len(trace)) @ trace for each, trace in pairs])


def best_stretch(
    synthetics: Float[np.ndarray, "trace longer"],
    samples: Float[np.ndarray, "trace time"],
    mask: np.ndarray,
) -> Float[np.ndarray, " trace"]:
    """For each window, the stretch at which its synthetic correlates best with it."""
    data = samples * mask
    scores = []
    for stretch in _TRIAL_STRETCHES:
        trial = mask * (_resampler(stretch, data.shape[1], synthetics.shape[1]) @ synthetics.T).T
        norms = np.linalg.norm(trial, axis=1) * np.linalg.norm(data, axis=1)
        correlation = np.sum(trial * data, axis=1) / np.where(norms > 0, norms, 1)
        scores.append(correlation - _PENALTY * (stretch / _TRIAL_STRETCHES[-1]) ** 2)
    return _TRIAL_STRETCHES[np.argmax(scores, axis=0)]
