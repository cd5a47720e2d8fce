"""The `Lifetime` of a unit that the first of several independent modes fails."""

from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, Self

import numpy as np

from bayes_alt._types import Floats
from bayes_alt.model.lifetime import Lifetime
from bayes_alt.model.mean_life import log_mean_by_time

# The chance of each mode is summed over times this far, on the log scale, before the end.
BEFORE = np.sinh(np.linspace(0, np.arcsinh(5000), 160)) / 50


@dataclass(frozen=True, eq=False)
class SystemLifetime(Lifetime):
    """Its exposure is the sum of the modes' cumulative hazards, and its law the exponential."""

    modes: list[Lifetime]
    size: int

    def take(self, histories: Any) -> Self:
        """Select histories."""
        size = len(np.arange(self.size)[histories])
        return replace(self, modes=[mode.take(histories) for mode in self.modes], size=size)

    def log_exposure(self, time: Floats) -> Floats:
        """Return the log of the cumulative hazard."""
        return reduce(np.logaddexp, (mode.log_cumulative_hazard(time) for mode in self.modes))

    def log_rate(self, time: Floats) -> Floats:
        """Return the log of the hazard."""
        return reduce(np.logaddexp, (mode.log_hazard(time) for mode in self.modes))

    def log_hazard(self, time: Floats) -> Floats:
        """Return the log of the hazard."""
        return self.log_rate(time)

    def changes(self, age: float) -> Floats:
        """Return the first changes of stress after an age."""
        return np.unique(np.concatenate([mode.changes(age) for mode in self.modes]))

    def log_mean_left(self, given: Floats) -> Floats:
        """Return the log of the mean time left to units of these ages, where that mean exists."""
        return log_mean_by_time(self, np.broadcast_to(given, self.size))

    def log_time_at(self, log_u: Floats) -> Floats:
        """Invert `log_exposure`, by Newton's method on the logs within a bracket.

        By the answer no mode has met all of the hazard, and some mode has met an equal share.
        """
        with np.errstate(all="ignore"):
            low, high = (
                reduce(np.minimum, (mode.log_time_for(np.exp(log_u) / n) for mode in self.modes))
                for n in (len(self.modes), 1)
            )
            first, low, high = high, low.clip(-700, 700), high.clip(-700, 700)
            log_time, last = high, np.full(high.shape, np.inf)
            for _ in range(200):
                time = np.exp(log_time)
                reached = self.log_exposure(time)
                gap = reached - log_u
                settled = ~(np.abs(gap) > 1e-13) | (high - low < 1e-13 * (1 + np.abs(high)))
                low, high = np.where(gap < 0, log_time, low), np.where(gap < 0, high, log_time)
                if settled.all():
                    break
                newton = log_time - gap / np.exp(log_time + self.log_rate(time) - reached)
                # Over cycles the local slope misleads, and Newton's steps stop shrinking.
                useful = (low <= newton) & (newton <= high) & (np.abs(gap) < last / 2)
                moved, last = np.where(useful, newton, (low + high) / 2), np.abs(gap)
                log_time = np.where(settled, log_time, moved)
            return np.where(np.abs(log_time) < 700, log_time, first)


def chances_by_mode(lives: list[Lifetime], time: float) -> Floats:
    """Return the chance of having failed by each mode, on a first axis, along a single history.

    Within each short span of time, the failures are shared as the modes' hazards are. Spans of two
    lengths are extrapolated to none.
    """
    over = reduce(np.minimum, (life.log_time_for(np.array(40.0)) for life in lives))
    end = min(time, np.exp(min(np.ceil(np.median(over)) + 1, 690)))
    changes = np.concatenate([life.changes(0.0) for life in lives])
    far = np.minimum(end * np.exp(BEFORE[::2].clip(max=690 - np.log(max(end, 1.0)))), time)
    edges = np.unique([*end * np.exp(-BEFORE), *changes[changes < end], *far])
    ages = np.append(
        0.0, np.column_stack([edges, np.sqrt(edges) * np.sqrt(np.roll(edges, -1))]).ravel()[:-1]
    )
    met = np.array([life.cumulative_hazard(ages[:, *[None] * over.ndim]) for life in lives])

    def summed(met: Floats) -> Floats:
        total, gained = met.sum(axis=0), np.diff(met, axis=1)
        failing = np.exp(-total[:-1]) * -np.expm1(-gained.sum(axis=0))
        return np.nan_to_num(failing * gained / gained.sum(axis=0)).sum(axis=1)

    fine, coarse = summed(met), summed(met[:, np.append(0, np.arange(1, len(ages), 2))])
    return np.where(np.abs(fine - coarse) < fine / 10, fine + (fine - coarse) / 3, fine)
