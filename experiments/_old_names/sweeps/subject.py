"""Now `experiments.sweep.subject`."""

import sys

import experiments.sweep.subject

sys.modules[__name__] = experiments.sweep.subject
