"""Triggers on continuous data: Romeo's (1994) adaptive network, and STA/LTA beside it."""

from seisjax import _old_names

__path__.append(_old_names.folder("detect"))
