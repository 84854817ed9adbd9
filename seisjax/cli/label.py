"""usage: seisjax label PATH... [--labels=FILE]

Opens a page on this machine where you label long-period windows (for `select`) or segments (for
`screen` and `classify`), one key each. Every label is saved at once. Run it again to go on where
you stopped, and give the same FILE to `train` or `evaluate`. Ctrl-C ends it.
"""

import contextlib
import webbrowser

from absl import flags as absl_flags
from absl.flags import FlagValues

from seisjax.cli import flags as common
from seisjax.cli.segment_flags import define_corners, define_cutting


def define_flags(flags: FlagValues) -> None:
    absl_flags.DEFINE_string("labels", "labels.sqlite", "The label store to add to.", flags)
    absl_flags.DEFINE_enum(
        "job",
        None,
        ["select", "screen"],
        "What to label. By default select if PATH holds an event and nothing says to cut segments.",
        flags,
    )
    absl_flags.DEFINE_enum(
        "order", "random", ["random", "uncertain"], "uncertain puts close calls first.", flags
    )
    common.define_model(flags)
    absl_flags.DEFINE_bool("prediction", True, "Start with the model's prediction shown.", flags)
    absl_flags.DEFINE_string(
        "labeller", None, "Who or what gives the labels. By default your login name.", flags
    )
    absl_flags.DEFINE_list("classes", None, "Your own classes for segments, for `classify`.", flags)
    define_cutting(flags)
    define_corners(flags, "under which segments are also shown")
    common.define_metadata(flags)
    common.define_wave_classes(flags)
    absl_flags.DEFINE_integer("port", 0, "The port; 0 takes a free one.", 0, 65535, flags)
    absl_flags.DEFINE_bool("browser", True, "Open the page in your browser.", flags)
    common.define_seed(flags)


def run(paths: list[str], flags: FlagValues) -> None:
    common.require_paths(paths)
    from seisjax.tasks.label.api import label

    options = common.values(flags)
    options["wave_classes"] = common.wave_classes(flags)
    del options["browser"], options["config"]
    with label(paths, **options) as page:
        print(f"Labelling {page.description} into {flags.labels} at {page.url}", flush=True)
        if flags.browser:
            webbrowser.open(page.url)
        with contextlib.suppress(KeyboardInterrupt):
            page.wait()
