"""The log-likelihood of a batch of replicates with exact derivatives, and of each unit."""

from collections.abc import Callable, Iterator

import numpy as np

from bayes_alt._types import Floats, Ints
from bayes_alt.inference.blocks import BLOCK, STEP_BLOCK, Block, Derivatives, block_of
from bayes_alt.inference.marginal import MarginalLikelihood
from bayes_alt.model.batches import BatchBound
from bayes_alt.model.bound import BoundModel
from bayes_alt.model.observations import Observations
from bayes_alt.model.predictors import Predictors
from bayes_alt.model.system import SystemBound


def _split(
    bound: BoundModel, predictors: Predictors, observations: Observations
) -> tuple[Iterator[Block], int]:
    """Return the blocks, and the number of points to evaluate at once."""
    rows = len(observations.history)
    size = min(BLOCK, STEP_BLOCK // max(predictors.nodes, len(bound.origin)))
    parts = (observations.rows(slice(i, i + size)) for i in range(0, rows, size))
    chosen = parts if rows > size else [observations]
    return (block_of(bound.structure, predictors, part) for part in chosen), max(size // rows, 1)


class LogLikelihood:
    """The log-likelihood, gradient and Hessian in centred coordinates, at a batch of points."""

    def __init__(self, bound: BoundModel) -> None:
        blocks, self._batch = _split(bound, bound.centred_predictors, bound.observations.terms)
        self._blocks = list(blocks)

    def __call__(self, centred: Floats, replicates: Ints) -> Derivatives:
        """Evaluate each point on the replicate named beside it."""
        if len(replicates) > self._batch:
            parts = [slice(i, i + self._batch) for i in range(0, len(replicates), self._batch)]
            results = zip(*(self(centred[part], replicates[part]) for part in parts), strict=True)
            value, gradient, hessian = map(np.concatenate, results)
            return value, gradient, hessian
        value, gradient, hessian = self._blocks[0].derivatives(centred, replicates)
        for block in self._blocks[1:]:
            more = block.derivatives(centred, replicates)
            value, gradient, hessian = value + more[0], gradient + more[1], hessian + more[2]
        return value, gradient, hessian


def log_likelihood_of(bound: BoundModel) -> Callable[[Floats, Ints], Derivatives]:
    """Return the `LogLikelihood` of any kind of bound model."""
    if isinstance(bound, BatchBound):
        return MarginalLikelihood(bound)
    if not isinstance(bound, SystemBound):
        return LogLikelihood(bound)
    parts = list(zip(map(LogLikelihood, bound.parts), bound.slices, strict=True))

    def total(centred: Floats, replicates: Ints) -> Derivatives:
        value, gradient = np.zeros(len(centred)), np.zeros(centred.shape)
        hessian = np.zeros((*centred.shape, centred.shape[1]))
        for loglik, own in parts:
            each, gradient[:, own], hessian[:, own, own] = loglik(centred[:, own], replicates)
            value += each
        return value, gradient, hessian

    return total


def loglik_at(bound: BoundModel, unconstrained: Floats) -> float:
    """Return one test's log-likelihood at one vector."""
    if isinstance(bound, BatchBound):
        return MarginalLikelihood(bound)(bound.centred(unconstrained)[None], np.zeros(1, np.intp))[
            0
        ].item()
    return float(unit_log_likelihood(bound, unconstrained[None])[0] @ bound.observations.weight[0])


def unit_log_likelihood(bound: BoundModel, unconstrained: Floats) -> Floats:
    """Return the log-likelihood of one unit on each row of a test, for each vector."""
    if isinstance(bound, SystemBound):
        pairs = zip(bound.parts, bound.slices, strict=True)
        return np.sum([unit_log_likelihood(part, unconstrained[:, own]) for part, own in pairs], 0)
    rows = bound.observations
    values = _by_row(bound, rows, unconstrained)
    return values if rows.entry is None else values - _by_row(bound, rows.at_entry(), unconstrained)


def _by_row(bound: BoundModel, rows: Observations, unconstrained: Floats) -> Floats:
    result, begin = np.empty((len(unconstrained), len(rows.history))), 0
    blocks, batch = _split(bound, bound.predictors, rows)
    for block in blocks:
        for i in range(0, len(unconstrained), batch):
            values = block.values(unconstrained[i : i + batch])
            result[i : i + batch, begin : begin + values.shape[1]] = values
        begin += values.shape[1]
    return result
