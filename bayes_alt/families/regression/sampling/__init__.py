"""The default priors, the PyMC model, and what NUTS samples."""
