"""usage: seisjax train encode PATH... --out=DIR [--labels=FILE]

Trains an encoder on good surface-wave windows: those labelled good, or without --labels every
usable window of PATH. A third of them, in whole events where it can be, is held out to monitor
training and to set the error threshold. After a kill, the same command goes on where it stopped.

Writes a model folder for `seisjax encode --model=DIR` and `seisjax select --model=DIR`.
"""

from collections.abc import Callable
from typing import Any

from absl import flags as absl_flags
from absl.flags import FlagValues

from seisjax.cli import flags as shared
from seisjax.errors import UsageError

_INTEGER, _FLOAT = absl_flags.DEFINE_integer, absl_flags.DEFINE_float
# A setting that is not given keeps its recipe's value, and one of the other recipe is refused.
_SETTINGS: dict[str, tuple[Callable[..., Any], str]] = {
    "code_size": (_INTEGER, "default recipe: numbers in a code (32)."),
    "subspace_count": (_INTEGER, "default recipe: subspaces (one for 16 windows, 16 to 256)."),
    "rounds": (_INTEGER, "default recipe: rounds of refitting (6)."),
    "hidden_sizes": (absl_flags.DEFINE_list, "paper recipe: units of each layer (256,128,64,32)."),
    "crbm_iterations": (_INTEGER, "paper recipe: iterations for each CRBM; 0 for none (500)."),
    "crbm_rate": (_FLOAT, "paper recipe: the CRBMs' learning rate (0.3)."),
    "crbm_noise": (_FLOAT, "paper recipe: noise in the CRBMs' units (0)."),
    "iterations": (_INTEGER, "paper recipe: the most iterations of fine-tuning (2500)."),
    "patience": (_INTEGER, "paper recipe: stop after so many iterations without gain (500)."),
    "rate": (_FLOAT, "paper recipe: the largest rate in fine-tuning (0.1)."),
    "input_noise": (_FLOAT, "paper recipe: noise on the inputs in fine-tuning (0)."),
    "weighting": (
        absl_flags.DEFINE_string,
        "paper recipe: trace weights, none or amplitude (none).",
    ),
}


def define_flags(flags: FlagValues) -> None:
    shared.define_output(flags)
    absl_flags.DEFINE_string(
        "labels", None, "A table or label store that says which are good.", flag_values=flags
    )
    absl_flags.DEFINE_enum(
        "model", "default", ["default", "paper"], "The recipe.", flag_values=flags
    )
    shared.define_metadata(flags)
    shared.define_seed(flags)
    for name, (define, text) in _SETTINGS.items():
        define(name, None, text, flag_values=flags)


def run(paths: list[str], flags: FlagValues) -> None:
    shared.require_paths(paths)
    settings = {name: flags[name].value for name in _SETTINGS if flags[name].value is not None}
    if "hidden_sizes" in settings:
        if not all(size.isdecimal() for size in flags.hidden_sizes):
            raise UsageError("expected --hidden_sizes as whole numbers, such as 256,128,64,32")
        settings["hidden_sizes"] = tuple(map(int, flags.hidden_sizes))
    from seisjax.tasks.encode.train import train_encode

    scores = train_encode(
        paths,
        flags.out,
        inventory=flags.inventory,
        event=flags.event,
        labels=flags.labels,
        model=flags.model,
        seed=flags.seed,
        overwrite=flags.overwrite,
        flags=shared.values(flags),
        **settings,
    )
    print(scores.to_string(index=False, float_format="{:.3g}".format))
    print(f"Wrote {flags.out}")
