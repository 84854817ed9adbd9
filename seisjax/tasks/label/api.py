"""The public function of `label`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Literal

from seisjax.engine.options import (
    Events,
    Names,
    PathLike,
    Renaming,
    Seed,
    Stations,
    Table,
    Waveforms,
    Within,
    command,
)
from seisjax.engine.run import run_job
from seisjax.tasks.select.api import WaveClasses

if TYPE_CHECKING:
    from seisjax.tasks.label.server import LabellingPage


@command("label PATH...")
def label(
    source: Waveforms,
    labels: PathLike = "labels.sqlite",
    *,
    job: Literal["select", "screen", "pick"] | None = None,
    order: Literal["random", "uncertain"] = "random",
    model: PathLike = "default",
    prediction: bool = True,
    labeller: str | None = None,
    classes: Sequence[str] | None = None,
    segments: Table | None = None,
    window_s: float | None = None,
    step_s: float | None = None,
    before_s: float | None = None,
    after_s: float | None = None,
    independent_files: bool = False,
    low_corner_hz: float | None = None,
    high_corner_hz: float | None = None,
    inventory: Stations = None,
    event: Events = None,
    wave_classes: WaveClasses = None,
    config: PathLike | None = None,
    port: Annotated[int, Within(0, 65535)] = 0,
    browser: bool | None = None,
    seed: Seed = 0,
    exclude: Names = (),
    units: str | None = None,
    channel_map: Renaming = None,
) -> "LabellingPage":
    """Opens a page on this machine where you label windows or segments, or pick P and S.

    Windows are for `select`, segments for `screen` and `classify`, and --job=pick shows three
    components to pick. Every label is saved at once. Run it again to go on where you stopped, and
    give the same file to `train` or `evaluate`. Ctrl-C ends the command.

    Args:
        labels: The label store to add to.
        job: What to label. By default select if PATH holds an event and nothing says to cut
            segments.
        order: uncertain puts close calls first.
        prediction: Start with the model's prediction shown.
        labeller: Who or what gives the labels. By default your login name.
        classes: Your own classes for segments, for `classify`.
        low_corner_hz: The low corner of a band-pass filter under which segments are also shown.
        high_corner_hz: Its high corner.
        port: The port; 0 takes a free one.
        browser: Open the page in your browser. By default only the command does.

    Returns:
        The page, which is served in the background until it is closed.
    """
    from seisjax.tasks.label.run import serve

    return run_job(label, serve, locals())
