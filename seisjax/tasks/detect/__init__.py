"""Triggers on continuous data: Romeo's (1994) adaptive network, and STA/LTA beside it."""
