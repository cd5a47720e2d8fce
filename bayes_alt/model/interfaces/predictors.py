"""`Predictors`: life along some stress histories, as a function of the parameters."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, Self

import numpy as np

from bayes_alt._types import Bools, Floats, Ints
from bayes_alt.model.life.lifetime import Lifetime


class Predictors(ABC):
    """The third of the objects that a family supplies.

    Vectors of parameters are shaped (..., history or 1, parameter).
    """

    start: Floats
    """The age at which each (history, step) begins."""
    scales_time: ClassVar[bool] = False
    """Whether stress only speeds exposure up, so that lives are in the ratio of its rates."""

    def __len__(self) -> int:
        return len(self.start)

    @abstractmethod
    def __call__(self, parameters: Floats) -> Lifetime:
        """Return the life of a new unit along each history."""

    @abstractmethod
    def take(self, histories: Any) -> Self:
        """Select histories."""

    @abstractmethod
    def tail(self, parameters: Floats) -> Floats:
        """Return the power with which survival falls. The mean exists if that is above 1."""

    def in_tests(
        self, parameters: Floats, batch: Ints | None, size: int, rng: np.random.Generator
    ) -> Lifetime:
        """Return the lives in so many simulated tests, with any unobserved effects drawn."""
        return self(parameters)

    def log_mean_left(self, parameters: Floats, given: Floats) -> Floats:
        """Return the log of the mean time left to units of these ages, where that mean exists."""
        return self(parameters).log_mean_left(given)

    def typical_log_life(self, parameters: Floats) -> Floats:
        """Return a value for each (history, step) that rises with life there, at one vector."""
        log_life = self(parameters[None]).log_time_for(np.full(len(self), 0.01)).clip(-700, 700)
        return np.broadcast_to(log_life[:, None], self.start.shape)

    def differs_in_form(self, other: Self) -> bool:
        """Tell whether life along the other's histories is more than a multiple of life here."""
        return True

    @property
    def follows_paths(self) -> bool:
        """Whether the histories cycle, ramp, switch off or are long."""
        return False

    @property
    def levels_off(self) -> bool:
        """Whether some units never fail, so that a quantile may be infinite."""
        return False

    @property
    def nodes(self) -> int:
        """The most stresses that one age needs, as a measure of work."""
        return self.start.shape[1]

    @property
    def first_met(self) -> Floats:
        """The age at which a unit first meets each (history, step)."""
        return self.start

    def entering(self, steps: Bools) -> Bools:
        """Mark, by history, the parameters that enter life in these (..., history, step) cells."""
        return steps.any(axis=-1, keepdims=True)

    def horizon(self, unknown: Bools) -> Floats:
        """Return the age at which each history first needs one of the marked parameters."""
        return np.full(len(self), np.inf)
