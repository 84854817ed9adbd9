"""Regional windows against their synthetics at every depth and time shift, as inner products."""

import dataclasses

import numpy as np
import scipy.fft
from jaxtyping import Float, Int

from seisjax.earth.greens import Greens
from seisjax.earth.partials import WindowSet
from seisjax.earth.regional_seismograms import Geometry

# Shifts are tried at this many steps to a sample.
STEPS = 4
_PAIRS = np.triu_indices(6)


class Synthesizer:
    """Filtered synthetics of the six tensor elements, for a triangle of moment rate."""

    def __init__(
        self,
        greens: Greens,
        places: Int[np.ndarray, " window"],
        windows: WindowSet,
        geometry: Geometry,
        half_duration_s: float,
    ):
        self.windows, self.places = windows, places
        self.step_s = windows.interval_s / STEPS
        # Twice the signal's length leaves room for the band-pass to ring.
        needed_s = 2 * greens.velocity.shape[-1] * greens.interval_s
        unit_s = np.lcm(round(64 * greens.interval_s), round(64 * windows.interval_s)) / 64
        needed_s = max(needed_s, 1.3 * windows.samples.shape[1] * windows.interval_s)
        period_s = unit_s * scipy.fft.next_fast_len(int(needed_s / unit_s) + 1, real=True)
        self.length = round(period_s / self.step_s)
        self.frequency_hz = np.arange(int(windows.max_frequency_hz * period_s) + 1) / period_s
        moving = self.frequency_hz[1:]
        shaping = np.append(0, windows.transfer(moving) / (2j * np.pi * moving))
        spectra = greens.spectra(period_s)[..., : len(shaping)]
        # A force is tried as a pulse, and as a push followed by a pull.
        force = (
            spectra[-1] * (2j * np.pi * self.frequency_hz) ** np.array([1, 2])[:, None, None, None]
        )
        tensor = spectra[:-1] * np.sinc(self.frequency_hz * half_duration_s) ** 2
        spectra = np.concatenate([tensor, force]) * shaping
        # Ground motion for 1 N m is too small to square in single precision.
        self.scale = abs(spectra).max(axis=(1, 2, 3))
        self.scale[:-2] = self.scale[:-2].max()
        self.spectra = (spectra / self.scale[:, None, None, None]).astype(np.complex64)
        self.radiation = geometry.radiation().astype(np.float32)

    def elements(self, row: int) -> Float[np.ndarray, "depth+2 6 step"]:
        """One window's synthetics over ``scale``, at every step of a whole period."""
        spectra = self.radiation[row] @ self.spectra[:, self.places[row]]
        return scipy.fft.irfft(spectra, self.length, norm="forward")

    def synthetics(
        self,
        depth: int,
        tensor: np.ndarray,
        shift_s: Float[np.ndarray, "*n window"],
        times_s: np.ndarray,
    ) -> Float[np.ndarray, "*n window time"]:
        """Of a tensor in N m, delayed by ``shift_s``."""
        parts = self.scale[depth] * tensor @ self.radiation
        spectra = np.einsum("wp,wpf->wf", parts, self.spectra[depth, self.places])
        spectra = spectra * np.exp(-2j * np.pi * shift_s[..., None] * self.frequency_hz)
        return 2 * (spectra @ np.exp(2j * np.pi * np.outer(self.frequency_hz, times_s))).real


@dataclasses.dataclass(frozen=True, eq=False)
class Products:
    """Sums over each window. A tensor in these units times ``unit`` is in N m.

    The last two rows of depth are the two forces.
    """

    lags_s: Float[np.ndarray, " lag"]
    gram: Float[np.ndarray, "depth+2 window lag 21"]
    cross: Float[np.ndarray, "depth+2 window lag 6"]
    power: Float[np.ndarray, " window"]
    unit: float

    def predicted(self, depth: int, tensor: np.ndarray) -> Float[np.ndarray, "window lag"]:
        return self.gram[depth] @ pair_products(tensor).astype(np.float32)

    def shared(self, depth: int, tensor: np.ndarray) -> Float[np.ndarray, "window lag"]:
        return self.cross[depth] @ tensor.astype(np.float32)

    def residual(self, depth: int, tensor: np.ndarray) -> Float[np.ndarray, "window lag"]:
        excess = self.predicted(depth, tensor) - 2 * self.shared(depth, tensor)
        return np.maximum(self.power[:, None] + excess, 0)


def pair_products(tensor: Float[np.ndarray, "*n 6"]) -> Float[np.ndarray, "*n 21"]:
    """Times a packed Gram matrix, these give the synthetic's power."""
    return tensor[..., _PAIRS[0]] * tensor[..., _PAIRS[1]] * (2 - (_PAIRS[0] == _PAIRS[1]))


def unpacked(gram: Float[np.ndarray, "*n 21"]) -> Float[np.ndarray, "*n 6 6"]:
    full = np.zeros((*gram.shape[:-1], 6, 6))
    full[..., _PAIRS[0], _PAIRS[1]] = full[..., _PAIRS[1], _PAIRS[0]] = gram
    return full


def lagged_products(synthesizer: Synthesizer, earliest_s: float, latest_s: float) -> Products:
    windows, step_s = synthesizer.windows, synthesizer.step_s
    lags = np.arange(np.floor(earliest_s / step_s), np.ceil(latest_s / step_s) + 1).astype(int)
    data = windows.samples * windows.mask
    size = np.median(abs(data).max(axis=1))
    data = data / size
    shape = (len(synthesizer.scale), len(data), len(lags))
    gram, cross = np.zeros((*shape, 21), np.float32), np.zeros((*shape, 6), np.float32)
    for row in range(len(data)):
        times = np.flatnonzero(windows.mask[row])
        steps = STEPS * times - lags[:, None]
        first = steps.min()
        span = np.arange(first, steps.max() + 1)
        elements = synthesizer.elements(row).take(span, axis=-1, mode="wrap")
        # Each row holds the window, or its samples, moved by one lag.
        inside, moved = np.zeros((2, len(lags), len(span)), np.float32)
        np.put_along_axis(inside, steps - first, 1, axis=1)
        np.put_along_axis(moved, steps - first, data[row, times][None], axis=1)
        pairs = elements[:, _PAIRS[0]] * elements[:, _PAIRS[1]]
        gram[:, row] = inside @ pairs.swapaxes(1, 2)
        cross[:, row] = moved @ elements.swapaxes(1, 2)
    power = np.sum(data**2, axis=1)
    return Products(lags * step_s, gram, cross, power, size / synthesizer.scale[0])
