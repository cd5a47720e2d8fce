"""Rules for integrals over (0, 1)."""

from functools import cache

import numpy as np
from scipy import special

from bayes_alt._types import Floats

# Gauss's rule with so many nodes is right to 1e-7 while log life changes by at most this much.
GAUSS = {1: 0.0, 2: 0.14, 3: 0.76, 4: 1.9, 6: 5.7, 8: 11.5, 12: 28.0}
# The tanh-sinh rule takes anything steeper, and ramps from 0: to 1e-8 for an exponent of 100.
TANH_SINH = 49


@cache
def rule(size: int) -> tuple[Floats, Floats]:
    """Return the nodes and weights of a rule on (0, 1)."""
    if size < TANH_SINH:
        x, w = np.polynomial.legendre.leggauss(size)
        return (x + 1) / 2, w / 2
    grid = np.linspace(-3, 3, size)
    x = special.expit(np.pi * np.sinh(grid))
    w = np.cosh(grid) * x * x[::-1]
    return x, w / w.sum()
