"""The quantities that set two stress histories against each other."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from bayes_alt._types import Bools, Floats
from bayes_alt.data.histories import Histories
from bayes_alt.errors import ModelError
from bayes_alt.model.interfaces.design import Design
from bayes_alt.model.interfaces.predictors import Predictors
from bayes_alt.model.life.lifetime import Lifetime
from bayes_alt.results.quantities import Ages, Quantiles, Quantity, steps_entered

# Where all quantiles are in one ratio, this one is taken, which even a life that levels off has.
ANY_SHARE = 1e-3


@dataclass(frozen=True, eq=False)
class EquivalentTime(Ages):
    """The age with the same chance of failure as the age `value` does along `source`."""

    source: Predictors
    matters: Bools

    @classmethod
    def between(cls, design: Design, source: Histories, target: Histories, times: Floats) -> Self:
        """Make a row for each pair of histories and each time."""
        to, at = (Quantiles.of(design, histories, times) for histories in (target, source))
        matters = np.tile(design.not_cancelling(source, target), (len(to), 1))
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


@dataclass(frozen=True, eq=False)
class Acceleration(Quantity):
    """Life along one constant or cycling history over life along another, from the mean rates."""

    top: Predictors
    bottom: Predictors
    matters: Bools

    @classmethod
    def of(cls, design: Design, top: Histories, bottom: Histories) -> Self:
        """Make a row for each pair of histories."""
        matters = np.tile(design.not_cancelling(top, bottom), (len(top), 1))
        over, under = (design.predictors(histories.averaged()) for histories in (top, bottom))
        return cls(design, over, under, matters)

    def __len__(self) -> int:
        return len(self.top)

    def _link(self, unconstrained: Floats) -> Floats:
        vectors = unconstrained * self.matters[0]
        time = np.ones(len(self))
        return self.bottom(vectors).log_rate(time) - self.top(vectors).log_rate(time)

    def needs(self, unconstrained: Floats) -> Bools:
        """Mark the parameters that do not cancel."""
        return self.matters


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
    design: Design, top: Histories, bottom: Histories, shares: Floats | None
) -> Quantity:
    """Return life along each history over life along its partner, at each of any `shares` failed.

    Each history is constant or a cycle.
    """
    predictors = design.predictors(top)
    differs = predictors.differs_in_form(design.predictors(bottom))
    if differs and shares is None:
        raise ModelError(
            "These conditions differ in the shape of life, or in its mix of modes, so the "
            "ratio of lives depends on the quantile. Give one with p=, such as p=0.1.",
            code="ratio-varies",
        )
    if differs or not predictors.scales_time:
        asked = [ANY_SHARE] if shares is None else shares
        lives = (Quantiles.of(design, histories.averaged(), asked) for histories in (top, bottom))
        return QuantileRatio(design, *lives)
    rows = np.arange(len(top)).repeat(1 if shares is None else len(shares))
    return Acceleration.of(design, top, bottom).take(rows)
