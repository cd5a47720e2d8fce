"""Distributions, relations, priors, the one likelihood and the PyMC model."""
