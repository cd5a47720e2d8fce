"""Propose starts for the other maxima that a regression's likelihood may have.

Given the slopes of the stresses that change with age, each unit's exposure is known, and what is
left is a concave problem. So the likelihood is profiled over the whole plausible range of those
slopes, and a search starts from each peak of that profile.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from bayes_alt._types import Bools, Derivatives, Floats, Ints
from bayes_alt.families.regression.likelihood.objective import LogLikelihood
from bayes_alt.families.regression.search.starts import RegressionStarts
from bayes_alt.inference.search.geometry import geometry_of
from bayes_alt.inference.search.mle import Estimates
from bayes_alt.inference.search.newton import OptimizeResult, maximize
from bayes_alt.model.parameters import Role

if TYPE_CHECKING:
    from bayes_alt.families.regression.bound import RegressionBound

# Slopes run to sinh of this, in log life per standard deviation of the stress: about 12.
REACH = 3.2
POINTS_FOR_ONE_SLOPE = 41
POINTS_FOR_EACH_SLOPE = 80
MAX_PEAKS = 6
# The profile only proposes starts, so a long table is thinned to so many rows times nodes.
MAX_WORK = 50_000
# Past this many failures, the starts that any doubtful search tries are enough.
MANY_FAILURES = 30


def rival_starts(bound: RegressionBound, first: Estimates) -> tuple[Floats, Ints]:
    """Return more points to climb from, and the replicate of each."""
    is_single = len(bound.observations) == 1
    is_doubtful = is_single and _is_doubtful(bound, first)
    points = [np.empty((0, len(bound.origin)))]
    replicates = [np.empty(0, dtype=np.intp)]
    varying = _slopes_over_age(bound)
    if varying.any() and (is_doubtful or not _has_one_staircase(bound)):
        peaks, of_peaks = _peaks_over_slopes(bound, varying)
        points += [peaks, first.search.point]
        replicates += [of_peaks, np.arange(len(bound.observations))]
    elif is_doubtful:
        starts = RegressionStarts(bound)
        points += [*starts.first(), *starts.further(), first.search.point]
        replicates += [np.zeros(len(points) - 1, dtype=np.intp)]
    if is_single and bound.structure.curve and bound.failures.any():
        moves = RegressionStarts(_simplified(bound)).along_curve()
        points.append(_from_simplified(bound, np.concatenate(moves)) if moves else points[0])
        replicates.append(np.zeros(len(moves), dtype=np.intp))
    return np.concatenate(points), np.concatenate(replicates)


def _is_doubtful(bound: RegressionBound, first: Estimates) -> bool:
    """Tell whether a test's likelihood need not be concave, and its failures say little."""
    structure = bound.structure
    rows = bound.observations
    has_form = bound.parameters.having(Role.FORM).any()
    if not (structure.stepped or structure.varying_shape or has_form or rows.entry is not None):
        return False
    if not bound.failures.any() or len(rows.history) * bound.predictors.nodes > MAX_WORK:
        return False
    timed = (rows.weight * (rows.lower == rows.upper)).sum()
    return bool(timed <= MANY_FAILURES or not first.search.found[0])


def _slopes_over_age(bound: RegressionBound) -> Bools:
    """Mark the slopes of the stresses that change during some unit's life."""
    is_slope = bound.parameters.having(Role.SLOPE)
    if not bound.is_stepped or not bound.failures.any():
        return np.zeros_like(is_slope)
    weights = bound.predictors.log_scale.weights
    changes = (weights != weights[:, :1]).any(axis=(0, 1))
    return is_slope & (changes | bool(bound.observations.histories.ramps))


def _has_one_staircase(bound: RegressionBound) -> bool:
    """Tell whether all units followed one series of steps, along which no stress turns back."""
    if bound.follows_paths or len(bound.observations.histories) > 1:
        return False
    changes = np.diff(bound.predictors.log_scale.weights[0], axis=0)
    return bool(((changes >= 0).all(axis=0) | (changes <= 0).all(axis=0)).all())


def _peaks_over_slopes(bound: RegressionBound, varying: Bools) -> tuple[Floats, Ints]:
    """Return points at and beside the peaks of the profile, and the replicate of each."""
    plain = _simplified(bound)
    size = len(plain.origin)
    count = len(plain.observations)
    grid, neighbours = _grid(int(varying.sum()))
    profile = _profile(plain, varying[:size], grid)
    heights = profile.value.reshape(len(grid), count)
    is_peak = (heights[:, None] >= heights[neighbours]).all(axis=1) & np.isfinite(heights)
    rank = np.argsort(np.argsort(-np.where(is_peak, heights, -np.inf), axis=0), axis=0)
    chosen = is_peak & (rank < MAX_PEAKS)
    if grid.shape[1] == 1:  # Two peaks may lie within one step of the grid.
        chosen |= chosen[neighbours].any(axis=1)
    points = profile.point[chosen.ravel()]
    replicates = chosen.nonzero()[1]
    return _from_simplified(bound, points), replicates


def _from_simplified(bound: RegressionBound, points: Floats) -> Floats:
    """Map points out of the centred coordinates of the simplified model."""
    vectors = np.zeros((len(points), len(bound.origin)))
    vectors[:, : points.shape[1]] = _simplified(bound).unconstrained(points)
    return bound.centred(vectors)


def _simplified(bound: RegressionBound) -> RegressionBound:
    """Leave out any unobserved effects, and thin the rows of a long test."""
    plain = bound.without_effects
    rows = plain.observations
    stride = len(rows.history) * plain.predictors.nodes // MAX_WORK
    if stride < 2 or len(rows) > 1:
        return plain
    # The few rows that stand for many units must stay.
    is_heavy = rows.count[0] >= stride
    kept = is_heavy | (np.arange(len(rows.history)) % stride == 0)
    rows = replace(rows, count=np.where(is_heavy, rows.count, rows.count * stride))
    return plain.design.bind(rows.rows(kept))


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


def _profile(bound: RegressionBound, pinned: Bools, grid: Floats) -> OptimizeResult:
    """Maximise over the other parameters, for each point of the grid and each replicate."""
    count = len(bound.observations)
    loglik = LogLikelihood(bound)
    free = ~pinned
    moves = np.zeros((len(grid), len(pinned)))
    moves[:, pinned] = grid
    starts = RegressionStarts(bound)
    points = np.concatenate([starts.given_slopes(move) for move in moves])
    replicates = np.arange(len(points)) % count

    def objective(point: Floats, i: Ints) -> Derivatives:
        value, gradient, hessian = loglik(point, replicates[i])
        return value, gradient * free, hessian * np.outer(free, free)

    geometry = geometry_of(bound)
    geometry = replace(geometry, is_location=geometry.is_location & free, exposure=None)
    return maximize(objective, [points], geometry, pinned | bound.unreached[replicates])
