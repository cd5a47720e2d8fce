"""A regression with a random effect for each batch."""
