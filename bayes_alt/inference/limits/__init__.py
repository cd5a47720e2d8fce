"""Confidence and prediction limits, for any likelihood."""
