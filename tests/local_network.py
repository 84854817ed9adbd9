"""Sensors and stations for simulated local earthquakes."""

import numpy as np
from obspy.core.inventory import Channel, Inventory, Network, Response, Station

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
