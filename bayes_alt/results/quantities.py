"""The things that people ask about, each written once for every kind of interval.

A quantity has rows, and is computed on an unbounded *link* scale that rises with it. Limits found
on that scale cannot leave the quantity's range.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np

from bayes_alt._types import Bools, Floats, Ints
from bayes_alt.data.histories import Histories
from bayes_alt.model.interfaces.design import Design
from bayes_alt.model.interfaces.predictors import Predictors
from bayes_alt.model.life.functions import functions_of
from bayes_alt.model.life.lifetime import Lifetime, log_difference
from bayes_alt.model.parameters import Role

# Rows times unconstrained vectors in one evaluation, which bounds the memory that it takes.
CHUNK = 20_000
# Along a path, the slope of log age against log exposure is taken over this far on each side.
SECANT = 0.1
# An age that stands for the end of time.
END = 1e150


@dataclass(frozen=True, eq=False)
class Quantity(ABC):
    """A function of the parameters. Every field but `design` has the rows on its first axis."""

    design: Design

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def _link(self, unconstrained: Floats) -> Floats: ...

    @abstractmethod
    def needs(self, unconstrained: Floats) -> Bools:
        """Mark the (row, parameter) pairs in which a scale or slope enters, at one estimate."""

    def __call__(self, unconstrained: Floats) -> Floats:
        """Map unconstrained vectors (..., row or 1, parameter) to links (..., row)."""
        with np.errstate(all="ignore"):
            return self._link(unconstrained)

    def at(self, unconstrained: Floats) -> Floats:
        """Map any number of vectors (..., parameter) to every row's link (..., row)."""
        flat = unconstrained.reshape(
            int(np.prod(unconstrained.shape[:-1])), 1, unconstrained.shape[-1]
        )
        size = max(CHUNK // max(len(self), 1), 1)
        parts = [self(flat[i : i + size]) for i in range(0, max(len(flat), 1), size)]
        return np.concatenate(parts).reshape(*unconstrained.shape[:-1], len(self))

    def natural(self, link: Floats) -> Floats:
        """Map links, with the rows on the last axis, to the quantity itself."""
        with np.errstate(over="ignore"):
            return np.exp(link)

    def slope(self, link: Floats) -> Floats:
        """Return the derivative of `natural`."""
        with np.errstate(over="ignore"):
            return np.exp(link)

    def near(self, unconstrained: Floats) -> Callable[[Floats], Floats]:
        """Return `at` in the form to differentiate at one vector."""
        return self.at

    def take(self, rows: Ints) -> Self:
        """Select rows."""
        parts: dict[str, Any] = {f.name: getattr(self, f.name) for f in fields(self)[1:]}
        taken: dict[str, Any] = {
            name: part[rows] if isinstance(part, np.ndarray) else part.take(rows)
            for name, part in parts.items()
        }
        return replace(self, **taken)


@dataclass(frozen=True, eq=False)
class Parameters(Quantity):
    """The free parameters themselves."""

    index: Ints

    @classmethod
    def of(cls, design: Design) -> Self:
        """Make a row for each free parameter."""
        return cls(design, np.arange(len(design.parameters)))

    def __len__(self) -> int:
        return len(self.index)

    def _link(self, unconstrained: Floats) -> Floats:
        rows = 0 if unconstrained.shape[-2] == 1 else np.arange(len(self))
        values = unconstrained[..., rows, self.index]
        if not self.is_effect_sd.any():
            return values
        return np.where(self.is_effect_sd, np.log(np.abs(values)), values)

    @property
    def is_effect_sd(self) -> Bools:
        """Mark the row of an effect's deviation, whose link is its log too."""
        return self.design.parameters.having(Role.EFFECT_SD)[self.index]

    def needs(self, unconstrained: Floats) -> Bools:
        """Mark each row's own parameter."""
        return self.index[:, None] == np.arange(len(self.design.parameters))

    def natural(self, link: Floats) -> Floats:
        """Undo each parameter's link."""
        values = self.design.parameters.natural(link, self.index)
        return np.where(self.is_effect_sd, super().natural(link), values)

    def slope(self, link: Floats) -> Floats:
        """Return the derivative of `natural`."""
        slopes = self.design.parameters.slope(link, self.index)
        return np.where(self.is_effect_sd, super().slope(link), slopes)


@dataclass(frozen=True, eq=False)
class OfLife(Quantity):
    """A property of the life of a unit that follows a stress history, and has reached `given`."""

    predictors: Predictors
    value: Floats
    given: Floats
    horizon: Floats
    """The start of the first step whose scale is unknown."""

    @classmethod
    def of(
        cls,
        design: Design,
        histories: Histories,
        values: Any = (np.inf,),
        given: Any = 0.0,
    ) -> Self:
        """Make a row for each history and value; the values, each with its age, change fastest."""
        pairs = np.broadcast_arrays(np.asarray(values, dtype=float), given)
        value, age = (np.tile(array, len(histories)).astype(float) for array in pairs)
        rows = design.predictors(histories).take(np.arange(len(histories)).repeat(len(pairs[0])))
        return cls(design, rows, value, age, np.full(len(value), np.inf))

    def without(self, unknown: Bools) -> Self:
        """Set the horizon, given the parameters that have no estimate."""
        return replace(self, horizon=self.predictors.horizon(unknown))

    def __len__(self) -> int:
        return len(self.value)

    def needs(self, unconstrained: Floats) -> Bools:
        """Mark the parameters of the steps that a unit goes through."""
        return steps_entered(self.predictors, self._end(unconstrained))

    def _end(self, unconstrained: Floats) -> Floats:
        return self.value

    def _hazard_met(self, life: Lifetime) -> Floats | float:
        return life.cumulative_hazard(self.given) if self.given.any() else 0.0


def steps_entered(predictors: Predictors, age: Floats) -> Bools:
    """Mark the parameters of the steps that each history has met by an age."""
    met = predictors.first_met
    return predictors.entering((met == 0) | (met < age[:, None]))


class Ages(OfLife):
    """The age at which some exposure is reached; the link is the log of the time left."""

    @abstractmethod
    def due(self, life: Lifetime, unconstrained: Floats) -> Floats:
        """Return the log of that exposure."""

    def life(self, unconstrained: Floats) -> Lifetime:
        """Return the life in which the age is counted."""
        return self.predictors(unconstrained)

    def _link(self, unconstrained: Floats) -> Floats:
        life = self.life(unconstrained)
        return self._link_at(life, self.due(life, unconstrained))

    def _link_at(self, life: Lifetime, log_u: Floats) -> Floats:
        log_time = life.log_time_at(log_u)
        log_time = np.where(log_time > np.log(self.horizon), np.inf, log_time)
        return log_difference(log_time, np.log(self.given)) if self.given.any() else log_time

    def moved(self, unconstrained: Floats, change: Floats) -> Floats:
        """Return the link at one vector, if the log of the exposure left were more by `change`."""
        with np.errstate(all="ignore"):
            life = self.life(unconstrained[None])
            begun = life.log_exposure(self.given)
            # A profile that ends switched off has only so much exposure to give.
            most = life.log_exposure(np.full(len(self), END)) - 1e-12
            left = log_difference(np.minimum(self.due(life, unconstrained[None]), most), begun)
            return self._link_at(life, np.logaddexp(begun, left + change))

    def near(self, unconstrained: Floats) -> Callable[[Floats], Floats]:
        """Along a cycle the age moves in fits and starts, so differentiate its trend."""
        if not self.predictors.follows_paths:
            return self.at
        below, above = self.moved(unconstrained, np.array([[-SECANT], [SECANT]]))
        link = self.at(unconstrained)
        margin = Margin(self.design, self, self.natural(link))

        def trend(vectors: Floats) -> Floats:
            with np.errstate(invalid="ignore"):
                slope = np.where(above < np.inf, (above - below) / 2, link - below) / SECANT
                change = margin.at(vectors) - margin.at(unconstrained)
                return np.where(np.isfinite(link), link + slope * change, link)

        return trend

    def _end(self, unconstrained: Floats) -> Floats:
        return self.natural(self.at(unconstrained))

    def natural(self, link: Floats) -> Floats:
        """Return the total age."""
        return self.given + super().natural(link)


class Quantiles(Ages):
    """The age by which the share `value` has failed."""

    def due(self, life: Lifetime, unconstrained: Floats) -> Floats:
        """Return the log exposure at that share."""
        return life.log_exposure_for(self._hazard_met(life) - np.log1p(-self.value))


@dataclass(frozen=True, eq=False)
class Margin(Quantity):
    """The log of the exposure left until some ages, over that left until the age `time`.

    It is 0 where `time` is that age. Unlike the age, it has no kink at a change of step.
    """

    ages: Ages
    time: Floats

    def __len__(self) -> int:
        return len(self.ages)

    def _link(self, unconstrained: Floats) -> Floats:
        ages = self.ages
        life = self.ages.life(unconstrained)
        begun = life.log_exposure(ages.given) if ages.given.any() else np.array(-np.inf)
        reached = life.log_exposure(np.minimum(self.time, ages.horizon).clip(max=END))
        return log_difference(ages.due(life, unconstrained), begun) - log_difference(reached, begun)

    def needs(self, unconstrained: Floats) -> Bools:
        """Mark the parameters of the ages."""
        return self.ages.needs(unconstrained)


class Reliability(OfLife):
    """The chance of reaching the age `value`; the link is minus the standardised log time."""

    def _link(self, unconstrained: Floats) -> Floats:
        life = self.predictors(unconstrained)
        if not self.given.any():
            return -life.standardized(self.value)
        log_sf = self._hazard_met(life) - life.cumulative_hazard(self.value)
        return -life.functions.invert(np.minimum(log_sf, 0.0))

    def natural(self, link: Floats) -> Floats:
        """Return the probability."""
        return np.exp(functions_of(self.design.life).log_sf(-link))

    def slope(self, link: Floats) -> Floats:
        """Return the standard distribution's density."""
        log_pdf = functions_of(self.design.life).log_pdf(-link)
        return np.exp(np.where(np.isinf(link), -np.inf, log_pdf))


class FractionFailing(Reliability):
    """One minus the reliability, which keeps its digits where that is nearly 1."""

    def _link(self, unconstrained: Floats) -> Floats:
        return -super()._link(unconstrained)

    def natural(self, link: Floats) -> Floats:
        """Return the probability."""
        return -np.expm1(functions_of(self.design.life).log_sf(link))

    def slope(self, link: Floats) -> Floats:
        """Return the standard distribution's density."""
        return super().slope(-link)


class Hazard(OfLife):
    """The failure rate at the age `value`."""

    def _link(self, unconstrained: Floats) -> Floats:
        return self.predictors(unconstrained).log_hazard(self.value)


class MeanLife(OfLife):
    """The mean age at failure; the link is the log of the mean time left."""

    def _link(self, unconstrained: Floats) -> Floats:
        log_mean = self.predictors.log_mean_left(unconstrained, self.given)
        return np.where(self.predictors.tail(unconstrained) > 1, log_mean, np.inf)

    def natural(self, link: Floats) -> Floats:
        """Return the total age."""
        return self.given + super().natural(link)


class Tail(OfLife):
    """The power with which survival falls."""

    def _link(self, unconstrained: Floats) -> Floats:
        return np.log(self.predictors.tail(unconstrained)) + np.zeros(len(self))
