"""All five papers in one run."""
