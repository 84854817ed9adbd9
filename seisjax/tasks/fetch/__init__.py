"""Event folders from an FDSN service."""
