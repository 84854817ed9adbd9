"""Examples that need no download."""
