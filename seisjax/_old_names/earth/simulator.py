"""Now `seisjax.augment.simulator`."""

import sys

import seisjax.augment.simulator

sys.modules[__name__] = seisjax.augment.simulator
