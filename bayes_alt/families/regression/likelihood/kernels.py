"""A row's log-likelihood and its derivatives, compiled once for a structure.

PyTensor differentiates in the row's local coordinates, so the graphs know nothing of relations or
of the number of steps.
"""

from collections.abc import Sequence
from functools import cache, lru_cache

from bayes_alt._types import Tensor
from bayes_alt.backend.compiling import Elementwise
from bayes_alt.backend.derivatives import JIT_AFTER_CALLS, with_derivatives
from bayes_alt.families.regression.row_likelihood import Structure, ageing, row_log_likelihood


@lru_cache(maxsize=64)
def derivatives(structure: Structure) -> Elementwise:
    """Map the `arguments` and a weight to the value, gradient and Hessian's upper triangle."""

    def kernel(*arguments: Tensor) -> list[Tensor]:
        outputs = with_derivatives(row(structure, arguments), arguments[: len(structure.local)])
        return [arguments[-1] * output for output in outputs]

    return Elementwise(kernel, len(structure.arguments) + 1, JIT_AFTER_CALLS, shared(structure))


@lru_cache(maxsize=64)
def values(structure: Structure) -> Elementwise:
    """Map the `arguments` to one unit's log-likelihood."""
    return Elementwise(lambda *arguments: [row(structure, arguments)], len(structure.arguments))


@lru_cache(maxsize=64)
def weighted_values(structure: Structure) -> Elementwise:
    """Map the `arguments` and a weight to the first output of `derivatives`."""

    def kernel(*arguments: Tensor) -> list[Tensor]:
        return [arguments[-1] * row(structure, arguments)]

    return Elementwise(kernel, len(structure.arguments) + 1, JIT_AFTER_CALLS, shared(structure))


@cache
def rates() -> Elementwise:
    """Map a log scale to the rate of ageing, and its first two derivatives."""
    return Elementwise(lambda log_scale: with_derivatives(ageing(log_scale), [log_scale]), 1)


def row(structure: Structure, arguments: Sequence[Tensor]) -> Tensor:
    """Return a row's log-likelihood from its arguments in order."""
    return row_log_likelihood(structure, dict(zip(structure.arguments, arguments, strict=False)))


def shared(structure: Structure) -> range:
    """Return the arguments that all rows share, whose functions need computing only once."""
    return range(0) if structure.varying_shape else range(1, 1 + len(structure.shapes))
