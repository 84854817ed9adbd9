"""What a user would write with ObsPy alone: read, band-pass, recursive STA/LTA.

python -m tests.twins.detect FOLDER
"""

import sys
from pathlib import Path

import obspy
from obspy.signal.trigger import recursive_sta_lta, trigger_onset

if __name__ == "__main__":
    for path in sorted(Path(sys.argv[1]).iterdir()):
        for trace in obspy.read(path):
            trace.filter("bandpass", freqmin=1, freqmax=10)
            rate_hz = trace.stats.sampling_rate
            ratio = recursive_sta_lta(trace.data, round(rate_hz), round(30 * rate_hz))
            for first, _ in trigger_onset(ratio, 3.5, 1.2):
                print(trace.id, trace.stats.starttime + first / rate_hz)
