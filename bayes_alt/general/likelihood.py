"""The likelihood that a log-survival formula gives, for every kind of censoring.

The hazard is minus the formula's derivative in time. PyTensor differentiates one row twice in all
the parameters, and the rows are summed. A late entry is one more row, with a negative count.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np

from bayes_alt._types import Derivatives, Floats, Ints, Tensor
from bayes_alt.backend.cache import pt, pytensor
from bayes_alt.backend.compiling import Elementwise
from bayes_alt.backend.derivatives import JIT_AFTER_CALLS, symmetric, with_derivatives
from bayes_alt.model.formula import Formula
from bayes_alt.model.life.standard import log1mexp
from bayes_alt.model.observations import Observations

# Points times rows in one call of a kernel: few enough to stay in the processor's cache.
BLOCK = 16_384
# The arrays that describe a row, besides its stresses.
OUTCOMES = ("time", "end", "is_exact", "is_left", "is_interval")


def row_data(formula: Formula, rows: Observations) -> list[Floats]:
    """Return the stresses and then the `OUTCOMES`, each shaped (replicate or 1, row).

    A row's time is its upper bound if it is left censored, and else its lower bound.
    """
    stress = [rows.histories.stress[column][rows.history, 0][None] for column in formula.columns]
    is_exact = rows.lower == rows.upper
    is_interval = rows.has_failed & ~is_exact
    end = np.where(is_interval, rows.upper, rows.time)
    arrays = [*stress, rows.time, end, is_exact, rows.lower == 0, is_interval]
    return [np.asarray(array, dtype=float) for array in arrays]


def row_log_likelihood(
    formula: Formula, has_intervals: bool, params: Sequence[Tensor], row: Sequence[Tensor]
) -> Tensor:
    """Return one unit's log-likelihood, given scalars for the parameters and for its `row_data`."""
    stress = row[: len(formula.columns)]
    time, end, is_exact, is_left, is_interval = row[len(formula.columns) :]
    log_survival = formula(time, stress, params)
    hazard = -pt.grad(log_survival, time)
    # Each branch gets a harmless argument where it is not taken, to keep the gradient finite.
    value = log_survival + pt.log(pt.switch(is_exact > 0, hazard, 1.0))
    if not has_intervals:
        return value
    at_start = pt.switch(is_left > 0, 0.0, log_survival)
    fall = pt.switch(is_interval > 0, formula(end, stress, params) - at_start, -1.0)
    log_mass = pt.switch(fall < 0, at_start + log1mexp(fall), -np.inf)
    return pt.switch(is_interval > 0, log_mass, value)


def log_likelihood(formula: Formula, has_intervals: bool, vector: Tensor, rows: Tensor) -> Tensor:
    """Return a test's log-likelihood as a graph. Each line of `rows` is one of `row_matrix`."""
    params = [pt.dscalar() for _ in formula.names]
    row = [pt.dscalar() for _ in range(len(formula.columns) + len(OUTCOMES))]
    value = row_log_likelihood(formula, has_intervals, params, row)
    given = {x: vector[i] for i, x in enumerate(params)} | {x: rows[i] for i, x in enumerate(row)}
    return (rows[-1] * pytensor.graph.vectorize_graph(value, given)).sum()


def row_matrix(formula: Formula, rows: Observations) -> Floats:
    """Stack one test's `row_data` and its units, for the rows that have any."""
    terms = rows.terms
    return np.vstack([*row_data(formula, terms), terms.weight])[:, terms.weight[0] != 0]


class FormulaObjective:
    """The log-likelihood, gradient and Hessian, where a vector is ``origin + unit * centred``."""

    def __init__(self, formula: Formula, rows: Observations, origin: Floats, unit: Floats) -> None:
        terms = rows.terms
        self._kernel = _derivatives(formula, terms.has_intervals)
        self._arrays = [*row_data(formula, terms), terms.weight]
        self._origin = origin
        self._unit = unit

    def __call__(self, centred: Floats, replicates: Ints) -> Derivatives:
        """Evaluate each point on the replicate named beside it."""
        vectors = self._origin + self._unit * centred
        size = len(self._unit)
        sums = np.zeros((len(centred), (size + 1) * (size + 2) // 2))
        for points, rows in _blocks(len(centred), self._arrays[0].shape[1]):
            chosen = replicates[points]
            arrays = [a[:, rows] if len(a) == 1 else a[chosen, rows] for a in self._arrays]
            shape = len(chosen), arrays[0].shape[1]
            with np.errstate(all="ignore"):
                sums[points] += (
                    self._kernel(shape, *vectors[points].T[..., None], *arrays).sum(axis=2).T
                )
        hessian = sums[:, symmetric(size)] * np.outer(self._unit, self._unit)
        return sums[:, 0], sums[:, 1 : 1 + size] * self._unit, hessian


def row_values(formula: Formula, rows: Observations, vectors: Floats) -> Floats:
    """Return one unit's log-likelihood on each row of a test, for each vector."""
    kernel = _values(formula, rows.has_intervals)
    arrays = row_data(formula, rows)
    values = np.empty((len(vectors), len(rows.history)))
    for points, part in _blocks(*values.shape):
        row_arrays = [array[:, part] for array in arrays]
        values[points, part] = kernel(
            values[points, part].shape, *vectors[points].T[..., None], *row_arrays
        )[0]
    return np.where(rows.weight > 0, values, 0.0)


def _blocks(points: int, rows: int) -> Iterator[tuple[slice, slice]]:
    step = max(BLOCK // rows, 1)
    for i in range(0, points, step):
        for j in range(0, rows, BLOCK):
            yield slice(i, i + step), slice(j, j + BLOCK)


@lru_cache(maxsize=64)
def _values(formula: Formula, has_intervals: bool) -> Elementwise:
    size = len(formula.names)

    def kernel(*x: Tensor) -> list[Tensor]:
        return [row_log_likelihood(formula, has_intervals, x[:size], x[size:])]

    return Elementwise(kernel, size + len(formula.columns) + len(OUTCOMES))


@lru_cache(maxsize=64)
def _derivatives(formula: Formula, has_intervals: bool) -> Elementwise:
    size = len(formula.names)

    def kernel(*x: Tensor) -> list[Tensor]:
        *arguments, units = x
        value = row_log_likelihood(formula, has_intervals, x[:size], arguments[size:])
        # A row with no units is padding, at whose time the formula may have no value.
        return [
            pt.switch(pt.eq(units, 0), 0.0, units * y) for y in with_derivatives(value, x[:size])
        ]

    arity = size + len(formula.columns) + len(OUTCOMES) + 1
    return Elementwise(kernel, arity, JIT_AFTER_CALLS, range(size))
