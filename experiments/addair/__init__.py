"""Addair's screening of artifacts."""
