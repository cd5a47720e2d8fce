"""Find the highest maximum of a likelihood that may have several, and the others near it."""

import numpy as np

from bayes_alt._types import Bools, Ints
from bayes_alt.inference.search.mle import Estimates, climb, maximize_likelihood
from bayes_alt.inference.search.newton import TIE, OptimizeResult, Stop
from bayes_alt.model.interfaces.bound import BoundModel

# A maximum whose deviance is above this lies outside even a 99.99% interval.
MAX_DEVIANCE = 15.0
MAX_OTHERS = 2
# Two ends of a search are one maximum if they are within this many standard errors.
SAME = 0.1


def find_maxima(bound: BoundModel) -> Estimates:
    """Return each replicate's highest maximum, with any `others` that an interval could reach."""
    if bound.parts:
        return Estimates.joined(bound, [find_maxima(part) for part in bound.parts])
    first = maximize_likelihood(bound)
    starts, replicates = bound.rival_starts(first)
    best = first.search
    if len(replicates):
        objective = bound.objective()
        ends = climb(bound, lambda x, i: objective(x, replicates[i]), [starts], replicates)
        for i in np.argsort(ends.height):
            if ends.height[i] > best.height[replicates[i]] + TIE / 10:
                best.put(replicates[[i]], ends.take(np.array([i])))
    elif first.tried is not None and len(bound.observations) == 1:
        ends, replicates = first.tried
    else:
        return first
    others = _others(best, ends, replicates, bound.unreached[replicates])
    return Estimates.at(bound, best)._replace(others=tuple(Estimates.at(bound, x) for x in others))


def _others(
    best: OptimizeResult, ends: OptimizeResult, replicates: Ints, unreached: Bools
) -> list[OptimizeResult]:
    """Return the second highest maxima, and then the third. A replicate with none has no height."""
    with np.errstate(invalid="ignore"):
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
