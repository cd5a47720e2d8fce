"""The log-likelihood of a batch of tests in centred coordinates, with exact derivatives.

The kernels differentiate each row in its local coordinates. What is left here is the chain rule
through sums: the design's linear map, and the sum over steps.
"""

from functools import cache

import numpy as np

from bayes_alt._types import Floats, Ints
from bayes_alt.inference import kernels
from bayes_alt.model.observations import Observations
from bayes_alt.model.problem import Problem

type Derivatives = tuple[Floats, Floats, Floats]

# Rows in one call of a kernel, and rows times steps: few enough to stay in the processor's cache.
BLOCK = 8_192
STEP_BLOCK = 131_072


class _Piece:
    """Consecutive rows, with the linear map from centred coordinates to their log scales."""

    def __init__(self, problem: Problem, rows: Observations) -> None:
        self.structure, self.log_shapes = problem.structure, problem.design.log_shapes
        self.kernel = kernels.derivatives(self.structure)
        self.present, self.first = rows.runs
        self.run = self.present.searchsorted(rows.history)
        self.log_scale = problem.centred_log_scale.take(self.present)
        self.rows = rows

    def __call__(self, centred: Floats, tests: Ints) -> Derivatives:
        raise NotImplementedError


class _Constant(_Piece):
    """At constant stress, rows are summed by history before the chain rule."""

    def __init__(self, problem: Problem, rows: Observations) -> None:
        super().__init__(problem, rows)
        inputs = rows.inputs(self.structure.intervals)
        self.arrays = [
            *(inputs[name] for name in kernels.plain_inputs(self.structure)),
            rows.weight,
        ]
        self.size = 1 + len(self.log_shapes.offset)
        # Axes: local coordinate, history, centred coordinate.
        self.jacobian = np.empty((self.size, len(self.present), len(problem.origin)))
        self.jacobian[0] = self.log_scale.weights[:, 0]
        self.jacobian[1:] = self.log_shapes.weights[:, None]
        self.offset = np.empty((self.size, 1, len(self.present)))
        self.offset[0] = self.log_scale.offset[:, 0]
        self.offset[1:, 0] = self.log_shapes.offset[:, None]
        self.forward = self.jacobian.transpose(0, 2, 1)
        self.flat = self.jacobian.reshape(self.offset.size, -1)

    def __call__(self, centred: Floats, tests: Ints) -> Derivatives:
        local = centred @ self.forward + self.offset
        log_scale = local[0].take(self.run, axis=1)
        outputs = self.kernel(
            log_scale.shape, log_scale, *local[1:, :, :1], *_of_tests(self.arrays, tests)
        )
        if len(self.first) < len(self.run):
            outputs = np.add.reduceat(outputs, self.first, axis=2)
        sums = outputs.transpose(1, 0, 2)
        gradient = sums[:, 1 : 1 + self.size].reshape(len(tests), -1) @ self.flat
        half = np.einsum("bijh,jhp->bpih", sums[:, _symmetric(self.size)], self.jacobian)
        hessian = half.reshape(gradient.size, len(self.flat)) @ self.flat
        return sums[:, 0].sum(axis=1), gradient, hessian.reshape(*centred.shape, centred.shape[1])


class _Stepped(_Piece):
    """Under step stress, each row has a Jacobian of its own."""

    def __init__(self, problem: Problem, rows: Observations) -> None:
        super().__init__(problem, rows)
        inputs = rows.inputs(self.structure.intervals)
        self.arrays = [
            *(inputs[name] for name in kernels.plain_inputs(self.structure)),
            rows.weight,
        ]
        self.durations = [inputs[name] for name in self.structure.durations]
        self.cell = self.run * rows.histories.steps + inputs["current"].argmax(axis=0)

    def __call__(self, centred: Floats, tests: Ints) -> Derivatives:
        weights, shapes = self.log_scale.weights, self.log_shapes
        (cell,), durations = _of_tests([self.cell], tests), _of_tests(self.durations, tests)
        by_history = self.log_scale(centred[:, None])
        now, reference = (
            np.take_along_axis(values.reshape(len(tests), -1), cell, axis=1)
            for values in (by_history, np.minimum.accumulate(by_history, axis=2))
        )
        # Axes: step, test, row.
        relative = by_history.transpose(2, 0, 1).take(self.run, axis=2) - reference
        rate, slope, bend = kernels.rates()(relative.shape, relative)
        local = [now, *shapes(centred).T[:, :, None], *((d * rate).sum(axis=0) for d in durations)]
        outputs = self.kernel(now.shape, *local, reference, *_of_tests(self.arrays, tests))
        first, second = outputs[1 : 1 + len(local)], outputs[_symmetric(len(local))]

        # Axes: test, centred coordinate, local coordinate, row.
        jacobian = np.empty((*centred.shape, len(local), len(self.run)))
        by_cell = weights.reshape(self.log_scale.offset.size, -1)
        jacobian[:, :, 0] = by_cell.take(cell, axis=0).transpose(0, 2, 1)
        jacobian[:, :, 1 : -len(durations)] = shapes.weights.T[:, :, None]
        curvature = np.zeros_like(bend)
        for k, duration in enumerate(durations, -len(durations)):
            jacobian[:, :, k] = self._over_steps(duration * slope)
            curvature += duration * bend * first[k]
        half = np.einsum("ijbr,bpjr->bpir", second, jacobian)
        flat = (*centred.shape, len(local) * len(self.run))
        hessian = half.reshape(flat) @ jacobian.reshape(flat).transpose(0, 2, 1)
        curvature = np.add.reduceat(curvature, self.first, axis=2).transpose(1, 2, 0)
        hessian += (by_cell.T * curvature.reshape(len(tests), 1, -1)) @ by_cell
        return outputs[0].sum(axis=1), np.einsum("ibr,bpir->bp", first, jacobian), hessian

    def _over_steps(self, values: Floats) -> Floats:
        """Sum (step, test, row) values times each step's weights, to (test, coordinate, row)."""
        weights = self.log_scale.weights
        if len(weights) == 1:
            return weights[0].T @ values.transpose(1, 0, 2)
        return (values.transpose(2, 1, 0) @ weights.take(self.run, axis=0)).transpose(1, 2, 0)


def _of_tests[T: (Floats, Ints)](arrays: list[T], tests: Ints) -> list[T]:
    """Select tests from each array, unless all tests share its one line."""
    return [array if array.shape[-2] == 1 else array.take(tests, axis=-2) for array in arrays]


@cache
def _symmetric(size: int) -> Ints:
    """Return where each entry of a row's Hessian stands among the kernel's outputs."""
    index = np.zeros((size, size), dtype=np.intp)
    upper = np.triu_indices(size)
    index[upper] = index.T[upper] = 1 + size + np.arange(len(upper[0]))
    return index


def _block(problem: Problem) -> int:
    """Return the number of rows, of all tests together, to evaluate at once."""
    steps = problem.observations.histories.steps
    return min(BLOCK, STEP_BLOCK // max(steps, len(problem.origin)))


class LogLikelihood:
    """Evaluate a problem's log-likelihood, gradient and Hessian at a batch of points."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        observations, size = problem.observations, _block(problem)
        rows = len(observations.history)
        parts = [observations]
        if rows > size:
            parts = [observations.rows(slice(i, i + size)) for i in range(0, rows, size)]
        kind = _Stepped if problem.structure.stepped else _Constant
        self._pieces: list[_Piece] = [kind(problem, part) for part in parts]
        self._batch = max(size // rows, 1)

    def __call__(self, centred: Floats, tests: Ints) -> Derivatives:
        """Return the value, gradient and Hessian for each point, on the test named beside it."""
        if len(tests) > self._batch:
            blocks = [slice(i, i + self._batch) for i in range(0, len(tests), self._batch)]
            parts = zip(*(self(centred[block], tests[block]) for block in blocks), strict=True)
            value, gradient, hessian = map(np.concatenate, parts)
            return value, gradient, hessian
        value, gradient, hessian = self._pieces[0](centred, tests)
        for piece in self._pieces[1:]:
            more = piece(centred, tests)
            value, gradient, hessian = value + more[0], gradient + more[1], hessian + more[2]
        return value, gradient, hessian


def unit_log_likelihood(problem: Problem, working: Floats) -> Floats:
    """Return the log-likelihood of one unit on each of a test's rows, for each working vector."""
    observations, structure = problem.observations, problem.structure
    result = np.empty((len(working), len(observations.history)))
    size = _block(problem)
    batch = max(size // result.shape[1], 1)
    for j in range(0, result.shape[1], size):
        rows = observations.rows(slice(j, j + size))
        inputs = rows.inputs(structure.intervals)
        plain = [inputs[name] for name in kernels.plain_inputs(structure)]
        present = rows.runs[0]
        linear, run = problem.log_scale.take(present), present.searchsorted(rows.history)
        for i in range(0, len(working), batch):
            block = working[i : i + batch, None]
            log_scale = np.moveaxis(linear(block), -1, 0).take(run, axis=2)
            now, sums = log_scale[0], []
            if structure.stepped:
                now = (log_scale * inputs["current"]).sum(axis=0)
                reference = np.where(inputs["spent"] > 0, log_scale, now).min(axis=0)
                rate = kernels.rates()(log_scale.shape, log_scale - reference)[0]
                sums = [(inputs[name] * rate).sum(axis=0) for name in structure.durations]
                sums.append(reference)
            shapes = np.moveaxis(problem.design.log_shapes(block), -1, 0)
            (values,) = kernels.values(structure)(now.shape, now, *shapes, *sums, *plain)
            result[i : i + batch, j : j + size] = np.where(rows.weight > 0, values, 0.0)
    return result
