"""Faults, other sensors, noise and simulated events."""
