"""Automatic centroid moment tensors from selected long-period windows."""
