import dataclasses
import functools

import jax
import numpy as np
import pytest
from obspy import UTCDateTime
from obspy.geodetics import gps2dist_azimuth

from seisjax.earth import partials, summation
from seisjax.earth.cache import load_modes
from seisjax.earth.partials import Centroid, Predictor, WindowSet
from seisjax.earth.seismograms import great_circles, velocity_spectra
from seisjax.earth.source import Location, Source
from seisjax.signal.wave_classes import MANTLE, cosine_band
from tests.kernel_checks import assert_lowers
from tests.twins import summation as twin

PLACE = Location(UTCDateTime(0), 25.39, 101.40, 33.0)
TENSOR = np.array([-0.60, -6.29, 6.89, -1.85, 0.12, -4.73]) * 1e17
SOURCE = Source(PLACE, PLACE, TENSOR, 0.0)
TALAYA = ([51.6807], [103.6438])


def relative_error(ours, reference, axis=-1):
    return np.linalg.norm(ours - reference, axis=axis) / np.linalg.norm(reference, axis=axis)


def test_kernels_match_the_sum_mode_by_mode():
    catalogue, tensor = load_modes().below(2.5), TENSOR + [3e17, 0, 0, 0, 0, 0]
    path = summation.Paths(np.float32([0.05, 1.0, 3.1]), np.float32([0.3, 2.0, -2.5]), np.zeros(3))

    @jax.jit
    def kernel(tables):
        series = summation.order_series(tables, 120.0, 50.0, 90)
        return summation.station_velocity(series, tensor / summation.MOMENT_UNIT_NM, path)

    ours = 1e-9 * np.asarray(kernel(summation.mode_tables(catalogue, sensor_gravity=False)))
    for motion, distance, azimuth, _ in zip(ours, *np.array(path, float), strict=True):
        expected = twin.velocity(catalogue, tensor, 120.0, distance, azimuth, 50.0 * np.arange(90))
        # Heading north, left is west.
        assert relative_error(motion * [[1], [1], [-1]], expected).max() < 1e-3


def band_passed(records, corners_mhz):
    faded = records[..., :14000] * summation.fade_out(14000, 2000)
    band = cosine_band(1e3 * np.fft.rfftfreq(2**16), corners_mhz)
    return np.fft.irfft(np.fft.rfft(faded, 2**16) * band)[..., 300:8500]


def reference_errors(reference, catalogue, corners_mhz, sensor_gravity):
    """Up, north and east. The reference codes take latitudes as geocentric."""
    source, station = np.degrees(np.arctan(np.tan(np.radians([25.39, 51.6807])) / 0.99330562))
    place = dataclasses.replace(PLACE, latitude=source)
    arguments = (catalogue, Source(place, place, TENSOR, 0.0), [station], TALAYA[1], 18000)
    spectra = velocity_spectra(*arguments, sensor_gravity=sensor_gravity)
    ours = spectra.sample(0, 14400, 1, derivative=1)[0]
    return relative_error(*(band_passed(x, corners_mhz) for x in (ours, reference)))


@pytest.mark.parametrize("corners_mhz", [(1, 2, 6.7, 7.4), (6, 7, 16.7, 18.5)])
def test_ground_motion_matches_yspec(data_root, corners_mhz):
    reference = np.loadtxt(data_root / "reference/synthetics/yspec_prem200_ocean.txt.gz")[:, 1:].T
    errors = reference_errors(reference, load_modes(), corners_mhz, sensor_gravity=False)
    print(errors)
    assert errors.max() < 0.05


def test_a_tilting_sensor_matches_mineos(data_root):
    files = (data_root / f"reference/synthetics/mineos_TLY_LH{c}.txt.gz" for c in "ZNE")
    reference = 1e-9 * np.array([np.loadtxt(file)[:, 1] for file in files])
    catalogue = load_modes(data_root / "reference/prem/prem.200.no", 8)
    errors = reference_errors(reference, catalogue, (1, 2, 6.7, 7.4), sensor_gravity=True)
    print(errors)
    assert errors.max() < 0.02


def test_paths_agree_with_the_ellipsoid():
    latitudes, longitudes = np.array([51.7, -60.0, 20.0]), np.array([103.6, -30.0, -175.0])
    found = np.degrees(great_circles(PLACE, latitudes, longitudes)).T
    for ours, *site in zip(found, latitudes, longitudes, strict=True):
        metres, azimuth, back = gps2dist_azimuth(PLACE.latitude, PLACE.longitude, *site)
        np.testing.assert_allclose(
            ours % 360, [metres / 111195, azimuth, (back + 180) % 360], atol=0.3
        )


def test_sampling_is_consistent_across_intervals_and_quantities():
    spectra = velocity_spectra(load_modes(), SOURCE, *TALAYA, 18000)
    velocity, displacement = (spectra.sample(-600, 6000, 1, d)[0] for d in (0, -1))
    assert relative_error(spectra.sample(-600, 6000, 1.5)[0, :, ::2], velocity[:, ::3]).max() < 1e-3
    assert relative_error(np.gradient(displacement, axis=1), velocity).max() < 0.01
    assert abs(displacement[:, :400]).max() < 0.01 * abs(displacement).max()


@pytest.fixture(scope="module")
def predictor():
    # The last stations stand on the source and at its antipode.
    latitude, longitude = np.array(
        [[51.7, -10, 40, 25.39, -25.39], [103.6, 20, -120, 101.4, -78.6]]
    )
    windows = WindowSet(
        "mantle", 48.0, 0.0074, MANTLE.filter_values, list("abcde"), latitude, longitude,
        np.eye(3)[[0, 1, 2, 1, 2]], np.zeros((5, 200)), np.ones((5, 200), bool), np.ones(5),
    )  # fmt: skip
    return Predictor(load_modes(), windows)


@pytest.mark.parametrize(("index", "step"), list(enumerate([0.05, 0.05, 1.0, 0.5, 0.5])))
def test_derivatives_match_finite_differences(predictor, index, step):
    coefficients, centroid = (
        np.array([1, -2, 0.5, 1, 2, 0.7]) * 1e19,
        np.array([25.39, 101.4, 150, 9, 20]),
    )
    exact = predictor.partials(coefficients, Centroid(*centroid))
    after, before = (
        predictor.partials(coefficients, Centroid(*centroid + sign * step * np.eye(5)[index]))
        for sign in (1, -1)
    )
    difference = (after - before)[..., :6] @ coefficients / (2 * step)
    assert np.isfinite(exact).all()
    assert relative_error(difference[:3], exact[:3, :, 6 + index]).max() < 0.01


def test_kernels_lower_for_accelerators():
    tables = summation.mode_tables(load_modes(), 2.0)
    kernel = functools.partial(partials.series_and_depth_slope, sample_count=40, orders=20)
    assert_lowers(kernel, tables, np.float32(30), np.float32(16))
    series = np.zeros((20, 10, 40), np.float32)
    source = np.zeros(6, np.float32), np.zeros(5, np.float32)
    spectrum = np.zeros(41, np.float32), np.zeros(41, np.complex64)
    places = np.zeros((2, 3), np.float32)
    assert_lowers(partials.station_partials, (series, series), *source, places, *spectrum)
