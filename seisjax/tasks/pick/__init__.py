"""Picking P and S arrivals: `api`, `live`, `training` and `scoring` hold the entry points."""
