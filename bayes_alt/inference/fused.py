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

from bayes_alt._types import Floats, Tensor
from bayes_alt.inference import kernels
from bayes_alt.model.coordinates import Coordinates
from bayes_alt.model.likelihood import Structure, ageing
from bayes_alt.model.listing import Listing, UnknownOperationError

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
    return _Likelihood(structure)(sampled, data["lines"], data["rows"])[0][0]


def inputs(coordinates: Coordinates) -> dict[str, Floats]:
    """Return the data as two matrices, since nutpie takes a second to compile each array's reader.

    ``lines`` is a linear map to the sampled quantile's point on the standard law, the log shapes,
    and the log scale in each (history, step). A line holds its weights, its offset, and the factor
    with which the quantile is taken off. Each of the ``rows`` holds its line, its units, the
    kernel's plain inputs, and the time in each step of each duration.
    """
    problem = coordinates.problem
    observations, structure = problem.observations, problem.structure
    scale, shapes = problem.log_scale, problem.design.log_shapes
    weights = np.vstack([np.zeros(len(coordinates.order)), shapes.weights, *scale.weights])
    offset = np.concatenate([[coordinates.standard_quantile], shapes.offset, *scale.offset])
    lines = [weights @ coordinates.matrix, weights @ coordinates.origin + offset]
    rows = observations.inputs(structure.intervals)
    step = rows["current"][:, 0].argmax(axis=0) if structure.stepped else 0
    columns = [
        1 + len(shapes.offset) + observations.history * observations.histories.steps + step,
        observations.weight[0],
        *(rows[name][0] for name in kernels.plain_inputs(structure)),
        *(rows[name][:, 0].T for name in structure.durations),
    ]
    return {
        "lines": np.column_stack([*lines, weights @ coordinates.is_location]),
        "rows": np.column_stack(columns),
    }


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


def _loop(structure: Structure, row: Any, rate: Any, quantile: Any) -> Callable[..., Any]:
    """Return the function of `inputs`. Each kernel fills `out[:, :n]` from `arguments[:, :n]`."""
    shapes, sums = len(structure.life.shapes), len(structure.durations)
    plain, arity = len(kernels.plain_inputs(structure)), kernels.arity(structure)
    scales, durations = 1 + shapes, 2 + plain  # Where these begin among lines, and in a row.

    def total(sampled: Floats, lines: Floats, rows: Floats) -> tuple[Floats, Floats]:
        size, steps = len(sampled), (rows.shape[1] - durations) // max(sums, 1)
        x, by_line = np.zeros(len(lines)), np.zeros(len(lines))
        arguments, out = np.empty((arity, BLOCK)), np.empty((2 + shapes + sums, BLOCK))
        q, relative = np.empty((2 + shapes, 1)), np.empty((1, steps))
        rates = np.empty((BLOCK, 2, steps))
        for i in range(len(lines)):
            x[i] = lines[i, size]
            for k in range(size):
                x[i] += lines[i, k] * sampled[k]
        for i in range(scales):
            arguments[i, 0] = x[i]
        quantile(q, arguments, 1)
        for i in range(scales, len(lines)):
            x[i] -= lines[i, size + 1] * q[0, 0]

        value = np.zeros(1)
        for begin in range(0, len(rows), BLOCK):
            count = min(BLOCK, len(rows) - begin)
            for j in range(count):
                r = begin + j
                line = int(rows[r, 0])
                arguments[0, j] = reference = x[line]
                for k in range(plain):
                    arguments[arity - plain + k, j] = rows[r, 2 + k]
                if sums:
                    first = line - (line - scales) % steps
                    for i in range(first, line):
                        reference = min(reference, x[i])
                    arguments[scales + sums, j] = reference
                    for i in range(steps):
                        relative[0, i] = x[first + i] - reference
                    rate(rates[j], relative, steps)
                    for k in range(sums):
                        time = 0.0
                        for i in range(steps):
                            time += rows[r, durations + k * steps + i] * rates[j, 0, i]
                        arguments[scales + k, j] = time
            row(out, arguments, count)
            for j in range(count):
                r = begin + j
                line, units = int(rows[r, 0]), rows[r, 1]
                value[0] += units * out[0, j]
                by_line[line] += units * out[1, j]
                for i in range(1, scales):
                    by_line[i] += units * out[1 + i, j]
                for k in range(sums):
                    first = line - (line - scales) % steps
                    for i in range(steps):
                        slope = units * rows[r, durations + k * steps + i] * rates[j, 1, i]
                        by_line[first + i] += out[1 + scales + k, j] * slope

        gradient = np.zeros(size)
        for line in range(len(lines) - 1, 0, -1):  # The shapes come last, when they are whole.
            for i in range(1, scales):
                by_line[i] -= by_line[line] * lines[line, size + 1] * q[1 + i, 0]
            for k in range(size):
                gradient[k] += by_line[line] * lines[line, k]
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
        return wrap(_loop(self.structure, *map(wrap, parts)))

    def perform(self, node: Apply, arguments: list[Any], storage: list[list[Any]]) -> None:
        with np.errstate(all="ignore"):
            storage[0][0], storage[1][0] = self.function(native=False)(*arguments)

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        return [[True, False], [False, False], [False, False]]

    def pullback(self, arguments: Any, outputs: Any, cotangents: Any) -> list[Tensor]:
        return [cotangents[0] * outputs[1], disconnected_type(), disconnected_type()]


# PyTensor's disk cache trusts the key below, so it must change whenever the code does.
_CODE = [inspect.getsource(_loop), inspect.getsource(sys.modules[Listing.__module__]), str(BLOCK)]


@register_funcify_and_cache_key(_Likelihood)
def _compile(op: _Likelihood, **_: Any) -> tuple[Any, str]:
    sources = [*_CODE, repr(op.structure.inputs), *map(str, _listings(op.structure))]
    return op.function(native=True), hashlib.sha256("\n".join(sources).encode()).hexdigest()
