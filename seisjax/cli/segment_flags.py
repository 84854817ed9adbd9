"""The flags that say how to cut segments."""

from absl import flags as absl_flags
from absl.flags import FlagValues

from seisjax.cli.flags import define_independent_files

_SECONDS = {
    "window_s": "Cut windows of this many seconds instead of taking each file whole.",
    "step_s": "Seconds between the starts of windows. By default their length.",
    "before_s": "Seconds before each time in --segments. By default the model's.",
    "after_s": "Seconds after each time in --segments. By default the model's.",
}


def define_cutting(flags: FlagValues) -> None:
    absl_flags.DEFINE_string(
        "segments",
        None,
        "A table of picks, triggers or windows to cut, or the folder from `detect` or `pick`.",
        flag_values=flags,
    )
    for name, text in _SECONDS.items():
        absl_flags.DEFINE_float(name, None, text, flag_values=flags)
    define_independent_files(flags)


def define_corners(flags: FlagValues, purpose: str) -> None:
    """--low_corner_hz and --high_corner_hz."""
    for side in ("low", "high"):
        text = f"The {side} corner of the band-pass filter {purpose}."
        absl_flags.DEFINE_float(f"{side}_corner_hz", None, text, flag_values=flags)
