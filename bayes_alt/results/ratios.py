"""The quantities that set two stress histories against each other."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from bayes_alt._types import Bools, Floats
from bayes_alt.data.columns import show
from bayes_alt.data.histories import Histories
from bayes_alt.errors import Message, ModelError, join_words, warn
from bayes_alt.model.lifetime import Lifetime
from bayes_alt.model.parameters import Role
from bayes_alt.model.predictors import LinearPredictor, Predictors
from bayes_alt.model.regression import Regression
from bayes_alt.model.system import SystemRegression
from bayes_alt.results.quantities import Ages, Quantiles, Quantity, steps_entered


@dataclass(frozen=True, eq=False)
class Acceleration(Quantity):
    """Life at one constant stress over life at another."""

    log_ratio: LinearPredictor

    @classmethod
    def of(cls, regression: Regression, over: Histories, under: Histories) -> Self:
        """Make a row for each pair of histories."""
        top, bottom = (regression.predictors(each).log_scale for each in (over, under))
        return cls(
            regression, LinearPredictor(top.weights - bottom.weights, top.offset - bottom.offset)
        )

    def __len__(self) -> int:
        return len(self.log_ratio.offset)

    def _link(self, unconstrained: Floats) -> Floats:
        return self.log_ratio(unconstrained)[..., 0]

    def needs(self, unconstrained: Floats) -> Bools:
        """Mark the parameters that do not cancel."""
        return self.log_ratio.weights[:, 0] != 0


@dataclass(frozen=True, eq=False)
class EquivalentTime(Ages):
    """The age with the same chance of failure as the age `value` does along `source`."""

    source: Predictors
    matters: Bools

    @classmethod
    def between(
        cls, regression: Regression, source: Histories, target: Histories, times: Floats
    ) -> Self:
        """Make a row for each pair of histories and each time."""
        to, at = (Quantiles.of(regression, each, times) for each in (target, source))
        matters = np.tile(_not_cancelling(regression, source, target), (len(to), 1))
        reshaped = to.predictors.differs_in_form(at.predictors)
        return cls(**vars(to), source=at.predictors, matters=matters | reshaped)

    def life(self, unconstrained: Floats) -> Lifetime:
        """Leave out the parameters that cancel, whose rounding would pass for uncertainty."""
        return self.predictors(unconstrained * self.matters[0])

    def due(self, life: Lifetime, unconstrained: Floats) -> Floats:
        """Return the log exposure that gives the source's chance of failure."""
        source = self.source(unconstrained * self.matters[0])
        if not self.matters.all() or not life.shapes:
            return source.log_exposure(self.value)
        w = source.standardized(self.value)
        return np.where(np.isinf(w), w, life.functions.unstandardize(w, *life.shapes))

    def needs(self, unconstrained: Floats) -> Bools:
        """Mark the parameters of both histories."""
        return (
            super().needs(unconstrained) | steps_entered(self.source, self.value)
        ) & self.matters


def warn_if_modes_differ(
    regression: Regression, point: Floats, source: Histories, target: Histories, times: Floats
) -> None:
    """Warn that one equivalent time does not serve competing modes that age at different rates."""
    if not isinstance(regression, SystemRegression):
        return
    needed = []
    for part, own in zip(regression.modes.values(), regression.slices, strict=True):
        asked = EquivalentTime.between(part, source, target, times)
        needed.append(asked.natural(asked.at(point[own])))
    with np.errstate(invalid="ignore", divide="ignore"):
        ratios = np.nan_to_num(np.max(needed, axis=0) / np.min(needed, axis=0), nan=1.0)
    if ratios.max() < 1.01:
        return
    ages = np.array(needed)[:, ratios.argmax()]
    modes = list(regression.modes)
    listed = join_words(f"{age:,.4g} for {show(m)!r}" for m, age in zip(modes, ages, strict=True))
    message = Message(
        "This time gives the same chance of failing by any mode, but the modes age at different "
        f"rates: they need {listed}. A test must run for the longest to cover them all. Ask for "
        "it with ",
        {"mode": modes[int(ages.argmax())]},
        ".",
    )
    warn(message, code="modes-differ")


@dataclass(frozen=True, eq=False)
class MeanAcceleration(Quantity):
    """`Acceleration` where either history is a cycle: the ratio of the mean rates of ageing."""

    top: Predictors
    bottom: Predictors
    matters: Bools

    @classmethod
    def of(cls, regression: Regression, top: Histories, bottom: Histories) -> Self:
        """Make a row for each pair of histories."""
        matters = np.tile(_not_cancelling(regression, top, bottom), (len(top), 1))
        over, under = (regression.predictors(each.averaged()) for each in (top, bottom))
        return cls(regression, over, under, matters)

    def __len__(self) -> int:
        return len(self.top)

    def _link(self, unconstrained: Floats) -> Floats:
        vectors, time = unconstrained * self.matters[0], np.ones(len(self))
        return self.bottom(vectors).log_rate(time) - self.top(vectors).log_rate(time)

    def needs(self, unconstrained: Floats) -> Bools:
        """Mark the parameters that do not cancel."""
        return self.matters


def _not_cancelling(regression: Regression, *histories: Histories) -> Bools:
    """Mark the parameters that do not act alike at all these stresses."""
    weights = [regression.predictors(each).log_scale.weights for each in histories]
    varying = np.any([(each != weights[0][0, 0]).any(axis=(0, 1)) for each in weights], axis=0)
    return varying | (regression.parameters.having(Role.SLOPE) & any(h.ramps for h in histories))


@dataclass(frozen=True, eq=False)
class QuantileRatio(Quantity):
    """One quantile of life over another."""

    top: Quantiles
    bottom: Quantiles

    def __len__(self) -> int:
        return len(self.top)

    def _link(self, unconstrained: Floats) -> Floats:
        return self.top(unconstrained) - self.bottom(unconstrained)

    def needs(self, unconstrained: Floats) -> Bools:
        """Mark the parameters of both."""
        return self.top.needs(unconstrained) | self.bottom.needs(unconstrained)


def life_ratio(
    regression: Regression, top: Histories, bottom: Histories, shares: Floats | None
) -> Quantity:
    """Return life along each history over life along its partner, at each of any `shares` failed.

    Each history is constant or a cycle.
    """
    if regression.predictors(top).differs_in_form(regression.predictors(bottom)):
        if shares is None:
            raise ModelError(
                "These conditions differ in the shape of life, or in its mix of modes, so the "
                "ratio of lives depends on the quantile. Give one with p=, such as p=0.1.",
                code="ratio-varies",
            )
        lives = (Quantiles.of(regression, each.averaged(), shares) for each in (top, bottom))
        return QuantileRatio(regression, *lives)
    kind = Acceleration if top.steps == bottom.steps == 1 else MeanAcceleration
    rows = np.arange(len(top)).repeat(1 if shares is None else len(shares))
    return kind.of(regression, top, bottom).take(rows)
