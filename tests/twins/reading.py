"""Only reads a folder with ObsPy: its miniSEED, and with `--stations` its StationXML too.

python -m tests.twins.reading [--stations] FOLDER
"""

import sys
from pathlib import Path

import obspy

if __name__ == "__main__":
    for path in sorted(Path(sys.argv[-1]).rglob("*.mseed")):
        obspy.read(path, "MSEED")
    for path in (
        sorted(Path(sys.argv[-1]).rglob("stations.xml*")) if "--stations" in sys.argv else ()
    ):
        obspy.read_inventory(path, "STATIONXML")
