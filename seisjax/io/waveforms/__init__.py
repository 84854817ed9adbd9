"""Waveforms in any format: whole records, continuous spans and segments."""
