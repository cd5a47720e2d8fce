"""Profile-likelihood limits for any smooth function of the parameters.

Holding a function at a value is a constrained problem. Instead, a spring pulls the function
towards an anchor while the likelihood pulls it back. Wherever the two balance is a point on the
profile, and the spring's tension is the profile's slope there. So the ordinary Newton search does
the work, and a root finder moves the anchor until the likelihood has dropped far enough.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from bayes_alt._types import Floats, Ints
from bayes_alt.inference.mle import Estimates
from bayes_alt.inference.newton import Peaks, maximize
from bayes_alt.inference.objective import Derivatives
from bayes_alt.inference.starts import Starts

type Function = Callable[[Floats, Ints], Floats]
"""Maps working vectors (..., limit, parameter) to values, for the limits named."""

# The variance of the spring, in squared standard errors of the function.
SLACK = 0.1
# A side still open this many standard errors away never closes.
FARTHEST = 1e4
# Nor does one that takes a log shape this far, where its derivatives are about to overflow.
MAX_LOG_SHAPE = 300.0
# From this close to the wanted root deviance, one more linear step is exact to about its square.
CLOSE = 1e-3
MAX_ROUNDS = 60
# With more parameters, the function's own curvature costs more than the steps that it saves.
MAX_CURVED = 12


def profile_limits(estimates: Estimates, function: Function, tests: Ints, z: Floats) -> Floats:
    """Return the function's values at which the signed root deviance is `z`.

    Each entry of `tests` and `z` is one limit. The function must vary at the estimate. A side
    that never closes is infinite.
    """
    spring = _Spring(estimates, function, tests, np.sign(z))
    target = np.abs(z)
    point = estimates.peaks.point[tests]
    start = point + target[:, None] * spring.direction
    anchor = target * (1 + SLACK)
    inside, outside = np.zeros(len(z)), np.full(len(z), np.inf)
    limit = np.full(len(z), np.inf)
    live = np.arange(len(z))
    for _ in range(MAX_ROUNDS):
        peaks = spring.balance(start, anchor, live)
        reached = spring.stretch(peaks.point, live)
        with np.errstate(all="ignore"):
            tension = (anchor[live] - reached) / SLACK
            drop = estimates.peaks.value[tests[live]] - peaks.value - SLACK * tension**2 / 2
            root = np.sqrt(2 * np.maximum(drop, 0.0))
            gap = np.where(np.isfinite(root), target[live] - root, -np.inf)
            rate = tension / root
            closed = np.abs(gap) < CLOSE * np.minimum(rate, 1.0)
            # Should the search end between two rounds, the outer one errs on the wide side.
            outer = np.where(np.isfinite(reached), reached, anchor[live])
            limit[live] = np.where(
                closed, reached + gap / rate, np.where(gap < 0, outer, limit[live])
            )
            inside[live] = low = np.where(gap > 0, anchor[live], inside[live])
            outside[live] = high = np.where(gap > 0, outside[live], anchor[live])
            step = np.fmin(anchor[live] + gap * (1 / rate + SLACK * rate), 3 * anchor[live])
            fallback = np.minimum((low + high) / 2, 3 * anchor[live])
        point[live] = np.where(gap[:, None] > -1, peaks.point, point[live])
        shapes = np.abs(peaks.point[:, estimates.problem.design.is_shape])
        # Near the estimate, a shape can also get there by sliding along a ridge.
        escaped = (shapes > MAX_LOG_SHAPE).any(axis=1) & (anchor[live] > 10 * target[live])
        limit[live[escaped]] = np.inf
        anchor[live] = np.where((low < step) & (step < high), step, fallback)
        live = live[~closed & ~escaped & (low < FARTHEST) & (high - low > 1e-7 * low)]
        if not len(live):
            break
        start = point[live]
    return spring.estimate + spring.se * limit


class _Spring:
    """The likelihood less a penalty on the function's distance from an anchor.

    Distances count standard errors from the estimate, towards the limit.
    """

    def __init__(self, estimates: Estimates, function: Function, tests: Ints, sign: Floats) -> None:
        self._estimates, self._function, self._tests = estimates, function, tests
        root = estimates.peaks.root[tests]
        self._step = 1e-4 * np.minimum(np.linalg.norm(root, axis=2), 1.0)
        everything = np.arange(len(tests))
        self.estimate, gradient, _ = self._expand(estimates.peaks.point[tests], everything)
        along = np.einsum("np,npk->nk", gradient, root)
        self.se = sign * np.linalg.norm(along, axis=1)
        self.direction = np.einsum("npk,nk->np", root, along) / self.se[:, None]
        # Where the likelihood can have several peaks, so can each point of the profile.
        design = estimates.problem.design
        bends = (design.is_shape & (design.spread == 0)).any()
        self._others = [s[tests] for s in Starts(estimates.problem).first()] if bends else []

    def stretch(self, point: Floats, limits: Ints) -> Floats:
        """Return the function's distance from its estimate."""
        value = self._function(self._estimates.problem.working(point), limits)
        return (value - self.estimate[limits]) / self.se[limits]

    def balance(self, start: Floats, anchor: Floats, limits: Ints) -> Peaks:
        """Maximise the penalised likelihood for these limits."""
        starts = [start, *(other[limits] for other in self._others)]
        each = np.tile(limits, len(starts))

        def objective(point: Floats, rows: Ints) -> Derivatives:
            which = each[rows]
            value, gradient, hessian = self._estimates.objective(point, self._tests[which])
            level, slope, bend = self._expand(point, which)
            se = self.se[which]
            tension = (anchor[which] - (level - self.estimate[which]) / se) / SLACK
            slope, bend = slope / se[:, None], bend * (tension / se)[:, None, None]
            return (
                value - SLACK * tension**2 / 2,
                gradient + tension[:, None] * slope,
                hessian + bend - slope[:, :, None] * slope[:, None] / SLACK,
            )

        pinned = self._estimates.pinned(self._tests[each])
        peaks = maximize(objective, np.concatenate(starts), self._estimates.geometry, pinned)
        best = peaks.value.reshape(len(starts), -1).argmax(axis=0)
        return peaks.take(best * len(limits) + np.arange(len(limits)))

    def _expand(self, point: Floats, limits: Ints) -> Derivatives:
        """Return the function with its derivatives, by central differences."""
        size, step = point.shape[1], self._step[limits]
        moves = point + _stencil(size)[:, None] * step
        values = self._function(self._estimates.problem.working(moves), limits).T
        level, up, down = values[:, 0], values[:, 1 : size + 1], values[:, size + 1 : 2 * size + 1]
        bend = np.zeros((len(point), size, size))
        if size <= MAX_CURVED:
            i, j = np.triu_indices(size)
            pairs = values[:, 2 * size + 1 :] - up[:, i] - up[:, j] + level[:, None]
            bend[:, i, j] = bend[:, j, i] = pairs / (step[:, i] * step[:, j])
        return level, (up - down) / (2 * step), bend


@cache
def _stencil(size: int) -> Floats:
    axes = np.eye(size)
    i, j = np.triu_indices(size if size <= MAX_CURVED else 0)
    return np.concatenate([np.zeros((1, size)), axes, -axes, axes[i] + axes[j]])
