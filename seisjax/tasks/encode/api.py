"""The public functions of `encode` and `search`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal, Union

from seisjax.engine.options import (
    Count,
    Events,
    ExtraFlags,
    Names,
    PathLike,
    Recipe,
    Renaming,
    Seed,
    Stations,
    Table,
    Waveforms,
    command,
)
from seisjax.engine.run import run_job

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd
    from numpy.typing import ArrayLike

    from seisjax.tasks.encode.model import Encoder
    from seisjax.tasks.encode.search import WaveformIndex


@command("encode PATH... --out=DIR")
def encode(
    stream: Waveforms,
    inventory: Stations = None,
    event: Events = None,
    *,
    model: Union["Encoder", PathLike] = "default",
    threshold: float | None = None,
    exclude: Names = (),
    units: str | None = None,
    channel_map: Renaming = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    workers: Count | None = None,
    scheduler: str | None = None,
) -> "pd.DataFrame":
    """Compresses each channel's surface-wave window to 32 numbers.

    A window is 512 samples at 16 s from the origin, and is scored by how well its numbers bring it
    back. PATH is an event folder, a folder of event folders, or files.

    Writes encodings.npz, traces.csv, and the decoder in model/. `seisjax search` reads the folder.

    Args:
        threshold: The largest reconstruction error marked as accepted. By default the model's.

    Returns:
        The rows of `traces.csv`, with an array in each of the columns `encoding`, `waveform` and
        `reconstruction`, or None where the channel could not be encoded.
    """
    from seisjax.tasks.encode.run import encode_events

    return run_job(encode, encode_events, locals())


@command("search INDEX --like=ID")
def search(
    index: Union["WaveformIndex", PathLike],
    like: Union[str, int, "ArrayLike"],
    *,
    count: Count = 10,
    out: PathLike | None = None,
    overwrite: bool = False,
    flags: ExtraFlags = None,
) -> "pd.DataFrame":
    """Finds the waveforms most like one trace, in an encoded archive.

    INDEX is a result folder of `seisjax encode`, or its encodings.npz.

    Args:
        index: Such a path, or an opened `WaveformIndex`.
        like: NET.STA.LOC.CHA, or EVENT/NET.STA.LOC.CHA if several events hold the trace. In Python
            also a row's number, or a window's 512 samples.
        count: How many to find.
        out: A folder for neighbours.csv and neighbours.png.

    Returns:
        The neighbours, nearest first. A trace of the index is not its own neighbour.
    """
    from seisjax.tasks.encode.search import find_neighbours

    return run_job(search, find_neighbours, locals())


@command("train encode PATH... --out=DIR")
def train_encode(
    stream: Union[Waveforms, "np.ndarray"],
    out: PathLike,
    *,
    inventory: Stations = None,
    event: Events = None,
    labels: Table | None = None,
    model: Recipe = "default",
    code_size: int | None = None,
    subspace_count: int | None = None,
    rounds: int | None = None,
    variants_per_subspace: int | None = None,
    hidden_sizes: Sequence[int] | None = None,
    crbm_iterations: int | None = None,
    crbm_rate: float | None = None,
    crbm_noise: float | None = None,
    iterations: int | None = None,
    patience: int | None = None,
    rate: float | None = None,
    input_noise: float | None = None,
    weighting: Literal["none", "amplitude"] | None = None,
    seed: Seed = 0,
    exclude: Names = (),
    units: str | None = None,
    channel_map: Renaming = None,
    overwrite: bool = False,
    flags: ExtraFlags = None,
) -> "pd.DataFrame":
    """Trains an encoder on good surface-wave windows.

    A third of them, in whole events where it can be, is held out to monitor training and to set
    the error threshold. The model serves `seisjax encode` and `seisjax select`.

    Args:
        stream: Event folders, archives of them, files, a Stream, or an (n, 512) array.
        labels: A table or label store that says which windows are good. By default all are.
        model: The recipe. A setting of the other one is refused.
        code_size: For default: numbers in a code (32).
        subspace_count: For default: subspaces (one for 16 windows, 16 to 256).
        rounds: For default: rounds of refitting (6).
        variants_per_subspace: For default: altered windows to fit each subspace to (300).
        hidden_sizes: For paper: units of each layer (256,128,64,32).
        crbm_iterations: For paper: iterations for each CRBM; 0 for none (500).
        crbm_rate: For paper: the CRBMs' learning rate (0.3).
        crbm_noise: For paper: noise in the CRBMs' units (0).
        iterations: For paper: the most iterations of fine-tuning (2500).
        patience: For paper: stop after so many iterations without gain (500).
        rate: For paper: the largest rate in fine-tuning (0.1).
        input_noise: For paper: noise on the inputs in fine-tuning (0).
        weighting: For paper: trace weights (none).

    Returns:
        The mean error on the training and monitoring sets, beside that of principal components.
    """
    from seisjax.tasks.encode.train import train

    return run_job(train_encode, train, locals())
