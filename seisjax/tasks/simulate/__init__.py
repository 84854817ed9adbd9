"""Simulated event folders with known truth."""
