"""`Lifetime`: the one place where time turns into probability, and back."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from bayes_alt._types import Floats
from bayes_alt.model.life.functions import DistributionFunctions

# At age 0 the hazard is its limit, which this log exposure reaches in double precision.
EARLIEST = -1e5


@dataclass(frozen=True, eq=False)
class Lifetime(ABC):
    """The life of a unit under each of some stress histories, at given parameter values.

    Exposure is ``u(t) = sum(time at a stress / scale there)``, and survival is that of the standard
    distribution at ``standardize(log u)``. Arguments and results broadcast to (..., history).
    """

    functions: DistributionFunctions
    shapes: list[Floats]
    """Each shaped (..., history or 1)."""

    @abstractmethod
    def take(self, histories: Any) -> Self:
        """Select histories."""

    @abstractmethod
    def log_exposure(self, time: Floats) -> Floats:
        """Return the log of the exposure by these ages."""

    @abstractmethod
    def log_rate(self, time: Floats) -> Floats:
        """Return the log of the rate at which exposure accrues."""

    @abstractmethod
    def log_time_at(self, log_u: Floats) -> Floats:
        """Invert `log_exposure`, giving the log of the age."""

    @abstractmethod
    def log_mean_left(self, given: Floats) -> Floats:
        """Return the log of the mean time left to units of these ages, where that mean exists."""

    @abstractmethod
    def changes(self, age: float) -> Floats:
        """Return the first changes of stress after an age, along the first history."""

    @property
    def causes(self) -> Sequence["Lifetime"]:
        """The independent lives of which this is the shortest."""
        return [self]

    def _shapes_of(self, histories: Any) -> list[Floats]:
        return [shape[..., histories] if shape.shape[-1] > 1 else shape for shape in self.shapes]

    def standardized(self, time: Floats) -> Floats:
        """Map ages onto the standard distribution."""
        log_u = self.log_exposure(time)
        return np.where(np.isinf(log_u), log_u, self.functions.standardize(log_u, *self.shapes))

    def cumulative_hazard(self, time: Floats) -> Floats:
        """Return minus the log of the chance of surviving to these ages."""
        return 0.0 - self.functions.log_sf(self.standardized(time))

    def log_cumulative_hazard(self, time: Floats) -> Floats:
        """Return the log of `cumulative_hazard`, which is finite after age 0."""
        w = self.standardized(time)
        with np.errstate(divide="ignore"):
            return np.where(w > -np.inf, np.log(np.maximum(-self.functions.log_sf(w), 1e-300)), w)

    def log_hazard(self, time: Floats) -> Floats:
        """Return the log of the failure rate at these ages."""
        functions = self.functions
        log_u = np.maximum(self.log_exposure(time), EARLIEST)
        log_rate = functions.log_hazard(functions.standardize(log_u, *self.shapes)) - log_u
        return log_rate + functions.log_slope(log_u, *self.shapes) + self.log_rate(time)

    def log_time_for(self, cumulative_hazard: Floats) -> Floats:
        """Invert `cumulative_hazard`, giving the log of the age."""
        return self.log_time_at(self.log_exposure_for(cumulative_hazard))

    def time_for(self, cumulative_hazard: Floats) -> Floats:
        """Invert `cumulative_hazard`. Unit exponential draws become draws of life."""
        with np.errstate(over="ignore"):
            return np.exp(self.log_time_for(cumulative_hazard))

    def log_exposure_for(self, cumulative_hazard: Floats) -> Floats:
        """Return the log exposure at which the cumulative hazard reaches these values."""
        w = self.functions.invert(-cumulative_hazard)
        return np.where(np.isinf(w), w, self.functions.unstandardize(w, *self.shapes))


def log_difference(log_larger: Floats, log_smaller: Floats) -> Floats:
    """Return the log of a difference, or minus infinity where it is not positive."""
    return log_larger + np.log(-np.expm1(np.fmin(log_smaller - log_larger, 0.0)))
