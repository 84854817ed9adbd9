"""Finds the sensors that are turned, reversed, mis-scaled or off the clock."""
