"""Profile-likelihood limits for any smooth function of the parameters.

Holding a function g at a value is a constrained problem. Instead, the ordinary Newton search
maximises ``loglik - (a - g)^2 / (2 v)`` for an anchor a: a quadratic penalty (Nocedal and Wright,
chapter 17). Its maximum lies on the profile, whatever value g has there, and the Lagrange
multiplier ``m = (a - g) / v`` is the rate at which the profile falls.

The root deviance ``r = sqrt(2 * fall)`` then has ``dr/dg = m / r``. If r is locally linear in g,
``da/dr = r / m + v m / r``. Newton steps in a, kept within a bracket, bring r to the wanted value.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from bayes_alt._types import Derivatives, Floats, Ints
from bayes_alt.inference.search.mle import Estimates, climb
from bayes_alt.inference.search.newton import OptimizeResult
from bayes_alt.inference.search.starts import profile_starts
from bayes_alt.model.interfaces.bound import BoundModel
from bayes_alt.model.parameters import SHAPES, Role

type Function = Callable[[Floats, Ints], Floats]
"""Maps unconstrained vectors (..., limit, parameter) to values, for the limits named."""

# The penalty's v, in squared standard errors of the function.
VARIANCE = 0.1
# A side still open this many standard errors away never closes.
FARTHEST = 1e4
# Nor does one that takes a log shape this far, where its derivatives are about to overflow.
MAX_LOG_SHAPE = 300.0
# Nor does one at which log life has a spread with this log.
MAX_LOG_SPREAD = 5.0
# From this close to the wanted root deviance, one more linear step is exact to about its square.
CLOSE = 1e-3
MAX_ROUNDS = 60
# A lower maximum counts if this much of the deviance is left at it.
MIN_SPARE = 1e-4
# With more parameters, the function's own curvature costs more than the steps that it saves.
MAX_CURVED = 12


def profile_limits(
    estimates: Estimates, function: Function, replicates: Ints, z: Floats
) -> tuple[Floats, Floats]:
    """Return the function's values at which the signed root deviance is `z`, and the points there.

    Each entry of `replicates` and `z` is one limit. The function must vary at the estimate. A side
    that never closes is infinite. A limit is the outermost of those around each maximum.
    """
    limits, points = _limits_around(estimates, function, replicates, z)
    for other in estimates.others:
        spare = z**2 - 2 * (estimates.search.value - other.search.value)[replicates]
        rows = np.flatnonzero((spare > MIN_SPARE) & np.isfinite(limits))
        if not len(rows):
            continue
        own_z = np.sign(z[rows]) * np.sqrt(spare[rows])
        found, at = _limits_around(other, among(function, rows), replicates[rows], own_z)
        is_beyond = np.sign(own_z) * (found - limits[rows]) > 0
        limits[rows[is_beyond]], points[rows[is_beyond]] = found[is_beyond], at[is_beyond]
    return limits, points


def among(function: Function, rows: Ints) -> Function:
    """Renumber a function's rows."""
    return lambda unconstrained, i: function(unconstrained, rows[i])


def _limits_around(
    estimates: Estimates, function: Function, replicates: Ints, z: Floats
) -> tuple[Floats, Floats]:
    """Do the work of `profile_limits` for one maximum."""
    profile = _Profile(estimates, function, replicates, np.sign(z))
    target = np.abs(z)
    is_shape = estimates.bound.parameters.having(*SHAPES, Role.OTHER)
    point = estimates.search.point[replicates]
    start = point + target[:, None] * profile.direction
    anchor = target * (1 + VARIANCE)
    inside, outside = np.zeros(len(z)), np.full(len(z), np.inf)
    limit = np.full(len(z), np.inf)
    live = np.arange(len(z))
    for _ in range(MAX_ROUNDS):
        starts = [start, *(other[live] for other in profile.others)]
        search = profile.maximize(starts, anchor, live)
        tried = anchor[live]
        with np.errstate(all="ignore"):
            reached, root_deviance, slope = profile.read(search, tried, live)
            gap = np.where(np.isfinite(root_deviance), target[live] - root_deviance, -np.inf)
            closed = np.abs(gap) < CLOSE * np.minimum(slope, 1.0)
            # Should the search end between two rounds, the outer one errs on the wide side.
            outer = np.where(gap < 0, np.where(np.isfinite(reached), reached, tried), limit[live])
            limit[live] = np.where(closed, reached + gap / slope, outer)

            inside[live] = low = np.where(gap > 0, tried, inside[live])
            outside[live] = high = np.where(gap > 0, outside[live], tried)
            newton = np.fmin(tried + gap * (1 / slope + VARIANCE * slope), 3 * tried)
            bisection = np.minimum((low + high) / 2, 3 * tried)
        anchor[live] = np.where((low < newton) & (newton < high), newton, bisection)
        point[live] = np.where(gap[:, None] > -1, search.point, point[live])

        # Near the estimate, a shape can also get that far by sliding along a ridge.
        extreme = (np.abs(search.point[:, is_shape]) > MAX_LOG_SHAPE).any(axis=1)
        escaped = extreme & (tried > 10 * target[live])
        limit[live[escaped]] = np.inf
        live = live[~closed & ~escaped & (low < FARTHEST) & (high - low > 1e-7 * low)]
        if not len(live):
            break
        start = point[live]
    # A search that has followed a plateau this far ends by rounding error, not at a limit.
    spread = estimates.bound.parameters.spread
    limit[
        (point @ spread > MAX_LOG_SPREAD)
        & (point @ spread > estimates.search.point[replicates] @ spread + 1)
    ] = np.inf
    return profile.origin + profile.se * limit, estimates.bound.unconstrained(point)


class PenalizedLikelihood:
    """The penalised log-likelihood, for problems that each have a replicate and a function.

    g counts standard errors `se` from `origin`. Each problem's function is expanded by central
    differences of its own `step`.
    """

    origin: Floats
    se: Floats

    def __init__(
        self, bound: BoundModel, function: Function, replicates: Ints, step: Floats, variance: float
    ) -> None:
        self.bound = bound
        self._function = function
        self._replicates = replicates
        self._loglik = bound.objective()
        self._step = step
        self._variance = variance

    def maximize(self, starts: list[Floats], anchor: Floats, problems: Ints) -> OptimizeResult:
        """Maximise for these problems."""

        def objective(point: Floats, index: Ints) -> Derivatives:
            which = problems[index]
            v = self._variance
            value, gradient, hessian = self._loglik(point, self._replicates[which])
            level, first, second = self.expand(point, which)
            se = self.se[which]
            multiplier = (anchor[which] - (level - self.origin[which]) / se) / v
            first = first / se[:, None]
            second = second * (multiplier / se)[:, None, None]
            return (
                value - v * multiplier**2 / 2,
                gradient + multiplier[:, None] * first,
                hessian + second - first[:, :, None] * first[:, None] / v,
            )

        return climb(self.bound, objective, starts, self._replicates[problems])

    def reached(self, search: OptimizeResult, problems: Ints) -> Floats:
        """Return g at the ends of a search."""
        value = self._function(self.bound.unconstrained(search.point), problems)
        return (value - self.origin[problems]) / self.se[problems]

    def expand(self, point: Floats, problems: Ints) -> Derivatives:
        """Return the function with its derivatives."""
        size = point.shape[1]
        step = self._step[problems]
        moves = point + _stencil(size)[:, None] * step
        values = self._function(self.bound.unconstrained(moves), problems).T
        level = values[:, 0]
        up = values[:, 1 : size + 1]
        down = values[:, size + 1 : 2 * size + 1]
        second = np.zeros((len(point), size, size))
        if size <= MAX_CURVED:
            i, j = _pairs(size)
            pairs = values[:, 2 * size + 1 :] - up[:, i] - up[:, j] + level[:, None]
            second[:, i, j] = second[:, j, i] = pairs / (step[:, i] * step[:, j])
        return level, (up - down) / (2 * step), second


class _Profile(PenalizedLikelihood):
    """Counts g from the estimate, towards a limit."""

    def __init__(
        self, estimates: Estimates, function: Function, replicates: Ints, sign: Floats
    ) -> None:
        bound = estimates.bound
        best = estimates.search.take(replicates)
        self._highest = best.value
        factor = best.cov_factor
        step = 1e-4 * np.minimum(np.linalg.norm(factor, axis=2), 1.0)
        super().__init__(bound, function, replicates, step, VARIANCE)
        self.origin, gradient, _ = self.expand(best.point, np.arange(len(replicates)))
        along = np.einsum("np,npk->nk", gradient, factor)
        self.se = sign * np.linalg.norm(along, axis=1)
        self.direction = np.einsum("npk,nk->np", factor, along) / self.se[:, None]
        # Where the likelihood can have several maxima, so can each point of the profile.
        several = bound.parameters.having(Role.FORM).any()
        self.others = [s[replicates] for s in profile_starts(bound)] if several else []

    def read(self, search: OptimizeResult, anchor: Floats, limits: Ints) -> tuple[Floats, ...]:
        """Return g, r and dr/dg at the ends of a search."""
        reached = self.reached(search, limits)
        multiplier = (anchor - reached) / VARIANCE
        fall = self._highest[limits] - search.value - VARIANCE * multiplier**2 / 2
        root_deviance = np.sqrt(2 * np.maximum(fall, 0.0))
        return reached, root_deviance, multiplier / root_deviance


@cache
def _pairs(size: int) -> tuple[Ints, ...]:
    return np.triu_indices(size if size <= MAX_CURVED else 0)


@cache
def _stencil(size: int) -> Floats:
    axes = np.eye(size)
    i, j = _pairs(size)
    return np.concatenate([np.zeros((1, size)), axes, -axes, axes[i] + axes[j]])


def effect_sd_limits(estimates: Estimates, replicates: Ints, z: Floats) -> Floats:
    """Do as `profile_limits` for an effect's deviation, whose lower limit may be 0."""
    from scipy.optimize.elementwise import bracket_root, find_root

    bound = estimates.bound
    loglik = estimates.bound.objective()
    best = estimates.search.take(replicates)
    free = ~bound.parameters.having(Role.EFFECT_SD)

    def excess(distance: Floats, limit: Ints) -> Floats:
        """Rise with the distance from the estimate, to above 0 beyond the limit."""
        shape = distance.shape
        distance, limit = (a.ravel() for a in np.broadcast_arrays(distance, limit))
        sd = np.abs(best.point[limit, -1] + np.sign(z[limit]) * distance)[:, None]

        def objective(point: Floats, i: Ints) -> Derivatives:
            value, gradient, hessian = loglik(np.where(free, point, sd[i]), replicates[limit[i]])
            return value, gradient * free, hessian * np.outer(free, free) - np.diag(~free)

        fall = (
            best.value[limit]
            - climb(bound, objective, [best.point[limit]], replicates[limit]).value
        )
        return (np.sqrt(2 * fall.clip(0, 1e6)) - np.abs(z[limit])).reshape(shape)

    every = np.arange(len(z))
    estimate = best.point[:, -1]
    far = estimate.copy()
    upper = every[z > 0]
    if len(upper):
        guess = estimate[upper] + np.exp(best.point[upper] @ bound.parameters.spread)
        far[upper] = bracket_root(excess, 0.0, guess, xmin=0.0, args=(upper,), maxiter=10).bracket[
            1
        ]
    found = find_root(
        excess, (0 * far, far), args=(every,), tolerances={"xrtol": 1e-6, "fatol": 1e-6}
    )
    return np.where(found.success, estimate + np.sign(z) * found.x, np.where(z > 0, np.inf, 0.0))
