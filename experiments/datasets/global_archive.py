"""The archive of teleseismic event folders that `config.data` names, and its labels."""

from pathlib import Path
from typing import NamedTuple

from experiments import harness
from seisjax.errors import UsageError
from seisjax.io.waveforms.seisbench import is_data_set

# The PLUME array's events are named so.
PLUME = "_plume"


class Archive(NamedTuple):
    folder: Path
    labels: Path | None


def archive_of(data: harness.Data | None = None) -> Archive:
    """By default the project's own. Labels that are not given are `labels.csv` in the folder."""
    own = data.path if data and data.kind == harness.OWN else None
    if own and is_data_set(own):
        raise UsageError(
            f"{own} is a SeisBench set. This paper needs hours of long-period record from each "
            "earthquake's origin: give a folder of event folders, as `seisjax fetch` makes"
        )
    folder = own or harness.data_root() / "global"
    beside = folder / "labels.csv"
    return Archive(folder, (data and data.labels) or (beside if beside.is_file() else None))
