"""The accuracy of `seisjax pick --associate`."""
