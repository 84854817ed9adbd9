"""Short-period data of any length, read in bounded memory on one time grid with a mask.

index = index_waveforms(paths)              # headers only
for sensor in index.sensors():              # or: for channel in index.channels
    for span in sensor.spans(100.0):        # stretches that hold data
        for chunk in span.chunks(360_000, before=500, after=500):
            chunk.samples, chunk.valid      # (components, samples)
"""

from seisjax.io.waveforms.continuous.index import Source, WaveformIndex, index_waveforms, paths_of
from seisjax.io.waveforms.continuous.sensors import Channel, Sensor, Skipped
from seisjax.io.waveforms.continuous.spans import Chunk, Span, Window

__all__ = [
    "Channel",
    "Chunk",
    "Sensor",
    "Skipped",
    "Source",
    "Span",
    "WaveformIndex",
    "Window",
    "index_waveforms",
    "paths_of",
]
