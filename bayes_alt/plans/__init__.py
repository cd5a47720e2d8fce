"""Test plans, censoring schemes, and drawing data from them."""
