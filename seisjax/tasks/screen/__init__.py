"""Tells seismic signals from artifacts (Addair), and names the kind of artifact."""
