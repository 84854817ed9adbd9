"""An event folder as a unit of parallel work."""

import os
from pathlib import Path

from seisjax.engine.parallel import Unit, file_key
from seisjax.io.events.folders import EventFolder

_SECONDS_PER_BYTE = 1.5e-7


def folder_unit(folder: EventFolder) -> Unit:
    files = (*folder.waveform_files, *folder.station_files, *folder.event_files)
    seconds = _SECONDS_PER_BYTE * sum(map(os.path.getsize, folder.waveform_files))
    return Unit(f"{folder.name}|{file_key(map(Path, files))}", folder, seconds)
