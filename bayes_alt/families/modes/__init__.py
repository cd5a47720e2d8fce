"""Competing failure modes, each with a regression of its own."""
