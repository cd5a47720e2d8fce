"""Differentiate a scalar graph twice, and lay the results out for a compiled kernel."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from bayes_alt._types import Ints, Tensor
from bayes_alt.backend.cache import pt

# The calls, about five to a fit, after which compiling to machine code is worth its second.
JIT_AFTER_CALLS = 100


def gradient(value: Tensor, inputs: Sequence[Tensor]) -> list[Tensor]:
    """Differentiate, giving 0 for an input that plays no part."""
    return pt.grad(value, list(inputs), disconnected_inputs="ignore") if inputs else []


def with_derivatives(value: Tensor, inputs: Sequence[Tensor]) -> list[Tensor]:
    """Return a value, its gradient, and the upper triangle of its Hessian."""
    first = gradient(value, inputs)
    return [value, *first, *(h for i, g in enumerate(first) for h in gradient(g, inputs[i:]))]


@cache
def symmetric(size: int) -> Ints:
    """Return where each entry of a Hessian stands among the outputs of `with_derivatives`."""
    index = np.zeros((size, size), dtype=np.intp)
    upper = np.triu_indices(size)
    index[upper] = index.T[upper] = 1 + size + np.arange(len(upper[0]))
    return index
