"""Scores long-period windows and selects those worth using."""
