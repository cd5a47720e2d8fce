"""Draw the mode of each simulated failure."""

from dataclasses import replace

import numpy as np

from bayes_alt._types import Floats
from bayes_alt.model.interfaces.predictors import Predictors
from bayes_alt.model.observations import Observations


def draw_causes(
    rows: Observations, predictors: Predictors, vectors: Floats, rng: np.random.Generator
) -> Observations:
    """Draw the modes of the failures, given a vector for all tests or each.

    A failure at a known time has one mode, by the hazards then. Within an interval any of the modes
    may have struck, so a row is split by each mode in turn.
    """
    shape = rows.count.shape
    rows = replace(rows, lower=rows.lower + np.zeros(shape), upper=rows.upper + np.zeros(shape))
    lives = predictors.take(rows.history)(vectors[:, None]).causes
    with np.errstate(all="ignore"):
        if not rows.has_intervals:
            noisy = [life.log_hazard(rows.time) + rng.gumbel(size=shape) for life in lives]
            return replace(rows, causes=np.where(rows.has_failed, 1 << np.argmax(noisy, axis=0), 0))
        gained = np.array(
            [m.cumulative_hazard(rows.upper) - m.cumulative_hazard(rows.lower) for m in lives]
        )
        chance = -np.expm1(-gained)
        by_any = -np.expm1(-gained[::-1].cumsum(axis=0)[::-1])
        first = np.nan_to_num(chance / by_any, nan=1.0).clip(0, 1)
    origin = np.arange(shape[1])
    causes = np.zeros(shape, dtype=np.intp)
    count = rows.count.astype(np.int64)
    for bit in range(len(lives)):
        # Until a mode has struck, one of those that are left must.
        share = np.where(causes > 0, np.nan_to_num(chance[bit])[:, origin], first[bit][:, origin])
        struck = rng.binomial(count, share.clip(0, 1) * rows.has_failed[:, origin])
        count = np.hstack([count - struck, struck])
        causes = np.hstack([causes, causes | 1 << bit])
        kept = count.any(axis=0)
        origin = np.tile(origin, 2)[kept]
        count = count[:, kept]
        causes = causes[:, kept]
    order = np.argsort(origin, kind="stable")
    return replace(
        rows.rows(origin[order]), count=count[:, order].astype(float), causes=causes[:, order]
    )
