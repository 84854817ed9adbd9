"""Fills, tapers and silence: what is masked, and what real data keep."""

import numpy as np
import obspy
import pytest
from scipy import signal

from seisjax.io.waveforms.continuous import index_waveforms
from seisjax.io.waveforms.segments import cut_segments

TIME = np.arange(12_000) / 100


def trace(data, start=0.0, network="XX"):
    header = {"network": network, "channel": "HHZ", "sampling_rate": 100.0}
    return obspy.Trace(data, header | {"starttime": obspy.UTCDateTime(2020, 3, 1, 12) + start})


def noise(size=100.0, seed=0):
    white = np.random.default_rng(seed).normal(size=len(TIME))
    red = signal.lfilter([1], [1, -0.8], white)
    return size * red / red.std()


def quake(at_s, size, decay_s=3.0):
    return noise(size, seed=1) * (at_s <= TIME) * np.exp(-np.abs(TIME - at_s) / decay_s)


def span_of(*traces):
    (channel,) = index_waveforms(obspy.Stream(traces)).channels
    return channel.spans()[0]


def masked(data):
    return np.flatnonzero(~span_of(trace(data)).read().valid[0])


@pytest.mark.parametrize(
    ("value", "offset", "length"),
    [
        *[(-(2**31), 0, length) for length in (1, 50)],
        *[(0, 20_000, length) for length in (1, 2, 5, 50)],
        (0, 0, 20),
        (7, 20_000, 300),
        (-12_345, 0, 3),
        (999_999, 0, 90),
        (2**31 - 1, 0, 10),
    ],
)
def test_fills_are_masked_in_any_chunks_and_kept_for_screen(value, offset, length):
    data = (noise() + offset).astype(np.int32)
    filled = np.r_[3000 : 3000 + length, 3020 + length : 3020 + 2 * length, 6000 : 6000 + length]
    data[filled] = value
    np.testing.assert_array_equal(masked(data), filled)
    valid = np.hstack([chunk.valid[0] for chunk in span_of(trace(data)).chunks(1003)])
    np.testing.assert_array_equal(np.flatnonzero(~valid), filled)
    (segment,) = cut_segments(trace(data))
    assert segment.read().valid.all() and segment.read().samples[3000] == value


@pytest.mark.parametrize("kind", [np.int32, np.float32])
@pytest.mark.parametrize("fill", ["latest", "interpolate"])
def test_gaps_that_obspy_filled_are_masked(kind, fill):
    data = noise().astype(kind)
    length = 60 if fill == "latest" else 400
    stream = obspy.Stream([trace(data[:3000]), trace(data[3000 + length :], 30 + length / 100)])
    found = masked(stream.merge(fill_value=fill)[0].data)
    assert abs(found[0] - 3000) <= 2 and abs(len(found) - length) <= 4


@pytest.mark.parametrize(
    "data",
    [
        np.rint(noise(0.7)),
        np.rint(noise(0.7)) * 1e-9 + 3e-7,
        np.rint(noise(3) + quake(40, 300)),
        np.clip(np.rint(noise(20) + quake(40, 2e4)), -2048, 2047),
        np.clip(np.rint(noise(20) + 1e5 * np.sin(8 * TIME) * (TIME > 40)), -2048, 2047),
        np.clip(np.rint(noise(20) + quake(40, 5e3)) + 2048, 0, 4095),
        noise() + quake(2, 3000, 20),
        noise() * (1 + 30 * np.exp(-(((TIME - 60) / 25) ** 2))),
    ],
    ids=["low-gain", "scaled", "quiet", "clipped", "square", "unipolar", "early", "emergent"],
)
def test_quiet_clipped_and_emergent_records_are_not_masked(data):
    assert not len(masked(data))


@pytest.mark.parametrize("shape", ["hann", "hamming", "triang", "blackman", "cosine", "parzen"])
@pytest.mark.parametrize("share", [0.01, 0.05, 0.2])
def test_a_taper_is_masked_until_it_is_nearly_level(shape, share):
    tapered = trace(noise() + quake(50, 3000)).taper(share, shape).data
    weights = trace(np.ones(len(TIME))).taper(share, shape).data
    found = masked(tapered)
    assert found[0] == 0 and weights[len(found)] > 0.6 and len(found) < 1.3 * share * len(TIME)


def test_an_earthquake_in_a_taper_is_kept():
    assert 0 < len(masked(trace(noise() + quake(15, 3000)).taper(0.2).data)) <= 1000


def test_a_taper_on_an_offset_is_masked_whole_at_both_ends():
    found = set(masked(trace(noise(10) + 20_000).taper(0.05).data))
    assert found >= {*range(600), *range(11_400, 12_000)} and len(found) < 1600


def test_a_taper_that_shows_on_one_component_is_masked_on_all():
    stream = obspy.Stream([trace(noise()).taper(0.05), trace(noise(seed=2))])
    stream[1].stats.channel = "HHN"
    (span,) = index_waveforms(stream).sensors()[0].spans(100.0)
    valid = span.read().valid
    assert not valid[1, :300].any() and (valid[0] == valid[1]).all() and valid[1, 700:].all()


def test_tapered_files_that_meet_are_masked_at_the_seam():
    first, second = trace(noise()).taper(0.05), trace(noise(seed=2), 120).taper(0.05)
    chunk = span_of(first, second).read()
    assert not chunk.valid[0, 11_700:12_300].any() and chunk.valid[0, 800:11_200].all()
    assert chunk.notes == ("HHZ: a tapered end was masked",)


@pytest.mark.parametrize(
    "data",
    [
        quake(40, 1e-6),
        quake(40, 1e4).astype(np.int32),
        np.exp(-(((TIME - 40) / 0.2) ** 2)) * np.sin(30 * TIME),
        (np.exp(-(((TIME - 40) / 0.2) ** 2)) * np.sin(30 * TIME)).astype(np.float32),
    ],
    ids=["coda", "counts", "wavelet", "single"],
)
def test_a_noise_free_synthetic_is_valid_throughout(data):
    span = span_of(trace(data))
    chunk = span.read()
    assert chunk.valid.all() and "noise-free" in chunk.notes[0]
    np.testing.assert_allclose(chunk.samples[0], data, atol=0.005 * np.abs(data).max())
    np.testing.assert_array_equal(span.read(777, 500).samples, chunk.samples[:, 777:1277])


@pytest.mark.parametrize("offset", [0, 20_000])
@pytest.mark.parametrize("kind", [np.int32, np.float32])
def test_real_data_padded_with_zeros_are_no_synthetic(offset, kind):
    data = (noise() + offset + quake(60, 1e5)).astype(kind)
    data[:2000] = data[-1000:] = 0
    np.testing.assert_array_equal(masked(data), np.r_[:2000, 11_000:12_000])
