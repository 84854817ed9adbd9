import threading
import time

import numpy as np
import obspy
import pytest
from obspy.geodetics import gps2dist_azimuth
from scipy.signal import butter, sosfiltfilt

from seisjax.earth import cache, crust, greens, wavenumber
from seisjax.earth.regional_seismograms import regional_spectra
from seisjax.earth.seismograms import velocity_spectra
from seisjax.earth.source import Location, Source
from seisjax.io.earth_models import Layers
from seisjax.signal.wave_classes import cosine_band
from tests.kernel_checks import assert_lowers

HALF_SPACE = crust.FlatLayers(*np.array([[500, 6.0, 3.5, 2.7, 0, 0]]).T)


def test_the_lasting_offsets_in_a_half_space_are_mogis_and_boussinesqs():
    depth, distances = 6.0, np.array([12.0, 30.0])
    found = greens.compute_greens(HALF_SPACE, np.array([depth]), distances, 0.1, 200)
    (z_h, z_v, _, _, r_h, r_v, *_), force = (found.velocity.sum(-1) * found.interval_s).swapaxes(
        1, 2
    )
    modulus, rigidity = 2700 * 6000.0**2, 2700 * 3500.0**2
    mogi = 1e-6 / (2 * np.pi * (modulus - rigidity) * np.hypot(depth, distances) ** 3)
    np.testing.assert_allclose([z_h + z_v, r_h + r_v], [mogi * depth, mogi * distances], rtol=0.02)
    sinking = modulus / (4 * np.pi * rigidity * (modulus - rigidity) * 1e3 * distances)
    np.testing.assert_allclose(force[1], -sinking, rtol=0.02)


def test_waves_match_those_of_the_normal_modes():
    origin = Location(obspy.UTCDateTime(0), 10, 20, 30.0)
    source = Source(origin, origin, 1e18 * np.array([1.0, -0.3, 0.5, 0.8, -0.6, 0.7]), 4.0)
    request = source, np.array([12.5, 6.5]), np.array([22.0, 22.0]), 1000

    def filtered(spectra):
        values = spectra.values * cosine_band(spectra.frequency_hz, (0.005, 0.008, 0.014, 0.018))
        return type(spectra)(values, spectra.period_s).sample(0, 512, 8).reshape(6, -1)

    expected = filtered(velocity_spectra(cache.load_modes(), *request))
    ours = filtered(regional_spectra(cache.resolve_model("prem"), *request, 0.018))
    # PREM's anisotropy and ocean, which flat isotropic layers lack, account for the rest.
    assert (np.sum((ours - expected) ** 2, 1) < 0.1 * np.sum(expected**2, 1)).all()


@pytest.mark.parametrize(
    ("name", "code", "depth", "band"),
    [
        ("regional_labelled/20090407_anchorage", "fk", 34, (0.03, 0.1)),
        ("regional_raw/20190716_byron", "cps", 10, (0.02, 0.05)),
    ],
)
def test_other_codes_greens_functions(data_root, name, code, depth, band):
    folder = data_root / "events" / name
    origin = obspy.read_events(folder / "CMTSOLUTION")[0].origins[-1]
    theirs = obspy.read(folder / f"greens_{code}.mseed").select(location=str(depth))
    distances = {
        s.code: round(
            gps2dist_azimuth(origin.latitude, origin.longitude, s.latitude, s.longitude)[0] / 1e3
        )
        for network in obspy.read_inventory(folder / "stations.xml.gz")
        for s in network
        if theirs.select(station=s.code)
    }
    model = cache.resolve_model(next(folder.glob("model_*")))
    spectra = greens.load_greens(model, [depth], list(distances.values()), 0.15, 300).spectra(1024)[
        0
    ]
    s = 2j * np.pi * np.maximum(np.arange(spectra.shape[-1]), 1e-9) / 1024
    # FK gives velocity, and CPS filtered displacement; their azimuthal terms differ in sign.
    spectra = 1e15 * (spectra if code == "fk" else spectra / s * (abs(s) > 1e-3))
    scores = []
    # FK's explosion terms here differ by a tenth of their power, where CPS and Mogi agree with us.
    for trace in theirs.select(channel="?[DS]?") if code == "fk" else theirs:
        channel, first = trace.stats.channel, {"Z": 0, "R": 4, "T": 6}[trace.stats.channel[0]]
        h, v, one, two = spectra[list(distances).index(trace.stats.station), first : first + 4]
        sign = -1 if (channel[0] == "T") == (code == "cps") else 1
        term = {"EX": h + v, "DD": 2 * v - h, "DS": sign * one, "SS": sign * two}[channel[1:]]
        rate, start_s = trace.stats.sampling_rate, trace.stats.starttime - origin.time - 200
        ours = np.fft.irfft(term * np.exp(s * start_s), round(1024 * rate), norm="forward")
        inside, other = slice(round(200 * rate), round(200 * rate) + len(trace)), 0 * ours
        other[inside] = trace.data
        sos = butter(3, band, "band", fs=rate, output="sos")
        if code == "fk":
            ours[: inside.start] = ours[inside.stop :] = 0
            other = sosfiltfilt(sos, other)
        ours = sosfiltfilt(sos, ours)
        scores.append(np.sum((ours - other)[inside] ** 2) / np.sum(other[inside] ** 2))
    print(code, len(scores), "traces; RMS difference", np.sqrt([np.median(scores), max(scores)]))
    assert np.median(scores) < 0.01 and max(scores) < 0.05


def test_single_precision_holds_far_beyond_the_waves():
    """Splitting a layer changes nothing, even where P and S potentials would be parallel."""
    k, s = np.geomspace(1e-3, 5, 256, dtype=np.float32), np.complex64(0.004 + 0.02j)
    few, many = (
        greens._kernels(layers, s, k, tops)[0]
        for depths in ([0.5], [0.5, *np.linspace(0.05, 3, 12)])
        for layers, tops in [greens._split_at(HALF_SPACE, np.array(depths))]
    )
    np.testing.assert_allclose(few, many, atol=1e-4 * abs(few).max())


def test_kernels_lower():
    layers, tops = greens._split_at(HALF_SPACE, np.array([5.0]))
    assert_lowers(wavenumber.depth_kernels, layers, np.complex64(1j), np.ones(4, "f4"), tops)
    assert_lowers(
        wavenumber.sum_over_wavenumbers, np.ones((2, 8, 4), "c8"), np.ones((4, 4, 3), "f4")
    )


def test_a_crust_is_joined_to_the_mantle():
    def speeds(*knots):
        model = crust.joined_to_mantle(Layers(*np.array(knots, float).T), "mine")
        flat = crust.flattened(model)
        at = np.searchsorted(np.cumsum(flat.thickness_km), [10, 33, 60, 500])
        assert 1 / flat.inverse_qp[0] == pytest.approx(500)
        return flat.vs[at]

    upper = [(depth, 6, 3.5, 2.7, 500, 250) for depth in (0, 30)]
    np.testing.assert_allclose(
        speeds(*upper, (30, 8, 4.6, 3.3, 500, 250)), [3.5, 4.6, 4.6, 5.6], 0.02
    )
    np.testing.assert_allclose(speeds(upper[0]), [3.5, 3.5, 4.5, 5.6], 0.02)


def test_the_cache_computes_once_mends_and_prunes(tmp_path, monkeypatch):
    monkeypatch.setenv("SEISJAX_CACHE", str(tmp_path))
    calls = []

    def load(name="v1.npz"):
        def compute():
            calls.append(time.sleep(0.05))
            return {"x": np.arange(1000.0)}

        return cache.cached_arrays(f"some/{name}", ["x"], compute, 12_000)["x"]

    threads = [threading.Thread(target=load) for _ in range(3)]
    [thread.start() for thread in threads]
    [thread.join() for thread in threads]
    assert len(calls) == 1
    file = tmp_path / "some/v1.npz"
    whole = file.read_bytes()
    for damaged in (b"", whole[:4000] + b"!" + whole[4001:], whole[:70] + b"(" * 9 + whole[79:]):
        file.write_bytes(damaged)
        np.testing.assert_array_equal(load(), np.arange(1000))
    assert len(calls) == 4
    load("v2.npz")
    assert [path.name for path in file.parent.iterdir()] == ["v2.npz"]
