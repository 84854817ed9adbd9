"""Earth models, normal modes, synthetic seismograms, source inversion and simulated faults."""
