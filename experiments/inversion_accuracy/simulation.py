"""Simulated regional earthquakes, in crusts and at places that the inversion is not told."""

import dataclasses

import numpy as np
import obspy
import scipy.fft
from obspy.core.event import Event, Magnitude, Origin

from seisjax.augment import network
from seisjax.augment.simulator import random_source
from seisjax.earth.crust import joined_to_mantle
from seisjax.earth.model import EarthModel
from seisjax.earth.regional_seismograms import regional_spectra
from seisjax.earth.source import Source
from seisjax.io.earth_models import Layers
from seisjax.io.events.data import EventData, open_stream
from seisjax.signal.arrivals import KM_PER_DEGREE, distance_and_azimuth_deg

_LEAD_S, _DURATION_S, _MAX_FREQUENCY_HZ = 300, 400, 0.1
# Catalogues give this depth to events whose own is unresolved.
_DEFAULT_DEPTH_KM, _DEFAULT_DEPTH_SHARE = 10.0, 0.3
_FAULTY_GAINS, _FAULTY_SHARE = (-1, 0.1, 10), 0.05


def _random_crust(rng: np.random.Generator) -> EarthModel:
    """Up to 4 km of sediments, a Moho at 22 to 50 km, and speeds that vary by 3 %."""
    moho_km = rng.uniform(22, 50)
    edges = np.array([0, rng.uniform(0.3, 4), moho_km / 2, moho_km, 100])
    vs = np.array([2.3, 3.45, 3.8, 4.45]) * rng.lognormal(0, [0.12, 0.03, 0.03, 0.02])
    vp, q = vs * rng.normal(1.75, 0.03, 4), np.array([80, 300, 450, 300])
    values = np.repeat([vp, vs, 0.77 + 0.32 * vp, 2 * q, q], 2, axis=1)
    return joined_to_mantle(Layers(np.repeat(edges, 2)[1:-1], *values), "simulated")


def _random_network(source: Source, rng: np.random.Generator) -> list[network.Station]:
    """5 to 14 stations, half of the time on one side only, as along a coast."""
    place = source.centroid.latitude, source.centroid.longitude
    reach_deg = np.interp(source.magnitude, (4, 6), (2.5, 5))
    stations = network.random_stations(200, *place, (0.3, reach_deg), rng)
    sites = np.array([(each.latitude, each.longitude) for each in stations])
    turn = (distance_and_azimuth_deg(*place, *sites.T)[1] + rng.uniform(0, 360)) % 360
    return [stations[i] for i in np.flatnonzero(turn < rng.choice([200, 360]))][
        : rng.integers(5, 15)
    ]


def _catalogue_entry(source: Source, rng: np.random.Generator) -> Event:
    """Wrong by about 5 km in each direction, 1 s and 0.3 in magnitude."""
    true, (north, east) = source.centroid, rng.normal(0, 5 / KM_PER_DEGREE, 2)
    depth_km = max(true.depth_km + rng.normal(0, 4 + 0.1 * true.depth_km), 1)
    origin = Origin(
        time=true.time - source.half_duration_s + rng.normal(),
        latitude=true.latitude + north,
        longitude=true.longitude + east / np.cos(np.radians(true.latitude)),
        depth=1e3 * (_DEFAULT_DEPTH_KM if rng.uniform() < _DEFAULT_DEPTH_SHARE else depth_km),
    )
    return Event(origins=[origin], magnitudes=[Magnitude(mag=rng.normal(source.magnitude, 0.3))])


def regional_event(seed: int) -> tuple[EventData, Source]:
    """Raw counts of an Mw 4 to 6 earthquake, and the truth.

    Each path has its own speed (2 %) and gain (20 %), and one channel in twenty is reversed or
    wrong by a factor of ten.
    """
    rng = np.random.default_rng(seed)
    depth_km = rng.uniform(3, 25) if rng.uniform() < 0.75 else rng.uniform(25, 120)
    source = random_source(rng, rng.triangular(4, 4, 6), depth_km)
    source = dataclasses.replace(source, hypocentre=source.centroid)
    stations = _random_network(source, rng)
    sites = np.array([(each.latitude, each.longitude) for each in stations])
    crust, (latitude, longitude) = _random_crust(rng), sites.T
    spectra = regional_spectra(crust, source, latitude, longitude, _DURATION_S, _MAX_FREQUENCY_HZ)
    length, count, traces = round(spectra.period_s), _LEAD_S + _DURATION_S, []
    frequency_hz = np.fft.rfftfreq(length)
    header = {"network": network.NETWORK_CODE, "starttime": source.centroid.time - _LEAD_S}
    place = source.centroid.latitude, source.centroid.longitude
    travel_s = KM_PER_DEGREE * distance_and_azimuth_deg(*place, *sites.T)[0] / 3.3
    for station, values, time_s in zip(stations, spectra.values, travel_s, strict=True):
        velocity = network.noise_spectra(length, 0.0, rng)
        delay = np.exp(-2j * np.pi * spectra.frequency_hz * rng.normal(_LEAD_S, 0.02 * time_s))
        velocity[:, : len(delay)] += rng.lognormal(0, 0.2) * values * delay
        counts = scipy.fft.irfft(station.record(velocity, frequency_hz), length, norm="forward")
        for channel, samples in zip(station.channels, counts[:, :count], strict=True):
            gain = rng.choice(_FAULTY_GAINS) if rng.uniform() < _FAULTY_SHARE else 1
            codes = {"station": station.code, "channel": channel}
            traces.append(obspy.Trace(gain * samples, header | codes))
    inventory = network.as_inventory(stations)
    return open_stream(obspy.Stream(traces), inventory, _catalogue_entry(source, rng)), source
