"""Find the highest maximum of a likelihood that may have several, and the others near it.

Given the slopes of the stresses that change with age, each unit's exposure is known, and what is
left is a concave problem. So the likelihood is profiled over the whole plausible range of those
slopes, and a search starts from each peak of that profile.
"""

from dataclasses import replace
from functools import cache

import numpy as np

from bayes_alt._types import Bools, Floats, Ints
from bayes_alt.inference.blocks import Derivatives
from bayes_alt.inference.geometry import geometry_of
from bayes_alt.inference.mle import SHALLOW, Estimates, climb, maximize_likelihood
from bayes_alt.inference.newton import TIE, OptimizeResult, Stop, maximize
from bayes_alt.inference.objective import LogLikelihood, log_likelihood_of
from bayes_alt.inference.starts import Starts
from bayes_alt.model.batches import BatchBound
from bayes_alt.model.bound import BoundModel
from bayes_alt.model.parameters import Role
from bayes_alt.model.system import SystemBound

# A maximum whose deviance is above this lies outside even a 99.99% interval.
MAX_DEVIANCE = 15.0
MAX_OTHERS = 2
# Slopes run to sinh of this, in log life per standard deviation of the stress: about 12.
REACH = 3.2
POINTS_FOR_ONE_SLOPE = 41
POINTS_FOR_EACH_SLOPE = 80
MAX_PEAKS = 6
# The profile only proposes starts, so a long table is thinned to so many rows times nodes.
MAX_WORK = 50_000
# Two ends of a search are one maximum if they are within this many standard errors.
SAME = 0.1
# Past this many failures, the other starts have nothing to add to a well-curved maximum.
MANY_FAILURES = 30


def find_maxima(bound: BoundModel) -> Estimates:
    """Return each replicate's highest maximum, with any `others` that an interval could reach."""
    if isinstance(bound, SystemBound):
        return Estimates.joined(bound, [find_maxima(part) for part in bound.parts])
    first = maximize_likelihood(bound)
    starts, replicates = _starts(bound, first)
    if not len(replicates):
        return first
    objective = log_likelihood_of(bound)
    ends = climb(bound, lambda points, i: objective(points, replicates[i]), [starts], replicates)
    best = first.search
    for i in np.argsort(ends.height):
        if ends.height[i] > best.height[replicates[i]] + TIE / 10:
            best.put(replicates[[i]], ends.take(np.array([i])))
    others = _others(best, ends, replicates, bound.unreached[replicates])
    return Estimates.at(bound, best)._replace(others=tuple(Estimates.at(bound, x) for x in others))


def _starts(bound: BoundModel, first: Estimates) -> tuple[Floats, Ints]:
    """Return more points to climb from, and the replicate of each."""
    is_single = len(bound.observations) == 1
    is_doubtful = is_single and _is_doubtful(bound, first)
    points, replicates = [np.empty((0, len(bound.origin)))], [np.empty(0, dtype=np.intp)]
    varying = _slopes_over_age(bound)
    if varying.any() and (is_doubtful or not _has_one_staircase(bound)):
        peaks, of_peaks = _peaks_over_slopes(bound, varying)
        points += [peaks, first.search.point]
        replicates += [of_peaks, np.arange(len(bound.observations))]
    elif is_doubtful:
        starts = Starts(bound)
        points += [*starts.first(), *starts.further(), first.search.point]
        replicates += [np.zeros(len(points) - 1, dtype=np.intp)]
    return np.concatenate(points), np.concatenate(replicates)


def _is_doubtful(bound: BoundModel, first: Estimates) -> bool:
    """Tell whether a test's likelihood need not be concave, and its failures say little."""
    structure, rows = bound.structure, bound.observations
    has_form = bound.parameters.having(Role.FORM).any()
    if not (structure.stepped or structure.varying_shape or has_form or rows.entry is not None):
        return False
    if not bound.failures.any() or len(rows.history) * bound.predictors.nodes > MAX_WORK:
        return False
    timed = (rows.weight * (rows.lower == rows.upper)).sum()
    is_shallow = (first.search.curvature < SHALLOW).sum() > bound.unreached.sum()
    return bool(timed <= MANY_FAILURES or is_shallow or not first.search.found[0])


def _slopes_over_age(bound: BoundModel) -> Bools:
    """Mark the slopes of the stresses that change during some unit's life."""
    is_slope = bound.parameters.having(Role.SLOPE)
    if not bound.structure.stepped or not bound.failures.any():
        return np.zeros_like(is_slope)
    weights = bound.predictors.log_scale.weights
    changes = (weights != weights[:, :1]).any(axis=(0, 1))
    return is_slope & (changes | bool(bound.observations.histories.ramps))


def _has_one_staircase(bound: BoundModel) -> bool:
    """Tell whether all units followed one series of steps, along which no stress turns back."""
    if bound.structure.nodes or len(bound.observations.histories) > 1:
        return False
    changes = np.diff(bound.predictors.log_scale.weights[0], axis=0)
    return bool(((changes >= 0).all(axis=0) | (changes <= 0).all(axis=0)).all())


def _peaks_over_slopes(bound: BoundModel, varying: Bools) -> tuple[Floats, Ints]:
    """Return points at and beside the peaks of the profile, and the replicate of each."""
    plain = _simplified(bound)
    size, count = len(plain.origin), len(plain.observations)
    grid, neighbours = _grid(int(varying.sum()))
    profile = _profile(plain, varying[:size], grid)
    heights = profile.value.reshape(len(grid), count)
    is_peak = (heights[:, None] >= heights[neighbours]).all(axis=1) & np.isfinite(heights)
    rank = np.argsort(np.argsort(-np.where(is_peak, heights, -np.inf), axis=0), axis=0)
    chosen = is_peak & (rank < MAX_PEAKS)
    if grid.shape[1] == 1:  # Two peaks may lie within one step of the grid.
        chosen |= chosen[neighbours].any(axis=1)
    points, replicates = profile.point[chosen.ravel()], chosen.nonzero()[1]
    vectors = np.zeros((len(points), len(bound.origin)))
    vectors[:, :size] = plain.unconstrained(points)
    return bound.centred(vectors), replicates


def _simplified(bound: BoundModel) -> BoundModel:
    """Leave out any batches, and thin the rows of a long test."""
    plain = bound.median if isinstance(bound, BatchBound) else bound
    rows = plain.observations
    stride = len(rows.history) * plain.predictors.nodes // MAX_WORK
    if stride < 2 or len(rows) > 1:
        return plain
    # The few rows that stand for many units must stay.
    is_heavy = rows.count[0] >= stride
    kept = is_heavy | (np.arange(len(rows.history)) % stride == 0)
    rows = replace(rows, count=np.where(is_heavy, rows.count, rows.count * stride))
    return BoundModel(plain.regression, rows.rows(kept))


@cache
def _grid(slopes: int) -> tuple[Floats, Ints]:
    """Return values of the centred slopes, and each point's nearest neighbours."""
    if slopes == 1:
        cube = np.linspace(-1, 1, POINTS_FOR_ONE_SLOPE)[:, None]
    else:
        from scipy.stats import qmc

        points = POINTS_FOR_EACH_SLOPE * min(slopes, 5)
        cube = 2 * qmc.Halton(slopes, scramble=False).random(points) - 1
    distances = np.linalg.norm(cube[:, None] - cube, axis=-1)
    return np.sinh(REACH * cube), np.argsort(distances, axis=1)[:, 1 : 1 + 2 * slopes]


def _profile(bound: BoundModel, pinned: Bools, grid: Floats) -> OptimizeResult:
    """Maximise over the other parameters, for each point of the grid and each replicate."""
    count, loglik, free = len(bound.observations), LogLikelihood(bound), ~pinned
    moves = np.zeros((len(grid), len(pinned)))
    moves[:, pinned] = grid
    starts = Starts(bound)
    points = np.concatenate([starts.given_slopes(move) for move in moves])
    replicates = np.arange(len(points)) % count

    def objective(point: Floats, i: Ints) -> Derivatives:
        value, gradient, hessian = loglik(point, replicates[i])
        return value, gradient * free, hessian * np.outer(free, free)

    geometry = geometry_of(bound)
    geometry = replace(geometry, is_location=geometry.is_location & free, exposure=None)
    return maximize(objective, [points], geometry, pinned | bound.unreached[replicates])


def _others(
    best: OptimizeResult, ends: OptimizeResult, replicates: Ints, unreached: Bools
) -> list[OptimizeResult]:
    """Return the second highest maxima, and then the third. A replicate with none has no height."""
    deviance = 2 * (best.value[replicates] - ends.value)
    is_open = ends.found & best.found[replicates] & (deviance < MAX_DEVIANCE)
    found = [best]
    for _ in range(MAX_OTHERS):
        is_open &= ~_is_same(found[-1].take(replicates), ends, unreached)
        if not is_open.any():
            break
        other = best.take(np.arange(len(best.value)))
        other.value[:], other.stop[:] = -np.inf, Stop.NOT_FINITE
        for i in np.flatnonzero(is_open)[np.argsort(ends.value[is_open])]:
            other.put(replicates[[i]], ends.take(np.array([i])))
        found.append(other)
    return found[1:]


def _is_same(known: OptimizeResult, ends: OptimizeResult, unreached: Bools) -> Bools:
    errors = np.linalg.norm(known.cov_factor, axis=2)
    is_near = np.abs(known.point - ends.point) <= SAME * errors
    return (is_near | unreached).all(axis=1)
