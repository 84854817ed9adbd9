"""Networks, update rules and metrics, with no seismology in them."""
