"""ObsPy and the disk. NumPy only."""
