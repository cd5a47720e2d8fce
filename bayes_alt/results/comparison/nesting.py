"""Decide whether one model is a special case of another."""

import numpy as np

from bayes_alt._types import Floats
from bayes_alt.data.histories import Histories
from bayes_alt.model.life.lifetime import Lifetime
from bayes_alt.results.methods.maximum import Maximum

# The cumulative hazards at whose ages two lives are compared, as shares of the most in the test.
SHARES = np.geomspace(1e-3, 1.0, 7)
# Two lives are the same if their log cumulative hazards are this close.
SAME = 1e-6


def is_nested(small: Maximum, large: Maximum, conditions: Histories) -> bool:
    """Tell whether the larger model can give every life that the smaller can, at these stresses."""
    if small.design.batch not in (None, large.design.batch):
        return False
    by_algebra = large.design.nests(small.design, conditions)
    if by_algebra is not None:
        return by_algebra
    # A match at the estimate alone could be chance, so a nearby vector must be matched too.
    moves = np.sin(np.arange(1.0, small.cov_factor.shape[1] + 1))
    vectors = small.unconstrained, small.unconstrained + small.cov_factor @ moves
    return all(_can_match(small, vector, large, conditions) for vector in vectors)


def _can_match(small: Maximum, vector: Floats, large: Maximum, conditions: Histories) -> bool:
    """Search for parameters under which the larger model has the smaller's life."""
    from scipy.optimize import least_squares

    life = small.design.predictors(conditions)(vector[None])
    last = np.full(len(conditions), small.bound.observations.end.max())
    most = np.minimum(life.cumulative_hazard(last), 3.0)
    ages = life.time_for(SHARES[:, None] * most)
    wanted = _log_hazards(life, ages)
    predictors = large.design.predictors(conditions)

    def gaps(centred: Floats) -> Floats:
        other = predictors(large.bound.unconstrained(centred)[None])
        return np.nan_to_num(_log_hazards(other, ages) - wanted, nan=1e3).clip(-1e3, 1e3)

    start = large.bound.centred(large.unconstrained)
    with np.errstate(all="ignore"):
        if len(start):
            start = least_squares(gaps, start, xtol=1e-14, ftol=1e-14, gtol=1e-14, max_nfev=300).x
        return bool(np.abs(gaps(start)).max() < SAME)


def _log_hazards(life: Lifetime, ages: Floats) -> Floats:
    return np.ravel([cause.log_cumulative_hazard(ages) for cause in life.causes])
