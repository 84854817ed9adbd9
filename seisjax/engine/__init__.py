"""What every job shares: its options, cutting the input, running parts, and the result."""
