"""The log-likelihood of a batch of replicates with exact derivatives, and of each unit.

The kernels give each row's gradient g and Hessian H in its local coordinates z. What is left is the
chain rule. With J = dz/dx for the parameters x, and sums over the rows,

    gradient = sum J'g,    Hessian = sum (J'HJ + sum_k g_k d2z_k/dx2).

The log scale and the log shapes are linear in x. A duration is ``z = sum_s t_s r(w_s x + c_s)``
over the steps s, where r is the rate of ageing. So its line of J is ``sum_s t_s r' w_s``, and its
second derivative is ``sum_s t_s r'' w_s'w_s``.
"""

from collections.abc import Callable, Iterator
from functools import cache

import numpy as np

from bayes_alt._types import Floats, Ints
from bayes_alt.inference import kernels
from bayes_alt.model.bound import BoundModel
from bayes_alt.model.likelihood import Structure, row_data
from bayes_alt.model.observations import Observations
from bayes_alt.model.path_rows import path_data
from bayes_alt.model.predictors import LinearPredictor, Predictors
from bayes_alt.model.system import SystemBound

type Derivatives = tuple[Floats, Floats, Floats]

# Rows in one call of a kernel, and rows times steps: few enough to stay in the processor's cache.
BLOCK = 8_192
STEP_BLOCK = 131_072
# A batch with more nodes than this lays them out anew at each step, to bound its memory.
KEPT_NODES = 5_000_000


class _Block:
    """Consecutive rows. A *cell* is a step of one of their histories."""

    def __init__(self, structure: Structure, predictors: Predictors, rows: Observations) -> None:
        self._structure, self._steps = structure, rows.histories.steps
        present, self._first = rows.runs
        self._history = present.searchsorted(rows.history)
        data = row_data(structure, rows)
        self._constants = [*(data[name] for name in structure.constants), rows.weight]
        self._durations = [data[name] for name in structure.durations]
        if structure.stepped:
            self._cell = self._history * self._steps + data["current"].argmax(axis=0)

        own = predictors.take(present)
        self._scale_weights, shapes = own.log_scale.weights, own.log_shapes
        linear, size = 1 + len(structure.shapes), self._scale_weights.shape[-1]
        weights = np.empty((linear, size, len(present), self._steps))
        weights[0] = self._scale_weights.transpose(2, 0, 1)
        weights[1:] = shapes.weights.transpose(1, 2, 0)[..., None]
        offset = np.empty((linear, len(present), self._steps))
        offset[0], offset[1:] = own.log_scale.offset, shapes.offset.T[..., None]
        # Axes: the log scale and each log shape, parameter or replicate, cell.
        self._weights = weights.reshape(linear, size, offset[0].size)
        self._offset = offset.reshape(linear, 1, -1)
        self._jacobian = self._weights.transpose(1, 0, 2).copy()[None]
        small = not structure.stepped and 0 < size * self._weights.size < BLOCK
        self._products = _products(self._weights) if small else None

    def _arguments(self, points: Floats, replicates: Ints) -> tuple[list[Floats], Floats | None]:
        """Return the kernels' arguments with the weight, and any rates of ageing by step."""
        structure, constants = self._structure, _select(self._constants, replicates)
        log_scale, *log_shapes = points @ self._weights + self._offset
        cell = self._history * self._steps if structure.varying_shape else slice(1)
        log_shapes = [log_shape[:, cell] for log_shape in log_shapes]
        if not structure.stepped:
            return [log_scale.take(self._history, axis=1), *log_shapes, *constants], None
        (current,) = _select([self._cell], replicates)
        by_history = log_scale.reshape(len(points), -1, self._steps)
        least = np.minimum.accumulate(by_history, axis=2).reshape(log_scale.shape)
        now, reference = (np.take_along_axis(each, current, axis=1) for each in (log_scale, least))
        relative = by_history.transpose(2, 0, 1).take(self._history, axis=2) - reference
        rates = kernels.rates()(relative.shape, relative)  # Derivative, step, replicate, row.
        durations = [(time * rates[0]).sum(axis=0) for time in _select(self._durations, replicates)]
        return [now, *log_shapes, *durations, reference, *constants], rates

    def values(self, points: Floats) -> Floats:
        """Return one unit's log-likelihood on each row of the first replicate, at each point."""
        (*arguments, weight), _ = self._arguments(points, np.zeros(1, dtype=np.intp))
        (values,) = kernels.values(self._structure)(arguments[0].shape, *arguments)
        return np.where(weight > 0, values, 0.0)

    def derivatives(self, points: Floats, replicates: Ints) -> Derivatives:
        """Return the rows' sums at each point, on the replicate named beside it."""
        arguments, rates = self._arguments(points, replicates)
        outputs = kernels.derivatives(self._structure)(arguments[0].shape, *arguments)
        if rates is None:
            # The rows of a history share their Jacobian, so they can be summed first.
            sums, size = self._by_history(outputs), points.shape[1]
            if self._products is None:
                return _chain_rule(sums, self._jacobian)
            total = sums.transpose(1, 0, 2).reshape(len(points), -1) @ self._products
            return total[:, 0], total[:, 1 : 1 + size], total[:, 1 + size :].reshape(-1, size, size)

        (current,), linear = _select([self._cell], replicates), len(self._weights)
        jacobian = np.empty((*points.shape, len(self._structure.local), len(self._history)))
        jacobian[:, :, :linear] = self._jacobian[0].take(current, axis=2).transpose(2, 0, 1, 3)
        second = np.zeros_like(rates[2])
        for k, time in enumerate(_select(self._durations, replicates), linear):
            jacobian[:, :, k] = self._over_steps(time * rates[1])
            second += time * rates[2] * outputs[1 + k]
        value, gradient, hessian = _chain_rule(outputs, jacobian)
        by_cell = self._by_history(second).transpose(1, 2, 0).reshape(len(points), 1, -1)
        return value, gradient, hessian + (self._weights[0] * by_cell) @ self._weights[0].T

    def _by_history(self, values: Floats) -> Floats:
        if len(self._first) == len(self._history):
            return values
        return np.add.reduceat(values, self._first, axis=-1)

    def _over_steps(self, values: Floats) -> Floats:
        """Sum (step, replicate, row) values times w_s, giving (replicate, parameter, row)."""
        weights = self._scale_weights
        if len(weights) == 1:
            return weights[0].T @ values.transpose(1, 0, 2)
        return (values.transpose(2, 1, 0) @ weights.take(self._history, axis=0)).transpose(1, 2, 0)


class _PathBlock:
    """Consecutive rows along paths, where each row of each replicate has nodes of its own."""

    def __init__(self, structure: Structure, predictors: Predictors, rows: Observations) -> None:
        self._structure, self._predictors, self._rows = structure, predictors, rows
        data, shapes = row_data(structure, rows), predictors.log_shapes
        self._constants = [*(data[name] for name in structure.constants), rows.weight]
        self._shapes = shapes.take(rows.history) if structure.varying_shape else shapes
        few = len(rows.lower) == 1 or rows.lower.size * predictors.nodes <= KEPT_NODES
        self._kept = path_data(structure, predictors, rows) if few else None

    def _nodes(self, replicates: Ints) -> tuple[LinearPredictor, Floats]:
        if self._kept is None:
            return path_data(self._structure, self._predictors, self._rows.take(replicates))
        nodes, times = self._kept
        if len(self._rows.lower) == 1:
            return nodes, times
        return nodes.take(replicates), times[:, replicates]

    def _arguments(self, points: Floats, replicates: Ints) -> tuple[list[Floats], Floats, Floats]:
        """Return the kernels' arguments, the nodes' weights, and each duration's terms by node."""
        nodes, times = self._nodes(replicates)
        log_scale = (nodes.weights @ points[:, None, :, None])[..., 0] + nodes.offset
        reference = log_scale.min(axis=-1)
        rates = kernels.rates()(log_scale.shape, log_scale - reference[..., None])
        terms = rates[:, None] * times  # Derivative, duration, replicate, row, node.
        log_shapes = np.moveaxis(self._shapes(points[:, None]), -1, 0).copy()
        local = [reference, *log_shapes, *terms[0].sum(axis=-1)]
        return [*local, reference, *_select(self._constants, replicates)], nodes.weights, terms

    def values(self, points: Floats) -> Floats:
        """Return one unit's log-likelihood on each row of the first replicate, at each point."""
        *arguments, weight = self._arguments(points, np.zeros(1, dtype=np.intp))[0]
        (values,) = kernels.values(self._structure)(arguments[0].shape, *arguments)
        return np.where(weight > 0, values, 0.0)

    def derivatives(self, points: Floats, replicates: Ints) -> Derivatives:
        """Return the rows' sums at each point, on the replicate named beside it."""
        arguments, weights, terms = self._arguments(points, replicates)
        outputs = kernels.derivatives(self._structure)(arguments[0].shape, *arguments)
        linear, local = 1 + len(self._structure.shapes), len(self._structure.local)
        jacobian = np.zeros((*points.shape, local, arguments[0].shape[1]))
        jacobian[:, :, 1:linear] = self._shapes.weights.T
        jacobian[:, :, linear:] = (terms[1].transpose(1, 2, 0, 3) @ weights).transpose(0, 3, 2, 1)
        value, gradient, hessian = _chain_rule(outputs, jacobian)
        second = (terms[2] * outputs[1 + linear : 1 + local, ..., None]).sum(axis=0)
        flat = weights.reshape(len(weights), second[0].size, points.shape[1])
        return value, gradient, hessian + (flat.mT * second.reshape(len(points), 1, -1)) @ flat


def _chain_rule(outputs: Floats, jacobian: Floats) -> Derivatives:
    """Sum a kernel's (output, replicate, row) through J, shaped (replicate, x, z, row)."""
    count, (_, size, local, rows) = outputs.shape[1], jacobian.shape
    flat = jacobian.reshape(len(jacobian), size, local * rows).mT
    gradient = outputs[1 : 1 + local].transpose(1, 0, 2).reshape(count, 1, -1) @ flat
    half = np.einsum("ijbr,bpjr->bpir", outputs[_symmetric(local)], jacobian)
    return outputs[0].sum(axis=1), gradient[:, 0], half.reshape(count, size, local * rows) @ flat


def _products(jacobian: Floats) -> Floats:
    """Write `_chain_rule` as one matrix, for a constant J shaped (z, x, row)."""
    (local, size, rows), j = jacobian.shape, jacobian.mT
    matrix = np.zeros((_symmetric(local)[-1, -1] + 1, rows, 1 + size + size * size))
    matrix[0, :, 0], matrix[1 : 1 + local, :, 1 : 1 + size] = 1.0, j
    pairs = (j[:, None, :, :, None] * j[None, :, :, None]).reshape(local, local, rows, -1)
    np.add.at(matrix[..., 1 + size :], _symmetric(local), pairs)
    return matrix.reshape(-1, matrix.shape[-1])


def _select[T: (Floats, Ints)](arrays: list[T], replicates: Ints) -> list[T]:
    """Select replicates from each array, unless they all share its one line."""
    return [array if array.shape[-2] == 1 else array.take(replicates, axis=-2) for array in arrays]


@cache
def _symmetric(size: int) -> Ints:
    """Return where each entry of a row's Hessian stands among the kernel's outputs."""
    index = np.zeros((size, size), dtype=np.intp)
    upper = np.triu_indices(size)
    index[upper] = index.T[upper] = 1 + size + np.arange(len(upper[0]))
    return index


def _split(
    bound: BoundModel, predictors: Predictors, observations: Observations
) -> tuple[Iterator[_Block | _PathBlock], int]:
    """Return the blocks, and the number of points to evaluate at once."""
    rows = len(observations.history)
    size = min(BLOCK, STEP_BLOCK // max(predictors.nodes, len(bound.origin)))
    parts = (observations.rows(slice(i, i + size)) for i in range(0, rows, size))
    chosen = parts if rows > size else [observations]
    kind = _PathBlock if bound.structure.nodes else _Block
    return (kind(bound.structure, predictors, part) for part in chosen), max(size // rows, 1)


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
