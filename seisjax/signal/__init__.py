"""Signal processing on arrays, in pure JAX."""
