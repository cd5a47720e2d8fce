"""The share failed by each age, estimated with no model."""

from typing import NamedTuple

import numpy as np

from bayes_alt._types import Floats, Ints
from bayes_alt.errors import warn

# Turnbull's search stops once no interval could gain more log-likelihood than this for each unit.
TOLERANCE = 1e-7
MAX_STEPS = 2000


class Jumps(NamedTuple):
    """A distribution function, which rises to `failed` somewhere from `lower` to `upper`."""

    lower: Floats
    upper: Floats
    failed: Floats
    first: float = 0.0

    @property
    def before(self) -> Floats:
        """The share failed before each jump."""
        return np.append(self.first, self.failed)[:-1]

    def positions(self) -> tuple[Floats, Floats]:
        """Return the ages and shares for probability paper, which has no room for a share of 1.

        A jump at a known age is drawn at half its height. Within an interval the estimate is
        unknown, so it is drawn at the interval's end.
        """
        share = np.where(self.lower == self.upper, (self.before + self.failed) / 2, self.failed)
        return self.upper[share < 1], share[share < 1]


def estimate(
    lower: Floats, upper: Floats, count: Floats, entry: Floats | None = None, before: float = 0.0
) -> Jumps:
    """Return Kaplan and Meier's estimate, or Turnbull's if any failure is in an interval.

    The data say nothing of the share that failed `before` the earliest `entry`, so it is given.
    """
    if entry is not None:
        jumps = _truncated(*(array[count > 0] for array in (lower, upper, count, entry)))
        return jumps._replace(failed=before + (1 - before) * jumps.failed, first=before)
    lower, upper, count = (array[count > 0] for array in (lower, upper, count))
    if (np.isfinite(upper) & (lower < upper)).any():
        return _turnbull(lower, upper, count)
    # SciPy's ecdf takes no counts, and a row may stand for millions of units.
    ages, index = np.unique(lower, return_inverse=True)
    failed = np.bincount(index, count * np.isfinite(upper))
    at_risk = np.cumsum(np.bincount(index, count)[::-1])[::-1]
    some = failed > 0
    return Jumps(ages[some], ages[some], 1 - np.cumprod(1 - failed / at_risk)[some])


def _truncated(lower: Floats, upper: Floats, count: Floats, entry: Floats) -> Jumps:
    """Estimate the hazard in each innermost interval by EM, among the units under observation."""
    ages, rank = np.unique([lower, upper, entry], return_inverse=True)
    first, last, entered = 2 * rank.reshape(3, -1)
    first += lower < upper
    failed = upper < np.inf
    # An entry ends an innermost interval too (Frydman, JRSS B, 1994).
    starts = np.unique(first)
    ends = np.unique([*last[failed], *entered[entered >= first.min()]])
    starts = starts[np.searchsorted(starts, ends, side="right") - 1]
    innermost = starts > np.append(-1, ends[:-1])
    starts = starts[innermost]
    ends = ends[innermost]
    below = np.searchsorted(starts, first)
    above = np.searchsorted(ends, last, side="right")
    size = len(ends)
    since = np.minimum(np.searchsorted(ends, entered, side="right"), below)

    def spread(begin: Ints, end: Ints, values: Floats) -> Floats:
        return (np.bincount(begin, values, size + 1) - np.bincount(end, values, size + 1)).cumsum()[
            :-1
        ]

    hazard = np.full(size, 0.5 / max(size, 1))
    known = spread(since, below, count)
    below = below[failed]
    above = above[failed]
    count = count[failed]
    for _ in range(MAX_STEPS):
        survival = np.append(1.0, np.cumprod(1 - hazard.clip(max=1 - 1e-9)))
        weight = count / np.maximum(survival[below] - survival[above], 1e-300)
        share = spread(below, above, weight)
        at_risk = known + share * survival[:-1] - spread(below, above, weight * survival[above])
        hazard, old = (-share * np.diff(survival) / np.maximum(at_risk, 1e-300)).clip(0, 1), hazard
        if np.abs(hazard - old).max(initial=0) < TOLERANCE / 100:
            break
    kept = hazard * at_risk > 1e-3
    return Jumps(ages[starts // 2][kept], ages[ends // 2][kept], 1 - np.cumprod(1 - hazard)[kept])


def _turnbull(lower: Floats, upper: Floats, count: Floats) -> Jumps:
    # On these ranks every row is a closed interval: an odd one lies just after an age.
    ages, rank = np.unique([lower, upper], return_inverse=True)
    first, last = 2 * rank.reshape(2, -1)
    first += lower < upper
    # Only the innermost intervals, which hold no other row's end, can have any probability.
    starts = np.unique(first)
    ends = np.unique(last)
    starts = starts[np.searchsorted(starts, ends, side="right") - 1]
    innermost = starts > np.append(-1, ends[:-1])
    starts = starts[innermost]
    ends = ends[innermost]
    spans = np.searchsorted(starts, first), np.searchsorted(ends, last, side="right")
    codes, row = np.unique(spans[0] * (len(ends) + 1) + spans[1], return_inverse=True)
    below, above = np.divmod(codes, len(ends) + 1)
    failed = _maximize(below, above, np.bincount(row, count) / count.sum(), len(ends))
    kept = (np.diff(failed) > TOLERANCE / count.sum()) & np.isfinite(ages[ends // 2])
    return Jumps(ages[starts // 2][kept], ages[ends // 2][kept], failed[1:][kept])


def _maximize(below: Ints, above: Ints, weight: Floats, size: int) -> Floats:
    """Find the rising F from 0 to 1 that maximises ``weight @ log(F[above] - F[below])``.

    Turnbull's own EM steps crawl, so each is followed by an iterative convex minorant step.
    """
    from scipy.optimize import isotonic_regression

    def chance(cdf: Floats) -> Floats:
        return cdf[above] - cdf[below]

    def at_ends(values: Floats, sign: int) -> Floats:
        return np.bincount(above, values, size + 1) + sign * np.bincount(below, values, size + 1)

    cdf = np.linspace(0.0, 1.0, size + 1)
    for _ in range(MAX_STEPS):
        gain = -np.cumsum(at_ends(weight / chance(cdf), -1))[:-1]
        if gain.max() <= 1 + TOLERANCE:
            return cdf
        cdf = np.append(0.0, np.cumsum(np.diff(cdf) * gain))
        cdf /= cdf[-1]
        now = chance(cdf)
        slope = at_ends(weight / now, -1)[1:-1]
        bend = at_ends(weight / now**2, 1)[1:-1]
        aim = isotonic_regression(cdf[1:-1] + slope / bend, weights=bend).x
        aim = np.concatenate([[0.0], aim.clip(0, 1), [1.0]])
        for step in 0.5 ** np.arange(10):
            trial = (1 - step) * cdf + step * aim
            if (then := chance(trial)).min() > 0 and weight @ np.log(then / now) >= 0:
                cdf = trial
                break
    warn(
        f"Turnbull's estimate had not settled after {MAX_STEPS:,} steps, so the plotted points "
        "are approximate. The fit is not affected.",
        code="turnbull-not-settled",
    )
    return cdf
