"""The model's whole likelihood as one PyTensor operation, for NUTS.

Numba compiles each node of a graph by itself, which takes most of a minute for steps or intervals.
Here PyTensor differentiates one row, and a loop applies the chain rule in reverse.

Each log scale and log shape is a *line*, ``x_i = w_i . sampled + c_i - f_i q``, where q is the
quantile shift of `Coordinates` and depends on the leading lines. The rows read x, and add their
derivatives to ``a_i = dL/dx_i``. The leading lines get ``-(a . f) dq/dx_i``, and the gradient is
``sum a_i w_i``.

Jeffreys's factor is a function of the log-likelihoods of the first rows, which have no units. Its
derivatives with respect to those values stand in for their units, so one loop serves both.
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
from bayes_alt.backend import derivatives
from bayes_alt.backend.scalar_program import ScalarProgram, UnknownOperationError
from bayes_alt.data.histories import group
from bayes_alt.families.regression.likelihood import kernels
from bayes_alt.families.regression.likelihood.path_rows import Layout
from bayes_alt.families.regression.row_likelihood import Structure, ageing
from bayes_alt.families.regression.sampling.coordinates import RegressionCoordinates, quantile_shift
from bayes_alt.families.regression.sampling.jeffreys import FLOOR, TINY
from bayes_alt.model.observations import Observations

# Rows in one call of the kernel.
BLOCK = 64
# The columns of ``rows``: the lines of its first log shape, its first step and its current step,
# its units, and its constants. After those comes the time in each step of each duration.
SHAPE, FIRST, CURRENT, UNITS, CONSTANTS = range(5)


def is_possible(structure: Structure) -> bool:
    """Say whether the distribution's operations can be fused; a user's own may not be."""
    if structure.curve is not None:
        return False
    try:
        _programs(structure)
    except UnknownOperationError:
        return False
    return True


def likelihood(
    structure: Structure, sampled: Tensor, data: Mapping[str, Tensor], effects: Tensor = None
) -> Tensor:
    """Return the log-likelihood of a sampled vector plus the log of the factor, given `inputs`."""
    sampled = sampled if effects is None else pt.concatenate([sampled, effects])
    return _Likelihood(structure)(sampled, data["lines"], data["rows"], data["terms"])[0][0]


def inputs(coordinates: RegressionCoordinates) -> dict[str, Floats]:
    """Return the data as few matrices, since nutpie takes a second to compile each array's reader.

    Each of the ``lines`` holds w, c, f and the position of any batch's effect, which is added
    too. They are the standard quantile, the central log shapes,
    each history's log shapes, the log scale in each step of each history, and the factor's term in
    the shapes. The ``terms`` are those of the factor, each with its row of the design.
    """
    bound = coordinates.bound
    central = coordinates.central_shapes
    factor = coordinates.factor
    structure = bound.structure
    shapes = bound.predictors.log_shapes
    tests = [factor.survivors, bound.observations.terms]
    if structure.nodes:
        tests = [tests[0].followed_by(tests[1])]  # So that all rows have as many nodes.
    layouts = [Layout.of(structure, bound.predictors, each) for each in tests]
    scale = layouts[0].log_scale
    nothing = np.zeros(len(coordinates.order))
    effect = np.zeros(len(scale.offset))
    if (batch := bound.observations.terms.batch) is not None:
        # The rows of each batch get lines of their own. The factor's are of the median batch.
        line = layouts[-1].line.copy()
        data_rows = slice(-len(batch), None)
        number, example = group([line[data_rows], batch], len(batch))
        scale = scale.take(np.append(np.arange(len(effect)), line[data_rows][example]))
        line[data_rows], effect = (
            len(effect) + number,
            np.append(effect, len(nothing) + batch[example]),
        )
        layouts[-1] = layouts[-1]._replace(line=line)
        effect[-len(example) :] += 1
    weights = np.vstack(
        [nothing, central.weights, *shapes.weights, *scale.weights, factor.shape_weights]
    )
    leading = [coordinates.standard_quantile], central.offset
    offset = np.concatenate([*leading, *shapes.offset, *scale.offset, [0.0]])
    lines = [weights @ coordinates.matrix, weights @ coordinates.origin + offset]
    scales = len(weights) - 1 - scale.offset.size
    effect = np.pad(effect.repeat(scale.offset.shape[1]), (scales, 1)) - 1
    rows = [_rows(structure, *each, scales) for each in zip(layouts, tests, strict=True)]
    return {
        "lines": np.column_stack([*lines, weights @ coordinates.is_location, effect]),
        "rows": np.vstack(rows),
        "terms": np.column_stack([factor.terms, factor.design]).astype(float),
    }


def _rows(structure: Structure, layout: Layout, observations: Observations, scales: int) -> Floats:
    """Lay rows out, given the line at which the log scales begin."""
    log_scale, line, history, data = layout
    own_shapes = history if structure.varying_shape else np.zeros_like(history)
    first = scales + line * log_scale.offset.shape[1]
    columns = [
        1 + len(structure.shapes) * (1 + own_shapes),
        first,
        first + data["current"].argmax(axis=0) if structure.stepped else first,
        observations.weight[0],
        *(data[name] for name in structure.constants),
        *(data[name].T for name in structure.durations),
    ]
    return np.column_stack(columns)


@lru_cache(maxsize=64)
def _programs(structure: Structure) -> list[ScalarProgram]:
    """Return a row, the rate of ageing and the quantile shift, each with its gradient."""
    row = [pt.dscalar() for _ in structure.arguments]
    x, *log_shapes = leading = row[: 1 + len(structure.shapes)]
    graphs = [
        (row, row[: len(structure.local)], kernels.row(structure, row)),
        ([x], [x], ageing(x)),
        (leading, leading, quantile_shift(structure.life, x, log_shapes)),
    ]
    return [
        ScalarProgram(given, [y, *derivatives.gradient(y, among)]) for given, among, y in graphs
    ]


def _factor(slopes: Floats, log_sf: Floats, terms: Floats) -> float:
    """Return `jeffreys.log_factor`, and add its derivatives with respect to `log_sf` to `slopes`.

    Gram-Schmidt turns the weighted design into orthonormal columns. The root of the determinant is
    the product of their lengths, and its log changes with a row's weight w by h / 2w, where the
    leverage h is the row's sum of squares.
    """
    steps = len(terms)
    rank = terms.shape[1] - 3
    chance = np.empty(steps)
    weight = np.empty(steps)
    q = np.empty((rank, steps))
    total = value = common = 0.0
    for j in range(steps):
        begin = log_sf[int(terms[j, 0])]
        end = log_sf[j]
        first = log_sf[int(terms[j, 2])]
        chance[j] = np.exp(first + begin) * -np.expm1(min(end - begin, 0.0))
        total += chance[j]
    for j in range(steps):
        weight[j] = chance[j] + TINY + FLOOR * (total + TINY)
        for k in range(rank):
            q[k, j] = np.sqrt(weight[j]) * terms[j, 3 + k]
    for k in range(rank):
        for i in range(k + 1):
            product = 0.0
            for j in range(steps):
                product += q[i, j] * q[k, j]
            for j in range(steps):
                q[k, j] = q[k, j] - product * q[i, j] if i < k else q[k, j] / np.sqrt(product)
        value += np.log(product) / 2
    for j in range(steps):
        leverage = 0.0
        for k in range(rank):
            leverage += q[k, j] ** 2
        weight[j] = leverage / (2 * weight[j])
        common += FLOOR * weight[j]
    for j in range(steps):
        start = int(terms[j, 0])
        inspection = int(terms[j, 2])
        slope = weight[j] + common
        slopes[start] += slope * np.exp(log_sf[inspection] + log_sf[start])
        slopes[j] -= slope * np.exp(log_sf[inspection] + log_sf[j])
        slopes[inspection] += slope * chance[j]
    return value


def _loop(structure: Structure, native: bool) -> Callable[..., Any]:
    """Return the function of `inputs`, for Numba or for Python."""
    jit = numba_njit(fastmath=False, error_model="numpy") if native else lambda function: function
    # Each of these fills ``out[:, :n]`` from ``arguments[:, :n]``.
    row, rate, shift = (
        jit(p.packed(kernels.shared(structure), native)) for p in _programs(structure)
    )
    shapes = len(structure.shapes)
    durations = len(structure.durations)
    constants = len(structure.constants)
    arity = len(structure.arguments)
    linear = 1 + shapes
    times = CONSTANTS + constants
    factor = jit(_factor)

    @jit
    def read(x: Floats, rows: Floats, arguments: Floats, rates: Floats, relative: Floats) -> None:
        """Write the rows' arguments, and the rate of ageing in each step with its derivative."""
        steps = rates.shape[2]
        for j in range(len(rows)):
            first = int(rows[j, FIRST])
            current = int(rows[j, CURRENT])
            arguments[0, j] = reference = x[current]
            for i in range(shapes):
                arguments[1 + i, j] = x[int(rows[j, SHAPE]) + i]
            for i in range(constants):
                arguments[arity - constants + i, j] = rows[j, CONSTANTS + i]
            if not durations:
                continue
            for line in range(first, current):
                reference = min(reference, x[line])
            arguments[linear + durations, j] = reference
            for step in range(steps):
                relative[0, step] = x[first + step] - reference
            rate(rates[j], relative, steps)
            for k in range(durations):
                time = 0.0
                for step in range(steps):
                    time += rows[j, times + k * steps + step] * rates[j, 0, step]
                arguments[linear + k, j] = time

    @jit
    def add(adjoint: Floats, rows: Floats, weights: Floats, out: Floats, rates: Floats) -> float:
        """Add the rows' derivatives to their lines, and return their log-likelihood."""
        value = 0.0
        steps = rates.shape[2]
        for j in range(len(rows)):
            first = int(rows[j, FIRST])
            units = rows[j, UNITS]
            value += units * out[0, j]
            if j < len(weights):
                units = weights[j]
            adjoint[int(rows[j, CURRENT])] += units * out[1, j]
            for i in range(shapes):
                adjoint[int(rows[j, SHAPE]) + i] += units * out[2 + i, j]
            for k in range(durations):
                for step in range(steps):
                    slope = rows[j, times + k * steps + step] * rates[j, 1, step]
                    adjoint[first + step] += units * out[1 + linear + k, j] * slope
        return value

    @jit
    def total(sampled: Floats, lines: Floats, rows: Floats, terms: Floats) -> tuple[Floats, Floats]:
        size = lines.shape[1] - 3
        steps = (rows.shape[1] - times) // max(durations, 1)
        arguments = np.empty((arity, BLOCK))
        out = np.empty((1 + linear + durations, BLOCK))
        rates = np.empty((BLOCK, 2, steps))
        relative = np.empty((1, steps))
        x = np.zeros(len(lines))
        q = np.empty((1 + linear, 1))
        for i in range(len(lines)):
            x[i] = lines[i, size]
            if lines[i, size + 2] >= 0:
                x[i] += sampled[int(lines[i, size + 2])]
            for k in range(size):
                x[i] += lines[i, k] * sampled[k]
        for i in range(linear):
            arguments[i, 0] = x[i]
        shift(q, arguments, 1)
        for i in range(linear, len(lines)):
            x[i] -= lines[i, size + 1] * q[0, 0]

        value = np.zeros(1)
        adjoint = np.zeros(len(lines))
        gradient = np.zeros(len(sampled))
        survivors = len(terms)
        for j in range(len(terms)):
            survivors = max(survivors, int(terms[j, 2]) + 1)
        log_sf, weights = np.zeros(survivors + 1), np.zeros(survivors + 1)  # The last is age 0.
        for begin in range(0, survivors, BLOCK):
            block = rows[begin : min(begin + BLOCK, survivors)]
            read(x, block, arguments, rates, relative)
            row(out, arguments, len(block))
            for j in range(len(block)):
                log_sf[begin + j] = out[0, j]
        value[0] = factor(weights, log_sf, terms) + x[-1]
        adjoint[-1] = 1.0

        for begin in range(0, len(rows), BLOCK):
            block = rows[begin : begin + BLOCK]
            read(x, block, arguments, rates, relative)
            row(out, arguments, len(block))
            value[0] += add(adjoint, block, weights[begin:survivors], out, rates)

        for line in range(len(lines) - 1, 0, -1):  # The leading lines come last, once whole.
            for i in range(1, linear):
                adjoint[i] -= adjoint[line] * lines[line, size + 1] * q[1 + i, 0]
            for k in range(size):
                gradient[k] += adjoint[line] * lines[line, k]
            if lines[line, size + 2] >= 0:
                gradient[int(lines[line, size + 2])] += adjoint[line]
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

    def perform(self, node: Apply, arguments: list[Any], storage: list[list[Any]]) -> None:
        with np.errstate(all="ignore"):
            storage[0][0], storage[1][0] = _loop(self.structure, native=False)(*arguments)

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        return [[True, False], *[[False, False]] * 3]

    def pullback(self, arguments: Any, outputs: Any, cotangents: Any) -> list[Tensor]:
        return [cotangents[0] * outputs[1], *(disconnected_type() for _ in range(3))]


# PyTensor's disk cache trusts the key below, so it must change whenever the code does.
_CODE = [inspect.getsource(sys.modules[name]) for name in (__name__, ScalarProgram.__module__)]


@register_funcify_and_cache_key(_Likelihood)
def _compile(op: _Likelihood, **_: Any) -> tuple[Any, str]:
    sources = [*_CODE, repr((FLOOR, TINY, op.structure[1:])), *map(str, _programs(op.structure))]
    return _loop(op.structure, native=True), hashlib.sha256("\n".join(sources).encode()).hexdigest()
