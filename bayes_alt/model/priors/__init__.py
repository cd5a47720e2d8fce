"""Stated priors, default priors, and the coordinates that NUTS samples."""
