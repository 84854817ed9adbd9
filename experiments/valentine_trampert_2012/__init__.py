"""The figures of Valentine & Trampert 2012."""
