"""Triggers on continuous data: a bank of bands, Romeo's (1994) adaptive network, and STA/LTA."""

from seisjax import _old_names

__path__.append(_old_names.folder("detect"))
