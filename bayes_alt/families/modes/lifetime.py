"""The `Lifetime` of a unit that the first of several independent modes fails."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, Self

import numpy as np

from bayes_alt._types import Bools, Floats
from bayes_alt.families.regression.predictors import RegressionPredictors
from bayes_alt.model.interfaces.predictors import Predictors
from bayes_alt.model.life.distributions import Exponential
from bayes_alt.model.life.functions import functions_of
from bayes_alt.model.life.lifetime import Lifetime
from bayes_alt.model.life.mean_life import log_mean_by_time
from bayes_alt.model.life.roots import solve_log_time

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

    @property
    def causes(self) -> Sequence[Lifetime]:
        """Each mode's own life."""
        return self.modes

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
            first = high
            low = low.clip(-700, 700)
            high = high.clip(-700, 700)
            log_time, _ = solve_log_time(self, log_u, low, high, high)
            return np.where(np.abs(log_time) < 700, log_time, first)


def chances_by_mode(lives: Sequence[Lifetime], time: float) -> Floats:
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
        total = met.sum(axis=0)
        gained = np.diff(met, axis=1)
        failing = np.exp(-total[:-1]) * -np.expm1(-gained.sum(axis=0))
        return np.nan_to_num(failing * gained / gained.sum(axis=0)).sum(axis=1)

    fine = summed(met)
    coarse = summed(met[:, np.append(0, np.arange(1, len(ages), 2))])
    return np.where(np.abs(fine - coarse) < fine / 10, fine + (fine - coarse) / 3, fine)


@dataclass(frozen=True, eq=False)
class SystemPredictors(Predictors):
    """The modes' predictors, each of which reads its own slice of a vector."""

    start: Floats
    parts: tuple[RegressionPredictors, ...]
    slices: tuple[slice, ...]

    scales_time = True

    def __call__(self, parameters: Floats) -> Lifetime:
        """Return the life of a unit that is open to all the modes."""
        lives = [part(columns) for part, columns in self._with_vectors(parameters)]
        if len(lives) == 1:
            return lives[0]
        return SystemLifetime(functions_of(Exponential()), [], lives, len(self))

    def _with_vectors(self, parameters: Floats) -> Iterator[tuple[RegressionPredictors, Floats]]:
        return zip(self.parts, (parameters[..., columns] for columns in self.slices), strict=True)

    def take(self, histories: Any) -> Self:
        """Select histories."""
        parts = tuple(part.take(histories) for part in self.parts)
        return replace(self, start=parts[0].start, parts=parts)

    def tail(self, parameters: Floats) -> Floats:
        """Return the power with which survival falls: the sum of the modes'."""
        return reduce(
            np.add, (part.tail(columns) for part, columns in self._with_vectors(parameters))
        )

    def differs_in_form(self, other: Self) -> bool:
        """Tell whether life along the other's histories is more than a multiple of life here."""
        return len(self.parts) > 1 or self.parts[0].differs_in_form(other.parts[0])

    @property
    def _most_detailed(self) -> RegressionPredictors:
        return next((part for part in self.parts if part.follows_paths), self.parts[0])

    @property
    def follows_paths(self) -> bool:
        """Whether any mode's histories have paths."""
        return self._most_detailed.follows_paths

    @property
    def nodes(self) -> int:
        """The most stresses that one age needs."""
        return self._most_detailed.nodes

    @property
    def first_met(self) -> Floats:
        """The age at which a unit first meets each (history, step)."""
        return self._most_detailed.first_met

    def entering(self, steps: Bools) -> Bools:
        """Mark each mode's parameters in these cells."""
        return np.concatenate([part.entering(steps) for part in self.parts], axis=-1)

    def horizon(self, unknown: Bools) -> Floats:
        """Return the age at which any mode first needs one of the marked parameters."""
        pairs = zip(self.parts, self.slices, strict=True)
        return reduce(np.minimum, (part.horizon(unknown[columns]) for part, columns in pairs))
