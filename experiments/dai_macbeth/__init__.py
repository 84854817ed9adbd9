"""The measurements and figures of `experiments/dai_macbeth_1995.py`."""
