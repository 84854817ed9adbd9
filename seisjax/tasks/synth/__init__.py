"""Synthetic seismograms for an event and stations."""
