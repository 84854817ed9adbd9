"""Binaries that reproduce the papers, train the bundled models and measure speed."""
