"""Station metadata and instrument responses in any format."""
