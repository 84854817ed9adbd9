"""Encoding, assessing and searching surface-wave windows (Valentine & Trampert 2012)."""
