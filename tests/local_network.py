"""Sensors and stations for simulated local earthquakes."""

import numpy as np
import obspy
from obspy.core.inventory import Channel, Inventory, Network, Response, Station
from obspy.geodetics import gps2dist_azimuth

from tests.local_records import START, record

# Zeros, poles, counts for each unit at 10 Hz, and the unit.
GEOPHONE = ([0j, 0j], [-19.99 + 19.99j, -19.99 - 19.99j], 2e9, "M/S")
ACCELEROMETER = ([], [], 4e7, "M/S**2")


def _shape(sensor, s):
    zeros, poles = (np.prod(np.subtract.outer(s, roots), axis=-1) for roots in sensor[:2])
    return zeros / poles


def recorded(stream, sensor):
    """The counts that a sensor makes of ground velocity."""
    stream = stream.copy()
    for trace in stream:
        s = 2j * np.pi * np.fft.rfftfreq(len(trace), trace.stats.delta)
        gain = sensor[2] * _shape(sensor, s) / abs(_shape(sensor, 20j * np.pi))
        spectrum = np.fft.rfft(trace.data) * gain * (s if sensor[3] == "M/S**2" else 1)
        trace.data = np.fft.irfft(spectrum, len(trace)).round().astype(np.int32)
    return stream


def inventory_of(places, sensors):
    """`places` has each station's latitude, longitude and elevation."""

    def response(sensor):
        norm = 1 / abs(_shape(sensor, 20j * np.pi))
        return Response.from_paz(
            *sensor[:3], 10.0, sensor[3], "COUNTS", 10.0, normalization_factor=norm
        )

    def channels(name):
        sensor = sensors.get(name)
        return [
            Channel(f"HH{letter}", "", *places[name], 0, response=sensor and response(sensor))
            for letter in "ZNE"
        ]

    stations = [Station(name, *place, channels(name)) for name, place in places.items()]
    return Inventory([Network("XX", stations)])


def earthquakes(events, places, duration_s, start=START):
    """Ground velocity in m/s, in a half-space of 5.8 and 3.36 km/s.

    `events` are rows of seconds, latitude, longitude, depth in km and size.
    """
    stream = obspy.Stream()
    for seed, (name, (*place, elevation_m)) in enumerate(places.items()):
        noise = record([], duration_s, station=name, seed=seed, start=start)
        motion = np.array([trace.data for trace in noise], float)
        for seconds, latitude, longitude, depth_km, size in events:
            km = gps2dist_azimuth(latitude, longitude, *place)[0] / 1e3
            km = np.hypot(km, depth_km + elevation_m / 1e3)
            delay_s = km / 3.36 - km / 5.8
            waves = record([seconds + km / 5.8], duration_s, delay_s=delay_s, seed=seed)
            motion += [
                (w.data - n.data) * size * 15 / km for w, n in zip(waves, noise, strict=True)
            ]
        for trace, row in zip(noise, motion, strict=True):
            trace.data = row * 1e-9
        stream += noise
    return stream
