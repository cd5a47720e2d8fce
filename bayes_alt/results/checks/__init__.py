"""The warnings and checks of a fit."""
