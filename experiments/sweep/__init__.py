"""Parameter sweeps: a runner, and one module for each subject."""
