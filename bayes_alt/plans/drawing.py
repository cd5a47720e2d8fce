"""Draw one condition's record under each censoring scheme.

Draws are made on the scale of cumulative hazard, where each life is a unit exponential. So no
scheme knows about distributions or stresses.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from bayes_alt._types import Floats
from bayes_alt.model.life.lifetime import Lifetime
from bayes_alt.plans.censoring import Censoring, Hybrid, Inspections, Progressive, TypeI, TypeII

type Rows = tuple[Floats, Floats, Floats]
"""Lower bounds, upper bounds and counts, each (replicate, row). A count of 0 is padding."""


class Survivor(NamedTuple):
    """The life of a unit that is known to have reached the age `entry`."""

    life: Lifetime
    entry: Floats

    def cumulative_hazard(self, time: Floats) -> Floats:
        """Return the hazard met since entry."""
        met = self.life.cumulative_hazard(self.entry)
        return np.maximum(self.life.cumulative_hazard(time) - met, 0.0)

    def time_for(self, cumulative_hazard: Floats) -> Floats:
        """Invert `cumulative_hazard`."""
        met = self.life.cumulative_hazard(self.entry)
        return np.maximum(self.life.time_for(met + cumulative_hazard), self.entry)


def most_rows(scheme: Censoring, units: int) -> int:
    """Return the greatest number of rows in one condition's record."""
    match scheme:
        case TypeII(failures=failures) | Hybrid(failures=failures):
            return failures + 1
        case Progressive(removals):
            return len(removals) + int(np.count_nonzero(removals))
        case Inspections(times):
            return len(times) + 1
    return units + 1


def draw_rows(
    scheme: Censoring,
    life: "Lifetime | Survivor",
    units: int,
    replicates: int,
    rng: np.random.Generator,
) -> Rows:
    """Run one condition of each replicate."""

    def failure_times(at_risk: Any) -> Floats:
        # The hazard between two failures is exponential, over the number at risk.
        spacings = rng.standard_exponential((replicates, len(at_risk))) / at_risk
        return life.time_for(np.cumsum(spacings, axis=1))

    match scheme:
        case TypeI(math.inf):
            return draw_rows(TypeII(units), life, units, replicates, rng)
        case TypeI(time):
            # Drawing the number of failures first costs nothing for each survivor.
            stop = np.full((replicates, 1), time)
            share = -np.expm1(-life.cumulative_hazard(stop))
            count = rng.binomial(units, share)
            failed = np.arange(count.max()) < count
            times = life.time_for(-np.log1p(-share * rng.random(failed.shape)))
            return _record(
                np.where(failed, np.minimum(times, stop), stop), failed, stop, units - count
            )
        case TypeII(failures):
            times = failure_times(units - np.arange(failures))
            return _record(times, True, times[:, -1:], units - failures)
        case Hybrid(time, failures):
            times = failure_times(units - np.arange(failures))
            failed = times <= time
            times = np.minimum(times, time)
            return _record(times, failed, times[:, -1:], units - failed.sum(axis=1, keepdims=True))
        case Progressive():
            removals = np.array(scheme.removals)
            times = failure_times(np.cumsum(removals[::-1] + 1)[::-1])
            return _record(times, True, times[:, removals > 0], removals[removals > 0])
        case Inspections():
            bounds = np.tile([0.0, *scheme.times, np.inf], (replicates, 1))
            shares = np.diff(-np.expm1(-life.cumulative_hazard(bounds)), axis=1).clip(min=0.0)
            return bounds[:, :-1], bounds[:, 1:], rng.multinomial(units, shares).astype(float)
    raise NotImplementedError(scheme)


def _record(times: Floats, failed: Any, left_at: Floats, leaving: Any) -> Rows:
    """Set the failures before the groups that left the test still running."""
    count = [np.broadcast_to(failed, times.shape), np.broadcast_to(leaving, left_at.shape)]
    return (
        np.hstack([times, left_at]),
        np.hstack([np.where(failed, times, np.inf), np.full_like(left_at, np.inf)]),
        np.hstack(count, dtype=float),
    )
