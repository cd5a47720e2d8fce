"""Checked tables, stress profiles and file reading."""
