"""Now `seisjax.signal.adaptive_trigger`."""

import sys

import seisjax.signal.adaptive_trigger

sys.modules[__name__] = seisjax.signal.adaptive_trigger
