"""Every way in which the experiments load real or simulated data."""
