"""Cumulative exposure along steps, cycles and ramps."""
