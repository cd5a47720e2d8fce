"""The log-likelihood of a block of rows, with exact derivatives.

The kernels give each row's gradient g and Hessian H in its local coordinates z. What is left is the
chain rule. With J = dz/dx for the parameters x, and sums over the rows,

    gradient = sum J'g,    Hessian = sum (J'HJ + sum_k g_k d2z_k/dx2).

The log scale and the log shapes are linear in x. A duration is ``z = sum_s t_s r(w_s x + c_s)``
over the steps s, where r is the rate of ageing. So its line of J is ``sum_s t_s r' w_s``, and its
second derivative is ``sum_s t_s r'' w_s'w_s``.
Under a `Curve`, w gains its gradient, and the sum its Hessian.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bayes_alt._types import Derivatives, Floats, Ints
from bayes_alt.backend.derivatives import symmetric
from bayes_alt.families.regression.likelihood import kernels
from bayes_alt.families.regression.likelihood.path_rows import path_data
from bayes_alt.families.regression.linear_predictor import LinearPredictor
from bayes_alt.families.regression.predictors import RegressionPredictors
from bayes_alt.families.regression.row_likelihood import Structure, row_data
from bayes_alt.model.observations import Observations

type Block = _Block | _PathBlock | _CurvedBlock

# Rows in one call of a kernel, and rows times steps: few enough to stay in the processor's cache.
BLOCK = 8_192
STEP_BLOCK = 131_072
# Replicates with more nodes than this lay them out anew at each step, to bound the memory.
KEPT_NODES = 5_000_000
_FIRST = np.zeros(1, dtype=np.intp)


class Linearized(NamedTuple):
    """Some rows at some points."""

    arguments: list[Floats]
    """Those of the kernels, with the weight."""
    jacobian: Floats
    """J, shaped (replicate or 1, x, z, row)."""
    curvature: Callable[[Floats], Floats | float]
    """Maps a kernel's outputs to the Hessian's term in the second derivatives of z."""


class _Block:
    """Consecutive rows. A *cell* is a step of one of their histories."""

    def __init__(
        self, structure: Structure, predictors: RegressionPredictors, rows: Observations
    ) -> None:
        self._structure = structure
        self._steps = rows.histories.steps
        present, self._first = rows.runs
        self._history = present.searchsorted(rows.history)
        data = row_data(structure, rows)
        self._constants = [*(data[name] for name in structure.constants), rows.weight]
        self._durations = [data[name] for name in structure.durations]
        if structure.stepped:
            self._cell = self._history * self._steps + data["current"].argmax(axis=0)

        of_present = predictors.take(present)
        self._scale_weights = of_present.log_scale.weights
        shapes = of_present.log_shapes
        linear = 1 + len(structure.shapes)
        size = self._scale_weights.shape[-1]
        weights = np.empty((linear, size, len(present), self._steps))
        weights[0] = self._scale_weights.transpose(2, 0, 1)
        weights[1:] = shapes.weights.transpose(1, 2, 0)[..., None]
        offset = np.empty((linear, len(present), self._steps))
        offset[0], offset[1:] = of_present.log_scale.offset, shapes.offset.T[..., None]
        # Axes: the log scale and each log shape, parameter or replicate, cell.
        self._weights = weights.reshape(linear, size, offset[0].size)
        self._offset = offset.reshape(linear, 1, -1)
        self._jacobian = self._weights.transpose(1, 0, 2).copy()[None]
        small = not structure.stepped and 0 < size * self._weights.size < BLOCK
        self._products = _products(self._weights) if small else None

    def _arguments(self, points: Floats, replicates: Ints) -> tuple[list[Floats], Floats | None]:
        """Return the kernels' arguments with the weight, and any rates of ageing by step."""
        structure = self._structure
        constants = _select(self._constants, replicates)
        log_scale, *log_shapes = points @ self._weights + self._offset
        cell = self._history * self._steps if structure.varying_shape else slice(1)
        log_shapes = [log_shape[:, cell] for log_shape in log_shapes]
        if not structure.stepped:
            return [log_scale.take(self._history, axis=1), *log_shapes, *constants], None
        (current,) = _select([self._cell], replicates)
        by_history = log_scale.reshape(len(points), -1, self._steps)
        least = np.minimum.accumulate(by_history, axis=2).reshape(log_scale.shape)
        cells = current + np.arange(0, least.size, least.shape[1])[:, None]
        now = log_scale.take(cells)
        reference = least.take(cells)
        relative = by_history.transpose(2, 0, 1).take(self._history, axis=2) - reference
        rates = kernels.rates()(relative.shape, relative)  # Derivative, step, replicate, row.
        durations = [(time * rates[0]).sum(axis=0) for time in _select(self._durations, replicates)]
        return [now, *log_shapes, *durations, reference, *constants], rates

    def values(self, points: Floats) -> Floats:
        """Return one unit's log-likelihood on each row of the first replicate, at each point."""
        return _row_values(self._structure, self._arguments(points, _FIRST)[0])

    def derivatives(self, points: Floats, replicates: Ints) -> Derivatives:
        """Return the rows' sums at each point, on the replicate named beside it."""
        if self._structure.stepped:
            return _sum_rows(self._structure, self.linearize(points, replicates))
        arguments, _ = self._arguments(points, replicates)
        outputs = kernels.derivatives(self._structure)(arguments[0].shape, *arguments)
        # The rows of a history share their Jacobian, so they can be summed first.
        sums = self._by_history(outputs)
        size = points.shape[1]
        if self._products is None:
            return chain_rule(sums, self._jacobian)
        total = sums.transpose(1, 0, 2).reshape(len(points), -1) @ self._products
        return total[:, 0], total[:, 1 : 1 + size], total[:, 1 + size :].reshape(-1, size, size)

    def linearize(self, points: Floats, replicates: Ints) -> Linearized:
        """Return the rows' local coordinates at each point, with their derivatives."""
        arguments, rates = self._arguments(points, replicates)
        if rates is None:
            return Linearized(arguments, self._jacobian.take(self._history, axis=3), lambda _: 0.0)
        (current,) = _select([self._cell], replicates)
        linear = len(self._weights)
        times = _select(self._durations, replicates)
        jacobian = np.empty((*points.shape, len(self._structure.local), len(self._history)))
        jacobian[:, :, :linear] = self._jacobian[0].take(current, axis=2).transpose(2, 0, 1, 3)
        for k, time in enumerate(times, linear):
            jacobian[:, :, k] = self._over_steps(time * rates[1])

        def curvature(outputs: Floats) -> Floats:
            second = rates[2] * sum(time * outputs[1 + k] for k, time in enumerate(times, linear))
            by_cell = self._by_history(second).transpose(1, 2, 0).reshape(len(points), 1, -1)
            return (self._weights[0] * by_cell) @ self._weights[0].T

        return Linearized(arguments, jacobian, curvature)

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

    def __init__(
        self, structure: Structure, predictors: RegressionPredictors, rows: Observations
    ) -> None:
        self._structure = structure
        self._predictors = predictors
        self._rows = rows
        data = row_data(structure, rows)
        shapes = predictors.log_shapes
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

    def _arguments(
        self, points: Floats, replicates: Ints
    ) -> tuple[list[Floats], LinearPredictor, Floats]:
        """Return the kernels' arguments, the nodes, and each duration's terms by node."""
        nodes, times = self._nodes(replicates)
        log_scale = (nodes.weights @ points[:, None, :, None])[..., 0] + nodes.offset
        if nodes.curve is not None:
            log_scale += nodes.curve(nodes.stress, points[:, None, None])
        reference = log_scale.min(axis=-1)
        rates = kernels.rates()(log_scale.shape, log_scale - reference[..., None])
        terms = rates[:, None] * times  # Derivative, duration, replicate, row, node.
        log_shapes = np.moveaxis(self._shapes(points[:, None]), -1, 0).copy()
        local = [reference, *log_shapes, *terms[0].sum(axis=-1)]
        return [*local, reference, *_select(self._constants, replicates)], nodes, terms

    def values(self, points: Floats) -> Floats:
        """Return one unit's log-likelihood on each row of the first replicate, at each point."""
        return _row_values(self._structure, self._arguments(points, _FIRST)[0])

    def derivatives(self, points: Floats, replicates: Ints) -> Derivatives:
        """Return the rows' sums at each point, on the replicate named beside it."""
        return _sum_rows(self._structure, self.linearize(points, replicates))

    def linearize(self, points: Floats, replicates: Ints) -> Linearized:
        """Return the rows' local coordinates at each point, with their derivatives."""
        arguments, nodes, terms = self._arguments(points, replicates)
        weights = nodes.weights
        if nodes.curve is not None:
            slopes, hessians = nodes.curve.derivatives(nodes.stress, points[:, None, None])
            weights = weights + slopes
        linear = 1 + len(self._structure.shapes)
        local = len(self._structure.local)
        jacobian = np.zeros((*points.shape, local, arguments[0].shape[1]))
        jacobian[:, :, 1:linear] = self._shapes.weights.T
        jacobian[:, :, linear:] = (terms[1].transpose(1, 2, 0, 3) @ weights).transpose(0, 3, 2, 1)

        def curvature(outputs: Floats) -> Floats:
            by_duration = outputs[1 + linear : 1 + local, ..., None]
            second = (terms[2] * by_duration).sum(axis=0)
            flat = weights.reshape(len(weights), second[0].size, points.shape[1])
            total = (flat.mT * second.reshape(len(points), 1, -1)) @ flat
            if nodes.curve is None:
                return total
            return total + nodes.curve.curvature(hessians, (terms[1] * by_duration).sum(axis=0))

        return Linearized(arguments, jacobian, curvature)


class _CurvedBlock:
    """Consecutive rows at constant stress, whose log scale is not linear in the parameters."""

    def __init__(
        self, structure: Structure, predictors: RegressionPredictors, rows: Observations
    ) -> None:
        data = row_data(structure, rows)
        shapes = predictors.log_shapes
        self._structure = structure
        self._constants = [*(data[name] for name in structure.constants), rows.weight]
        self._scale = predictors.log_scale.take(rows.history)
        self._shapes = shapes.take(rows.history) if structure.varying_shape else shapes

    def _arguments(self, points: Floats, replicates: Ints) -> list[Floats]:
        log_scale = self._scale(points[:, None])[..., 0]
        log_shapes = np.moveaxis(self._shapes(points[:, None]), -1, 0).copy()
        return [log_scale, *log_shapes, *_select(self._constants, replicates)]

    def values(self, points: Floats) -> Floats:
        """Return one unit's log-likelihood on each row of the first replicate, at each point."""
        return _row_values(self._structure, self._arguments(points, _FIRST))

    def derivatives(self, points: Floats, replicates: Ints) -> Derivatives:
        """Return the rows' sums at each point, on the replicate named beside it."""
        return _sum_rows(self._structure, self.linearize(points, replicates))

    def linearize(self, points: Floats, replicates: Ints) -> Linearized:
        """Return the rows' local coordinates at each point, with their derivatives."""
        curve = self._scale.curve
        assert curve is not None
        slopes, hessians = curve.derivatives(self._scale.stress[:, 0], points[:, None])
        jacobian = np.empty((*points.shape, len(self._structure.local), slopes.shape[1]))
        jacobian[:, :, 0] = (self._scale.weights[:, 0] + slopes).mT
        jacobian[:, :, 1:] = self._shapes.weights.T
        arguments = self._arguments(points, replicates)
        return Linearized(
            arguments, jacobian, lambda outputs: curve.curvature(hessians, outputs[1])
        )


def block_of(structure: Structure, predictors: RegressionPredictors, rows: Observations) -> Block:
    """Prepare some rows for evaluation."""
    if structure.nodes:
        return _PathBlock(structure, predictors, rows)
    return (_CurvedBlock if structure.curve else _Block)(structure, predictors, rows)


def _row_values(structure: Structure, arguments: list[Floats]) -> Floats:
    *others, weight = arguments
    (values,) = kernels.values(structure)(others[0].shape, *others)
    return np.where(weight > 0, values, 0.0)


def _sum_rows(structure: Structure, rows: Linearized) -> Derivatives:
    outputs = kernels.derivatives(structure)(rows.arguments[0].shape, *rows.arguments)
    value, gradient, hessian = chain_rule(outputs, rows.jacobian)
    return value, gradient, hessian + rows.curvature(outputs)


def chain_rule(outputs: Floats, jacobian: Floats) -> Derivatives:
    """Sum a kernel's (output, replicate, row) through J, shaped (replicate, x, z, row)."""
    count = outputs.shape[1]
    _, size, local, rows = jacobian.shape
    flat = jacobian.reshape(len(jacobian), size, local * rows).mT
    gradient = outputs[1 : 1 + local].transpose(1, 0, 2).reshape(count, 1, -1) @ flat
    half = np.einsum("ijbr,bpjr->bpir", outputs[symmetric(local)], jacobian)
    return outputs[0].sum(axis=1), gradient[:, 0], half.reshape(count, size, local * rows) @ flat


def _products(jacobian: Floats) -> Floats:
    """Write `chain_rule` as one matrix, for a constant J shaped (z, x, row)."""
    local, size, rows = jacobian.shape
    j = jacobian.mT
    matrix = np.zeros((symmetric(local)[-1, -1] + 1, rows, 1 + size + size * size))
    matrix[0, :, 0] = 1.0
    matrix[1 : 1 + local, :, 1 : 1 + size] = j
    pairs = (j[:, None, :, :, None] * j[None, :, :, None]).reshape(local, local, rows, -1)
    np.add.at(matrix[..., 1 + size :], symmetric(local), pairs)
    return matrix.reshape(-1, matrix.shape[-1])


def _select[T: (Floats, Ints)](arrays: list[T], replicates: Ints) -> list[T]:
    """Select replicates from each array, unless they all share its one line."""
    return [array if array.shape[-2] == 1 else array.take(replicates, axis=-2) for array in arrays]
