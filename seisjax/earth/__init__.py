"""Earth models, normal modes, synthetic seismograms and source inversion."""

from seisjax import _old_names

__path__.append(_old_names.folder("earth"))
