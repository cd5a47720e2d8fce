"""Find the age at which a life reaches an exposure, where no formula gives it."""

import numpy as np

from bayes_alt._types import Floats
from bayes_alt.model.life.lifetime import Lifetime

MAX_STEPS = 200
TOLERANCE = 1e-13


def solve_log_time(
    life: Lifetime, log_u: Floats, low: Floats, high: Floats, start: Floats
) -> tuple[Floats, Floats]:
    """Run Newton's method on the logs, within a bracket of log ages.

    Returns the log age, and how far the log exposure there is from `log_u`.
    """
    log_time = start
    last_gap = np.full(np.shape(start), np.inf)
    for _ in range(MAX_STEPS):
        time = np.exp(log_time)
        reached = life.log_exposure(time)
        gap = reached - log_u
        is_settled = ~(np.abs(gap) > TOLERANCE) | (high - low < TOLERANCE * (1 + np.abs(high)))
        low = np.where(gap < 0, log_time, low)
        high = np.where(gap < 0, high, log_time)
        if is_settled.all():
            break
        newton = log_time - gap / np.exp(log_time + life.log_rate(time) - reached)
        # Over cycles the local slope misleads, and Newton's steps stop shrinking.
        is_useful = (low <= newton) & (newton <= high) & (np.abs(gap) < last_gap / 2)
        moved = np.where(is_useful, newton, (low + high) / 2)
        log_time = np.where(is_settled, log_time, moved)
        last_gap = np.abs(gap)
    return log_time, gap
