"""Compiled functions, Newton, NUTS and estimability: arrays in, arrays out."""
