"""What training and evaluation both make of a user's labels."""

from collections.abc import Sequence

import numpy as np

from seisjax.errors import InputError
from seisjax.tasks.classify.model import EVENT, FALSE_TRIGGER

UNSURE = ("unsure", "unclear", "unlabelled", "unlabeled")
_SAME_EVENT_NS = 60 * 10**9


def gate_labels(labels: Sequence[str], keep: str | Sequence[str]) -> list[str]:
    """`event` for the labels in `keep`, and `false_trigger` for the others."""
    names = keep.split(",") if isinstance(keep, str) else keep
    kept = {"_".join(name.casefold().split()) for name in names}
    if unknown := sorted(kept - set(labels)):
        known = ", ".join(sorted(set(labels))[:20])
        raise InputError(f"--keep names {unknown[0]!r}, but the labels are: {known}")
    return [EVENT if label in kept else FALSE_TRIGGER for label in labels]


def event_names(given: Sequence[str], starts_ns: Sequence[int]) -> list[str]:
    """Segments of no named event are one event if they start within a minute of its first."""
    names, first = list(given), None
    for row in np.argsort(starts_ns, kind="stable"):
        if not given[row]:
            if first is None or starts_ns[row] - first > _SAME_EVENT_NS:
                first = starts_ns[row]
            names[row] = f"at {first}"
    return names
