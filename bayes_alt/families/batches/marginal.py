"""The likelihood with the batches' effects integrated out.

A batch's effect is ``batch_sd * z`` with z standard normal. Each batch gets nodes of its own over
the range where its integrand lies, and the trapezoid rule's step is halved until the sum settles.
With the nodes' posterior weights, the gradient is E[g] and the Hessian is E[H] + Cov[g].

An effect adds to every log scale. So it moves a row's local coordinates along the vector a, which
is 1 for the log scale and minus itself for each duration.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy import sparse

from bayes_alt._types import Derivatives, Floats, Ints
from bayes_alt.backend.derivatives import symmetric
from bayes_alt.families.regression.likelihood import kernels
from bayes_alt.families.regression.likelihood.blocks import Linearized, block_of, chain_rule
from bayes_alt.model.parameters import Role

if TYPE_CHECKING:
    from bayes_alt.families.batches.bound import BatchBound

# The integrand of a batch is followed until its log has fallen by this much.
DEPTH = 26.0
COARSE = 13
FINE = 41
MOST = 700
# The rule converges exponentially, so if half the nodes are this close, all are far closer.
SETTLED = 1e-4
# Points times rows in one evaluation.
ROWS_AT_ONCE = 4096


class Effects(NamedTuple):
    """What the data say of each batch's effect, at given parameters."""

    mean: Floats
    sd: Floats
    slope: Floats
    """The mean's derivatives in centred coordinates, shaped (batch, parameter)."""


class _Integral(NamedTuple):
    """Arrays are shaped ([output,] node, point, batch or row[, parameter])."""

    rows: Linearized
    z: Floats
    weights: Floats
    value: Floats
    outputs: Floats


class MarginalLikelihood:
    """The log-likelihood, gradient and Hessian in centred coordinates, at many points."""

    def __init__(self, bound: BatchBound) -> None:
        self._bound = bound
        self._structure = bound.structure
        rows = bound.observations.terms
        self._block = block_of(bound.structure, bound.centred_predictors, rows)
        self._batch = np.asarray(rows.batch)
        size = len(self._batch)
        self._members = sparse.csr_array(
            (np.ones(size), (self._batch, np.arange(size))), (bound.size, size)
        )
        self._is_sd = bound.parameters.having(Role.EFFECT_SD)
        self._linear = 1 + len(bound.structure.shapes)
        self._points = max(
            min(ROWS_AT_ONCE, 16 * ROWS_AT_ONCE // bound.predictors.nodes) // size, 1
        )

    def __call__(self, centred: Floats, replicates: Ints) -> Derivatives:
        """Evaluate each point on the replicate named beside it."""
        parts = [slice(i, i + self._points) for i in range(0, len(replicates), self._points)]
        with np.errstate(all="ignore"):
            results = zip(
                *(self._derivatives(centred[p], replicates[p]) for p in parts), strict=True
            )
        value, gradient, hessian = map(np.concatenate, results)
        return value, gradient, hessian

    def effects(self, centred: Floats) -> Effects:
        """Return the batches' effects in the first replicate."""
        with np.errstate(all="ignore"):
            integral = self._integrate(centred[None], np.zeros(1, dtype=np.intp))
            scores = self._scores(integral)[:, 0]
        sd = self._sd(centred[None]).item()
        z = integral.z[:, 0]
        weights = integral.weights[:, 0]
        mean = (weights * z).sum(axis=0)
        slope = (
            sd * np.einsum("nb,nbp->bp", weights * (z - mean), scores) + mean[:, None] * self._is_sd
        )
        return Effects(sd * mean, abs(sd) * np.sqrt((weights * (z - mean) ** 2).sum(axis=0)), slope)

    def _sd(self, points: Floats) -> Floats:
        return self._bound.centred_predictors.batch_sd(points[:, None])[..., 0]

    def _by_batch(self, values: Floats) -> Floats:
        flat = values.reshape(-1, values.shape[-1])
        return (self._members @ flat.T).T.reshape(*values.shape[:-1], -1)

    def _at(self, rows: Linearized, effects: Floats, derivatives: bool) -> Floats:
        """Run a kernel at effects shaped (node, point, batch)."""
        shift = effects[..., self._batch]
        shape = (shift.shape[0] * shift.shape[1], shift.shape[2])
        names = self._structure.arguments
        arguments = [
            (argument + shift).reshape(shape)
            if name in ("log_scale", "reference")
            else argument
            if len(argument) == 1
            else np.tile(argument, (len(shift), 1))
            for name, argument in zip([*names, "weight"], rows.arguments, strict=True)
        ]
        if derivatives:
            outputs = kernels.derivatives(self._structure)(shape, *arguments)
        else:
            outputs = kernels.weighted_values(self._structure)(shape, *arguments)
        return outputs.reshape(-1, *shift.shape)

    def _integrate(self, points: Floats, replicates: Ints) -> _Integral:
        rows = self._block.linearize(points, replicates)
        sd = self._sd(points)
        low, high = np.array([-9.0, 9.0])[:, None, None] + np.zeros((len(points), self._bound.size))
        for _ in range(40):
            z = np.linspace(low, high, COARSE)
            heights = self._by_batch(self._at(rows, sd * z, False)[0]) - z * z / 2
            heights = np.nan_to_num(heights, nan=-1e300)
            width = high - low
            cut = heights[[0, -1]] > heights.max(axis=0) - DEPTH
            low, high = zoom(np, z, heights)
            # Where the integrand is still high at an end, the range grows until it is not.
            low, high = low - cut[0] * width * (width < 1e3), high + cut[1] * width * (width < 1e3)
            if not ((cut.any(axis=0) & (width < 1e3)) | (high - low < 0.6 * width)).any():
                break
        size = FINE
        while True:
            z = np.linspace(low, high, size)
            outputs = self._at(rows, sd * z, True)
            heights = self._by_batch(outputs[0]) - z * z / 2
            top = heights.max(axis=0)
            weights = np.exp(heights - top)
            total = weights.sum(axis=0)
            if (
                size > MOST
                or not (np.abs(2 * weights[::2].sum(axis=0) / total - 1) > SETTLED).any()
            ):
                break
            size = 2 * size - 1
        value = top + np.log(total * (z[1] - z[0]) / np.sqrt(2 * np.pi))
        # Where a node has no weight, its derivatives may have overflowed.
        outputs = np.where(weights[..., self._batch] > 1e-30, outputs, 0.0)
        return _Integral(rows, z, weights / total, value, outputs)

    def _direction(self, rows: Linearized) -> Floats:
        """Return a, shaped (z, point, row)."""
        a = np.zeros((len(self._structure.local), *rows.arguments[0].shape))
        a[0] = 1.0
        for k in range(self._linear, len(a)):
            a[k] = -rows.arguments[k]
        return a

    def _scores(self, integral: _Integral) -> Floats:
        """Return each batch's gradient at each node."""
        a = self._direction(integral.rows)
        local = integral.outputs[1 : 1 + len(a)]
        by_row = sum(g[:, :, None] * integral.rows.jacobian[:, :, k] for k, g in enumerate(local))
        scores = self._by_batch(np.asarray(by_row)).swapaxes(2, 3)
        along = self._by_batch((local * a[:, None]).sum(axis=0))
        return scores + (integral.z * along)[..., None] * self._is_sd

    def _derivatives(self, points: Floats, replicates: Ints) -> Derivatives:
        integral = rows, z, weights, value, outputs = self._integrate(points, replicates)
        counts = self._bound.observations.batch_weight
        counts = np.ones(value.shape) if counts is None else counts[replicates]
        scores = self._scores(integral)
        mean = (weights[..., None] * scores).sum(axis=0)
        centred = ((scores - mean) * np.sqrt(weights * counts)[..., None]).swapaxes(0, 1)
        centred = centred.reshape(len(points), z[:, 0].size, points.shape[1])

        # The outputs' expectations, by themselves and times z and its square.
        moments = [
            np.einsum("onpr,npr->opr", outputs, (weights * counts * z**k)[..., self._batch])
            for k in range(3)
        ]
        hessian = (
            chain_rule(moments[0], rows.jacobian)[2]
            + rows.curvature(moments[0])
            + centred.mT @ centred
        )
        a = self._direction(rows)
        first, second = (np.einsum("ijpr,jpr->ipr", m[symmetric(len(a))], a) for m in moments[1:])
        for moved, m in zip((first, second), moments[1:], strict=True):
            moved[self._linear :] -= m[1 + self._linear : 1 + len(a)]
        cross = (rows.jacobian * first.swapaxes(0, 1)[:, None]).sum(axis=(2, 3))[
            ..., None
        ] * self._is_sd
        in_sd = (second * a).sum(axis=(0, 2))[:, None, None] * np.outer(self._is_sd, self._is_sd)
        return (
            np.vecdot(value, counts),
            (mean * counts[..., None]).sum(axis=1),
            hessian + cross + cross.mT + in_sd,
        )


def zoom(xp: Any, grid: Any, heights: Any) -> tuple[Any, Any]:
    """Return the range in which a function is within `DEPTH` of its top, from an even grid.

    The grid is on the first axis. `xp` is ``numpy`` or ``pytensor.tensor``.
    """
    within = heights >= heights.max(axis=0) - DEPTH
    step = grid[1] - grid[0]
    low = xp.where(within, grid, grid[-1]).min(axis=0) - step
    return low, xp.where(within, grid, grid[0]).max(axis=0) + step
