"""The model's whole likelihood as one PyTensor operation, for NUTS.

Numba compiles each node of a graph by itself, which takes most of a minute for steps or intervals.
Here PyTensor differentiates one row, as for Newton's method, and one loop carries that through the
sums. The result equals the graph of `pymc_model.likelihood`.
"""

import hashlib
import inspect
import sys
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import disconnected_type
from pytensor.graph import Apply, Op
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_and_cache_key

from bayes_alt._types import Floats, Ints, Tensor
from bayes_alt.inference import kernels
from bayes_alt.model.coordinates import Coordinates
from bayes_alt.model.likelihood import Structure, ageing
from bayes_alt.model.listing import Listing, UnknownOperationError

ARRAYS = ("weights", "offset", "by_quantile", "standard", "cell", "rows", "durations")
# Rows in one call of the kernel.
BLOCK = 64


def is_possible(structure: Structure) -> bool:
    """Say whether the distribution's operations can be fused; a user's own may not be."""
    try:
        _listings(structure)
    except UnknownOperationError:
        return False
    return True


def likelihood(structure: Structure, sampled: Tensor, data: Mapping[str, Tensor]) -> Tensor:
    """Return the log-likelihood of a sampled vector, given `inputs`."""
    return _Likelihood(structure)(sampled, *(data[name] for name in ARRAYS))[0][0]


def inputs(coordinates: Coordinates) -> dict[str, np.ndarray]:
    """Return the arrays that `likelihood` reads.

    The lines of the linear map are the log shapes, then the log scale of each (history, step).
    """
    problem = coordinates.problem
    observations, structure = problem.observations, problem.structure
    scale, shapes, steps = (
        problem.log_scale,
        problem.design.log_shapes,
        observations.histories.steps,
    )
    weights = np.vstack([shapes.weights, *scale.weights])
    rows = observations.inputs(structure.intervals)
    step = rows["current"][:, 0].argmax(axis=0) if structure.stepped else 0
    durations = np.array([rows[name][:, 0].T for name in structure.durations])
    arrays = (
        weights @ coordinates.matrix,
        weights @ coordinates.origin + np.concatenate([shapes.offset, *scale.offset]),
        weights @ coordinates.is_location,
        np.array([coordinates.standard_quantile]),
        observations.history * steps + step,
        np.vstack([*(rows[name] for name in kernels.plain_inputs(structure)), observations.weight]),
        durations.reshape(-1, len(observations.history), steps),
    )
    return dict(zip(ARRAYS, arrays, strict=True))


@lru_cache(maxsize=64)
def _listings(structure: Structure) -> tuple[Listing, Listing, Listing]:
    """Return a row, the rate of ageing and the sampled quantile, each with its gradient."""

    def listing(arguments: list[Tensor], local: list[Tensor], value: Tensor) -> Listing:
        return Listing(arguments, [value, *pt.grad(value, local, disconnected_inputs="ignore")])

    row = [pt.dscalar() for _ in range(kernels.arity(structure))]
    x, *log_shapes = row[: 1 + len(structure.life.shapes)]
    quantile = structure.life.unstandardize(x, *map(pt.exp, log_shapes))
    return (
        listing(row, *kernels.graph(structure, tuple(row))),
        listing([x], [x], ageing(x)),
        listing([x, *log_shapes], [x, *log_shapes], quantile),
    )


def _loop(shapes: int, sums: int, row: Any, rate: Any, quantile: Any) -> Callable[..., Any]:
    """Return the function of `ARRAYS`. Each kernel fills `out[:, :n]` from `arguments[:, :n]`."""
    local = 1 + shapes + sums
    first_plain = local + min(sums, 1)

    def total(
        sampled: Floats,
        weights: Floats,
        offset: Floats,
        by_quantile: Floats,
        standard: Floats,
        cell: Ints,
        rows: Floats,
        durations: Floats,
    ) -> tuple[Floats, Floats]:
        lines, steps = len(offset), durations.shape[2]
        x, by_line = np.empty(lines), np.zeros(lines)
        arguments = np.empty((first_plain + len(rows), BLOCK))
        out, q = np.empty((1 + local, BLOCK)), np.empty((2 + shapes, 1))
        relative, rates = np.empty((1, steps)), np.empty((BLOCK, 2, steps))
        for i in range(lines):
            x[i] = offset[i]
            for k in range(len(sampled)):
                x[i] += weights[i, k] * sampled[k]
        arguments[0, 0] = standard[0]
        for s in range(shapes):
            arguments[1 + s, 0] = x[s]
        quantile(q, arguments, 1)
        for i in range(lines):
            x[i] -= by_quantile[i] * q[0, 0]

        value = np.zeros(1)
        for begin in range(0, len(cell), BLOCK):
            size = min(BLOCK, len(cell) - begin)
            for j in range(size):
                r = begin + j
                arguments[0, j] = now = x[shapes + cell[r]]
                for k in range(len(rows)):
                    arguments[first_plain + k, j] = rows[k, r]
                if sums:
                    first = shapes + cell[r] // steps * steps
                    reference = now
                    for line in range(first, shapes + cell[r]):
                        reference = min(reference, x[line])
                    arguments[local, j] = reference
                    for step in range(steps):
                        relative[0, step] = x[first + step] - reference
                    rate(rates[j], relative, steps)
                    for k in range(sums):
                        arguments[1 + shapes + k, j] = 0.0
                        for step in range(steps):
                            arguments[1 + shapes + k, j] += (
                                durations[k, r, step] * rates[j, 0, step]
                            )
            row(out, arguments, size)
            for j in range(size):
                r = begin + j
                units = rows[len(rows) - 1, r]
                value[0] += units * out[0, j]
                by_line[shapes + cell[r]] += units * out[1, j]
                for s in range(shapes):
                    by_line[s] += units * out[2 + s, j]
                for k in range(sums):
                    for step in range(steps):
                        slope = units * durations[k, r, step] * rates[j, 1, step]
                        line = shapes + cell[r] // steps * steps + step
                        by_line[line] += out[2 + shapes + k, j] * slope

        gradient = np.zeros(len(sampled))
        for i in range(lines - 1, -1, -1):  # The shapes' lines come last, when they are whole.
            for s in range(shapes):
                by_line[s] -= by_line[i] * by_quantile[i] * q[2 + s, 0]
            for k in range(len(sampled)):
                gradient[k] += by_line[i] * weights[i, k]
        return value, gradient

    return total


class _Likelihood(Op):
    """Gives the log-likelihood, as a vector of one, and its gradient."""

    __props__ = ("structure",)

    def __init__(self, structure: Structure) -> None:
        self.structure = structure

    def make_node(self, sampled: Tensor, *arrays: Tensor) -> Apply:
        outputs = [pt.tensor(dtype="float64", shape=(1,)), sampled.type()]
        return Apply(self, [sampled, *map(pt.as_tensor, arrays)], outputs)

    def function(self, native: bool) -> Any:
        """Return the loop, for Python or for Numba."""
        wrap = numba_njit(fastmath=False, error_model="numpy") if native else lambda f: f
        shapes = len(self.structure.life.shapes)
        parts = (each.packed(range(1, 1 + shapes), native) for each in _listings(self.structure))
        return wrap(_loop(shapes, len(self.structure.durations), *map(wrap, parts)))

    def perform(self, node: Apply, arguments: list[Any], storage: list[list[Any]]) -> None:
        with np.errstate(all="ignore"):
            storage[0][0], storage[1][0] = self.function(native=False)(*arguments)

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        return [[True, False], *[[False, False]] * len(ARRAYS)]

    def pullback(self, arguments: Any, outputs: Any, cotangents: Any) -> list[Tensor]:
        return [cotangents[0] * outputs[1], *(disconnected_type() for _ in ARRAYS)]


# PyTensor's disk cache trusts the key below, so it must change whenever the code does.
_CODE = [inspect.getsource(_loop), inspect.getsource(sys.modules[Listing.__module__]), str(BLOCK)]


@register_funcify_and_cache_key(_Likelihood)
def _compile(op: _Likelihood, **_: Any) -> tuple[Any, str]:
    sources = [*_CODE, repr(op.structure.inputs), *map(str, _listings(op.structure))]
    return op.function(native=True), hashlib.sha256("\n".join(sources).encode()).hexdigest()
