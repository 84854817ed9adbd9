"""Binaries that reproduce the papers, train the bundled models and measure speed."""

from pathlib import Path

# Modules that a release's manual named and that have since moved.
__path__.append(str(Path(__file__).with_name("_old_names")))
