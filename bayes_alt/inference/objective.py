"""The log-likelihood of a batch of tests in centred coordinates, with exact derivatives."""

from functools import cache

import numpy as np

from bayes_alt._types import Floats, Ints
from bayes_alt.inference import kernels
from bayes_alt.model.observations import Observations
from bayes_alt.model.problem import Problem

type Derivatives = tuple[Floats, Floats, Floats]

# Elements in one call of a kernel: few enough to stay in the processor's cache.
BLOCK = 32_768


class _Piece:
    """Consecutive rows, with the linear map from centred to their local coordinates."""

    def __init__(self, problem: Problem, rows: Observations) -> None:
        present, self.first = rows.runs
        self.run = np.searchsorted(present, rows.history)
        inputs = rows.inputs(problem.structure.intervals)
        self.arrays = [*(inputs[name] for name in problem.structure.inputs), rows.weight]
        scale, shapes = problem.log_scale.take(present), problem.design.log_shapes
        steps = rows.histories.steps
        size = (steps + len(shapes.offset), len(problem.origin), len(present))
        # Axes: local coordinate, centred coordinate, history.
        self.jacobian = np.empty(size)
        self.jacobian[:steps] = (scale.weights @ problem.matrix).transpose(1, 2, 0)
        self.jacobian[steps:] = shapes.weights[:, :, None]
        self.offset = np.empty((size[0], 1, size[2]))
        self.offset[:steps, 0] = (scale.weights @ problem.origin + scale.offset).T
        self.offset[steps:, 0] = shapes.offset[:, None]
        self.back = self.jacobian.transpose(0, 2, 1)

    def of(self, tests: Ints) -> list[Floats]:
        """Return the data of these tests."""
        if len(tests) == 1 and len(self.arrays[-1]) == 1:
            return self.arrays
        return [array.take(tests, axis=-2, mode="clip") for array in self.arrays]


class LogLikelihood:
    """Evaluate a problem's log-likelihood, gradient and Hessian at a batch of points."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._kernel = kernels.derivatives(problem.structure)
        observations = problem.observations
        rows, self._steps = len(observations.history), observations.histories.steps
        size = max(BLOCK // self._steps, 1)
        parts = [observations]
        if rows > size:
            parts = [observations.rows(slice(i, i + size)) for i in range(0, rows, size)]
        self._pieces = [_Piece(problem, part) for part in parts]
        self._batch = max(size // rows, 1)
        self._kernel.expect(len(observations) * rows * self._steps)

    def __call__(self, centred: Floats, tests: Ints) -> Derivatives:
        """Return the value, gradient and Hessian for each point, on the test named beside it."""
        if len(tests) > self._batch:
            blocks = [slice(i, i + self._batch) for i in range(0, len(tests), self._batch)]
            parts = zip(*(self(centred[block], tests[block]) for block in blocks), strict=True)
            value, gradient, hessian = map(np.concatenate, parts)
            return value, gradient, hessian
        evaluate = self._stepped if self._steps > 1 else self._constant
        value, gradient, hessian = evaluate(self._pieces[0], centred, tests)
        for piece in self._pieces[1:]:
            more = evaluate(piece, centred, tests)
            value, gradient, hessian = value + more[0], gradient + more[1], hessian + more[2]
        return value, gradient, hessian

    def _constant(self, piece: _Piece, centred: Floats, tests: Ints) -> Derivatives:
        local = centred @ piece.jacobian + piece.offset
        shapes = [shape[:, :1] for shape in local[1:]]
        outputs = self._kernel(local[0].take(piece.run, axis=1), *shapes, *piece.of(tests))
        sums = np.array([np.add.reduceat(output, piece.first, axis=1) for output in outputs])
        gradient = (sums[1 : 1 + len(local)] @ piece.back).sum(axis=0)
        half = np.einsum("ijbh,jph->ibph", sums[_symmetric(len(local))], piece.jacobian)
        hessian = (half.reshape(len(local), -1, half.shape[-1]) @ piece.back).sum(axis=0)
        return sums[0].sum(axis=1), gradient, hessian.reshape(*centred.shape, -1)

    def _stepped(self, piece: _Piece, centred: Floats, tests: Ints) -> Derivatives:
        def by_row(local: Floats) -> list[Floats]:
            rows = local.take(piece.run, axis=2)
            return [rows[: self._steps], *rows[self._steps :]]

        def to_centred(parts: list[Floats]) -> Floats:
            sums = [np.add.reduceat(part, piece.first, axis=-1) for part in parts]
            return (np.concatenate([sums[0], *(s[None] for s in sums[1:])]) @ piece.back).sum(0)

        point, data = by_row(centred @ piece.jacobian + piece.offset), piece.of(tests)
        columns = []
        for k in range(centred.shape[1]):
            direction = by_row(piece.jacobian[:, [k] * len(tests)])
            value, *parts = self._kernel(*point, *direction, *data)
            columns.append(to_centred(parts[len(point) :]))
        return value.sum(axis=1), to_centred(parts[: len(point)]), np.stack(columns, axis=1)


@cache
def _symmetric(size: int) -> Ints:
    """Return where each entry of a row's Hessian stands among the kernel's outputs."""
    index = np.zeros((size, size), dtype=np.intp)
    upper = np.triu_indices(size)
    index[upper] = index.T[upper] = 1 + size + np.arange(len(upper[0]))
    return index


def unit_log_likelihood(problem: Problem, working: Floats) -> Floats:
    """Return the log-likelihood of one unit on each of a test's rows, for each working vector."""
    observations, structure = problem.observations, problem.structure
    inputs = observations.inputs(structure.intervals)
    batch = max(8 * BLOCK // (len(observations.history) * observations.histories.steps), 1)
    result = np.empty((len(working), len(observations.history)))
    for i in range(0, len(working), batch):
        block = working[i : i + batch, None]
        log_scale = np.moveaxis(problem.log_scale(block), -1, 0)[..., observations.history]
        shapes = np.moveaxis(problem.design.log_shapes(block), -1, 0)
        arrays = [log_scale if structure.stepped else log_scale[0], *shapes]
        arrays += [inputs[name] for name in structure.inputs]
        full = (np.broadcast_to(a, (*a.shape[:-2], *log_scale.shape[1:])) for a in arrays)
        (result[i : i + batch],) = kernels.values(structure)(*full)
    return np.where(observations.weight > 0, result, 0.0)
