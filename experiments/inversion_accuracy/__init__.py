"""The accuracy of `seisjax invert`."""
