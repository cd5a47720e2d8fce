"""The part of a log scale that is not linear in the parameters.

A `NonlinearTerm` f is split at its starting values into its tangent and a remainder,

    f(x) = f(x0) + f'(x0) (x - x0) + r(x).

The tangent joins the linear predictor, so centring and starting points need know nothing more. The
remainder is the `Curve`, which is added wherever a log scale must be exact.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from bayes_alt._types import Floats, Tensor, Values
from bayes_alt.backend.cache import compile_lock, pt
from bayes_alt.backend.compiling import Elementwise
from bayes_alt.backend.derivatives import gradient, symmetric, with_derivatives
from bayes_alt.data.columns import show
from bayes_alt.data.histories import Histories
from bayes_alt.errors import ModelError, join_words
from bayes_alt.model.formula import Formula, on_link_scale
from bayes_alt.model.parameters import ParameterTable, Role
from bayes_alt.model.terms import NonlinearTerm, formula_of


@dataclass(frozen=True, eq=False)
class Curve:
    """The remainder r, as a function of vectors v. Its own parameters are ``matrix @ v + origin``.

    Stresses lie on the last axis of an array, in the order of the formula's columns.
    """

    formula: Formula
    matrix: Floats
    origin: Floats

    def __call__(self, stress: Floats, vectors: Floats) -> Floats:
        """Return the remainder, for arrays whose other axes broadcast."""
        return self._run(_values, stress, vectors)[0]

    def derivatives(self, stress: Floats, vectors: Floats) -> tuple[Floats, Floats]:
        """Return the gradient in v on a last axis, and the Hessians that `curvature` reads."""
        outputs = self._run(_derivatives, stress, vectors)
        size = len(self.origin)
        return np.moveaxis(outputs[1 : 1 + size], 0, -1) @ self.matrix, outputs[symmetric(size)]

    def curvature(self, hessians: Floats, weights: Floats) -> Floats:
        """Sum the Hessians with these (point, ...) weights, giving one in v for each point."""
        terms = np.where(weights != 0, hessians * weights, 0.0)
        total = terms.sum(axis=tuple(range(3, terms.ndim)))
        return self.matrix.T @ np.moveaxis(total, -1, 0) @ self.matrix

    def compose(self, matrix: Floats, origin: Floats) -> "Curve":
        """Return the curve in terms of x, where v is ``matrix @ x + origin``."""
        return Curve(self.formula, self.matrix @ matrix, self.matrix @ origin + self.origin)

    def _run(
        self, kernel: Callable[[Formula], Elementwise], stress: Floats, vectors: Floats
    ) -> Floats:
        params = vectors @ self.matrix.T + self.origin
        arguments = [*np.moveaxis(stress, -1, 0), *np.moveaxis(params, -1, 0)]
        shape = np.broadcast_shapes(stress.shape[:-1], vectors.shape[:-1])
        return kernel(self.formula)(shape, *arguments)


class NonlinearPart:
    """The sum of a model's nonlinear terms."""

    def __init__(self, terms: Sequence[NonlinearTerm], table: ParameterTable, fixed: Any) -> None:
        is_own = table.having(Role.OTHER)
        linked = tuple(
            on_link_scale(formula_of(term), map(table.every.__getitem__, term.parameters), fixed)
            for term in terms
        )
        self._start = table.start[is_own]
        self._sum = _sum_of(linked)
        self._selection = np.eye(len(table))[is_own]
        remainder = _remainder_of(self._sum, tuple(self._start.tolist()))
        self.curve = Curve(remainder, self._selection, np.zeros(len(self._start)))

    def stresses(self, stress: Mapping[str, Values], shape: tuple[int, ...]) -> Floats:
        """Stack the stresses as a `Curve` takes them."""
        values = [np.broadcast_to(stress[column], shape) for column in self._sum.columns]
        return np.stack(values, axis=-1, dtype=float)

    def tangent(self, stresses: Floats) -> tuple[Floats, Floats]:
        """Return the tangent's weights on the free parameters, and its offset."""
        value, slopes = self._at_start(stresses)
        with np.errstate(invalid="ignore"):
            return slopes @ self._selection, value - slopes @ self._start

    def _at_start(self, stresses: Floats) -> tuple[Floats, Floats]:
        arguments = [*np.moveaxis(stresses, -1, 0), *self._start]
        outputs = _derivatives(self._sum)(stresses.shape[:-1], *arguments)
        return outputs[0], np.moveaxis(outputs[1 : 1 + len(self._start)], 0, -1)

    def require_finite(self, histories: Histories) -> None:
        """Refuse stresses at which the sum or its slopes have no value, at the starts."""
        stress = {column: values[..., None] for column, values in histories.stress.items()}
        # No node of a ramp lies at its very end.
        near_ends = np.array([[1 - 1e-9, 1e-9], [1e-9, 1 - 1e-9]])
        stress |= {column: ends @ near_ends for column, ends in histories.ramps.items()}
        stresses = self.stresses(stress, (*histories.start.shape, 2 if histories.ramps else 1))
        has_value, has_slope = map(np.isfinite, self._at_start(stresses))
        if has_value.all() and has_slope.all():
            return
        if has_value.all():
            *cell, index = np.argwhere(~has_slope)[0]
            what = f"The derivative of log_life in {self._sum.names[index]}"
        else:
            cell = list(np.argwhere(~has_value)[0])
            what = "log_life, less its value at use,"
        pairs = zip(self._sum.columns, stresses[tuple(cell)], strict=True)
        raise ModelError(
            f"{what} is not finite at {join_words(f'{c} = {show(v)}' for c, v in pairs)}, with the "
            "parameters at their starts. Correct the formula, the stress or the starts. For "
            "a stress at which nothing ages, guard the term, as in pt.log(pt.maximum(x, 1e-9)).",
            code="bad-formula",
        )


@lru_cache(maxsize=64)
def _sum_of(formulas: tuple[Formula, ...]) -> Formula:
    with compile_lock():
        stress = {column: pt.dscalar() for formula in formulas for column in formula.columns}
        params = {name: pt.dscalar() for formula in formulas for name in formula.names}
        terms = [
            formula(0.0, map(stress.get, formula.columns), map(params.get, formula.names))
            for formula in formulas
        ]
        return Formula.of(pt.dscalar(), stress, params, pt.add(*terms, 0.0))


@lru_cache(maxsize=64)
def _remainder_of(formula: Formula, start: tuple[float, ...]) -> Formula:
    with compile_lock():
        stress = {column: pt.dscalar() for column in formula.columns}
        params = {name: pt.dscalar() for name in formula.names}
        at_start = [pt.constant(value, dtype="float64").copy() for value in start]
        tangent = value = formula(0.0, stress.values(), at_start)
        for slope, x, x0 in zip(gradient(value, at_start), params.values(), start, strict=True):
            tangent += slope * (x - x0)
        remainder = formula(0.0, stress.values(), params.values()) - tangent
        return Formula.of(pt.dscalar(), stress, params, remainder)


@lru_cache(maxsize=64)
def _values(formula: Formula) -> Elementwise:
    size = len(formula.columns)
    return Elementwise(lambda *x: [formula(0.0, x[:size], x[size:])], size + len(formula.names))


@lru_cache(maxsize=64)
def _derivatives(formula: Formula) -> Elementwise:
    size = len(formula.columns)

    def outputs(*x: Tensor) -> list[Tensor]:
        return with_derivatives(formula(0.0, x[:size], x[size:]), x[size:])

    return Elementwise(outputs, size + len(formula.names))
