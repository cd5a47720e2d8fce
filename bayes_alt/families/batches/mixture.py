"""The life of a unit from a new batch, and from a given one.

A batch's effect b divides the exposure by ``exp(b)``. So mixing over the batches changes only the
map from log exposure onto the standard distribution, which gains ``batch_sd`` as one more shape.
"""

from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, Self

import numpy as np
from scipy import special

from bayes_alt._types import Floats, Ints
from bayes_alt.families.regression.linear_predictor import LinearPredictor
from bayes_alt.families.regression.predictors import RegressionPredictors
from bayes_alt.model.life.distributions import LifeDistribution
from bayes_alt.model.life.functions import DistributionFunctions, functions_of
from bayes_alt.model.life.lifetime import Lifetime
from bayes_alt.model.life.mean_life import log_mean_by_time

# The trapezoid rule runs over the narrower of the two parts: the batches' normal variable, or the
# units' standard one. The first serves while batch_sd is at most so many spreads of log life.
Z = np.arange(-25, 26) / 3
W = np.arange(-36, 36.1, 0.5)
NARROW = 1.5
CHUNK = 4096


class MixedFunctions(DistributionFunctions):
    """A life distribution's functions, mixed over a normal effect on log life."""

    def __init__(self, life: LifeDistribution) -> None:
        self._base = base = functions_of(life)
        vars(self).update(vars(base))
        self.standardize = lambda *arguments: self._evaluate(*arguments)[0]
        self.log_slope = lambda *arguments: self._evaluate(*arguments)[1]
        self.unstandardize = self._invert
        log_weights = base.log_pdf(W) + np.log(W[1] - W[0])
        self._w = W[log_weights > -38]
        self._log_weights = log_weights[log_weights > -38]

    def _spread(self, shapes: list[Floats]) -> Floats:
        return self._base.unstandardize(0.5, *shapes) - self._base.unstandardize(-0.5, *shapes)

    def _evaluate(self, log_u: Any, *others: Any) -> Floats:
        """Return the point of the standard distribution, and the log of its slope."""
        arrays = np.broadcast_arrays(log_u, *others)
        x, *shapes, sd = (a.ravel() for a in arrays)
        found = np.empty((3, arrays[0].size))
        with np.errstate(all="ignore"):
            narrow = sd <= NARROW * self._spread(shapes)
            for over, chosen in ((self._over_batches, narrow), (self._over_units, ~narrow)):
                rows = chosen.nonzero()[0]
                for part in (rows[i : i + CHUNK] for i in range(0, len(rows), CHUNK)):
                    found[:, part] = over(
                        x[part, None], [s[part, None] for s in shapes], sd[part, None]
                    )
            failed, running, density = found
            w = self.invert(np.where(failed < 0.5, np.log1p(-failed), np.log(running)))
            # Beyond the range of a float, only the order of the values matters.
            plain = self._base.standardize(x, *shapes)
            lost = ~np.isfinite(w) | (density == 0)
            log_slope = np.log(density) - self.log_pdf(w)
            result = np.where(lost, [plain, self._base.log_slope(x, *shapes)], [w, log_slope])
        return result.reshape(2, *arrays[0].shape)

    def _over_batches(self, x: Floats, shapes: list[Floats], sd: Floats) -> list[Floats]:
        base = self._base
        weights = special.softmax(-Z * Z / 2)
        w = base.standardize(x - sd * Z, *shapes)
        log_sf = base.log_sf(w)
        density = np.exp(base.log_pdf(w) + base.log_slope(x - sd * Z, *shapes))
        return [term @ weights for term in (-np.expm1(log_sf), np.exp(log_sf), density)]

    def _over_units(self, x: Floats, shapes: list[Floats], sd: Floats) -> list[Floats]:
        z = (x - self._base.unstandardize(self._w, *shapes)) / sd
        terms = special.ndtr(z), special.ndtr(-z), np.exp(-z * z / 2) / (np.sqrt(2 * np.pi) * sd)
        return [term @ special.softmax(self._log_weights) for term in terms]

    def _invert(self, w: Any, *others: Any) -> Floats:
        """Solve by Newton's method, within the range that a batch's effect can have."""
        arrays = np.broadcast_arrays(w, *others)
        shape = arrays[0].shape
        w, *shapes, sd = (a.ravel() for a in arrays)
        x = self._base.unstandardize(w, *shapes)
        low = x - 40 * sd
        high = x + 40 * sd
        live = (np.isfinite(x) & (sd > 0)).nonzero()[0]
        with np.errstate(all="ignore"):
            for _ in range(100):
                if not len(live):
                    break
                there, log_slope = self._evaluate(x[live], *(s[live] for s in shapes), sd[live])
                gap = there - w[live]
                low[live], high[live] = np.where(
                    gap < 0, [x[live], high[live]], [low[live], x[live]]
                )
                step = gap * np.exp(-log_slope)
                inside = (low[live] <= x[live] - step) & (x[live] - step <= high[live])
                x[live] = np.where(inside, x[live] - step, (low[live] + high[live]) / 2)
                live = live[~(inside & (np.abs(gap) < 1e-7)) & (high[live] - low[live] > 1e-13)]
        return x.reshape(shape)


@lru_cache(maxsize=32)
def mixed_functions_of(life: LifeDistribution) -> MixedFunctions:
    """Return the functions of a unit from a new batch."""
    return MixedFunctions(life)


@dataclass(frozen=True, eq=False)
class ShiftedLifetime(Lifetime):
    """A life with an effect on log life, shaped (..., history)."""

    base: Lifetime
    effect: Floats

    def take(self, histories: Any) -> Self:
        """Select histories."""
        base = self.base.take(histories)
        return replace(self, shapes=base.shapes, base=base, effect=self.effect[..., histories])

    def log_exposure(self, time: Floats) -> Floats:
        """Return the log of the exposure by these ages."""
        return self.base.log_exposure(time) - self.effect

    def log_rate(self, time: Floats) -> Floats:
        """Return the log of the rate at which exposure accrues."""
        return self.base.log_rate(time) - self.effect

    def log_time_at(self, log_u: Floats) -> Floats:
        """Invert `log_exposure`, giving the log of the age."""
        return self.base.log_time_at(log_u + self.effect)

    def changes(self, age: float) -> Floats:
        """Return the first changes of stress after an age."""
        return self.base.changes(age)

    def log_mean_left(self, given: Floats) -> Floats:
        """Return the log of the mean time left to units of these ages, where that mean exists."""
        return log_mean_by_time(self, np.broadcast_to(given, self.effect.shape[-1]))


@dataclass(frozen=True, eq=False)
class BatchPredictors(RegressionPredictors):
    """The predictors of the median batch, and ``batch_sd``."""

    batch_sd: LinearPredictor = field(kw_only=True)

    def __call__(self, parameters: Floats) -> Lifetime:
        """Return the life of a unit from a new batch."""
        life = self.in_median_batch(parameters)
        shapes = [*life.shapes, np.abs(self.batch_sd(parameters)[..., 0])]
        return replace(life, functions=mixed_functions_of(self.life), shapes=shapes)

    def in_median_batch(self, parameters: Floats) -> Lifetime:
        """Return the lives with no batch effect."""
        return super().__call__(parameters)

    def in_tests(
        self, parameters: Floats, batch: Ints | None, size: int, rng: np.random.Generator
    ) -> Lifetime:
        """Draw the effect of each history's batch for so many tests, and return their lives."""
        if batch is None:
            return self(parameters)
        life = self.in_median_batch(parameters)
        z = rng.standard_normal((size, batch.max() + 1))[:, batch]
        return ShiftedLifetime(
            life.functions, life.shapes, life, self.batch_sd(parameters)[..., 0] * z
        )

    def log_mean_left(self, parameters: Floats, given: Floats) -> Floats:
        """Return the log of the mean time left to units of these ages, where that mean exists."""
        if given.any() or self.start.shape[1] > 1:
            return log_mean_by_time(self(parameters), given)
        lognormal = self.batch_sd(parameters)[..., 0] ** 2 / 2
        return self.in_median_batch(parameters).log_mean_left(given) + lognormal

    def compose(self, matrix: Floats, origin: Floats) -> Self:
        """Change coordinates."""
        batch_sd = self.batch_sd.compose(matrix, origin)
        return replace(super().compose(matrix, origin), batch_sd=batch_sd)
