"""Data, tests and figures for Romeo (1994)."""
