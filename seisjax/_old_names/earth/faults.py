"""Now `seisjax.augment.faults`."""

import sys

import seisjax.augment.faults

sys.modules[__name__] = seisjax.augment.faults
