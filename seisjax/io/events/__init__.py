"""Hypocentres in any format, and which records and stations belong to each."""
