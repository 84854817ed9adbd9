"""The kinds of segment, and what users' labels say about them."""

import numpy as np
from jaxtyping import Bool

from seisjax.errors import InputError
from seisjax.io.tables import parse_label
from seisjax.io.tables.labels import SegmentLabel

VALID_KINDS = ("signal", "noise")
ARTIFACT_KINDS = (
    "spike",
    "step",
    "dead",
    "clipped",
    "monochromatic",
    "dropout",
    "transient",
    "burst",
)
KINDS = VALID_KINDS + ARTIFACT_KINDS

_OTHER_NAMES = {
    "signal": "event earthquake explosion impulsive_event",
    "bad": "artifact artefact",
    "spike": "spikes edge_spike glitch",
    "step": "boxcar offset",
    "dead": "flat",
    "clipped": "clipping railed saturated",
    "monochromatic": "hum harmonic",
    "dropout": "constant_fill",
    "transient": "long_period_transient drift pulse pulse_train calibration",
}
_MEANING = {kind: kind for kind in KINDS} | {
    name: kind for kind, names in _OTHER_NAMES.items() for name in names.split()
}


def meaning_of(label: SegmentLabel) -> str:
    """One of `KINDS`, or `good`, `bad` or `unsure` where the label says no more."""
    try:
        meaning = _MEANING.get(label.label) or parse_label(label.label)
    except ValueError:
        raise InputError(
            f"{label.where}: label {label.label[:80]!r} is not good, bad, unsure or one of "
            f"{', '.join(KINDS)}"
        ) from None
    finer = _MEANING.get(label.kind, "")
    return finer if meaning in ("good", "bad") and is_kind_of(finer, meaning) else meaning


def is_kind_of(kind: str, verdict: str) -> bool:
    return kind in (VALID_KINDS if verdict == "good" else ARTIFACT_KINDS)


def is_valid(meaning: str) -> bool:
    return meaning == "good" or meaning in VALID_KINDS


def allowed_kinds(meaning: str) -> Bool[np.ndarray, " kind"]:
    if meaning in ("good", "bad"):
        return np.array([is_kind_of(kind, meaning) for kind in KINDS])
    return np.array([kind == meaning for kind in KINDS])
