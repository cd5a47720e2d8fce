"""The log-likelihood of many replicates with exact derivatives, and of each unit."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from bayes_alt._types import Derivatives, Floats, Ints
from bayes_alt.families.regression.likelihood.blocks import BLOCK, STEP_BLOCK, Block, block_of
from bayes_alt.families.regression.predictors import RegressionPredictors
from bayes_alt.model.observations import Observations

if TYPE_CHECKING:
    from bayes_alt.families.regression.bound import RegressionBound


def _split(
    bound: RegressionBound, predictors: RegressionPredictors, observations: Observations
) -> tuple[Iterator[Block], int]:
    """Return the blocks, and the number of points to evaluate at once."""
    rows = len(observations.history)
    size = min(BLOCK, STEP_BLOCK // max(predictors.nodes, len(bound.origin)))
    parts = (observations.rows(slice(i, i + size)) for i in range(0, rows, size))
    chosen = parts if rows > size else [observations]
    return (block_of(bound.structure, predictors, part) for part in chosen), max(size // rows, 1)


class LogLikelihood:
    """The log-likelihood, gradient and Hessian in centred coordinates, at many points."""

    def __init__(self, bound: RegressionBound) -> None:
        blocks, self._at_once = _split(bound, bound.centred_predictors, bound.observations.terms)
        self._blocks = list(blocks)

    def __call__(self, centred: Floats, replicates: Ints) -> Derivatives:
        """Evaluate each point on the replicate named beside it."""
        if len(replicates) > self._at_once:
            parts = [slice(i, i + self._at_once) for i in range(0, len(replicates), self._at_once)]
            results = zip(*(self(centred[part], replicates[part]) for part in parts), strict=True)
            value, gradient, hessian = map(np.concatenate, results)
            return value, gradient, hessian
        value, gradient, hessian = self._blocks[0].derivatives(centred, replicates)
        for block in self._blocks[1:]:
            more = block.derivatives(centred, replicates)
            value = value + more[0]
            gradient = gradient + more[1]
            hessian = hessian + more[2]
        return value, gradient, hessian


def unit_log_likelihood(bound: RegressionBound, unconstrained: Floats) -> Floats:
    """Return the log-likelihood of one unit on each row of a test, for each vector."""
    rows = bound.observations
    values = _by_row(bound, rows, unconstrained)
    return values if rows.entry is None else values - _by_row(bound, rows.at_entry(), unconstrained)


def _by_row(bound: RegressionBound, rows: Observations, unconstrained: Floats) -> Floats:
    result = np.empty((len(unconstrained), len(rows.history)))
    begin = 0
    blocks, at_once = _split(bound, bound.predictors, rows)
    for block in blocks:
        for i in range(0, len(unconstrained), at_once):
            values = block.values(unconstrained[i : i + at_once])
            result[i : i + at_once, begin : begin + values.shape[1]] = values
        begin += values.shape[1]
    return result
