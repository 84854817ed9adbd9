"""Data and measurements that Addair's reproduction and the bundled screening models share."""
