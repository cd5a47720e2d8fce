"""A linear predictor for each parameter of the life distribution."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from bayes_alt._types import Bools, Floats, Ints
from bayes_alt.data.histories import select
from bayes_alt.model.distributions import LifeDistribution
from bayes_alt.model.functions import functions_of
from bayes_alt.model.lifetime import Lifetime, StepLifetime
from bayes_alt.model.mean_life import log_mean_by_time
from bayes_alt.model.mixture import ShiftedLifetime, mixed_functions_of
from bayes_alt.model.path_lifetime import PathLifetime
from bayes_alt.model.paths import Path


@dataclass(frozen=True, eq=False)
class LinearPredictor:
    """``weights @ parameters + offset``. The offset is shaped (history, step or shape)."""

    weights: Floats
    offset: Floats

    def __call__(self, parameters: Floats) -> Floats:
        """Map vectors (..., history or 1, parameter) to values (..., history, step or shape)."""
        return np.einsum("...p,...jp->...j", parameters, self.weights) + self.offset

    def take(self, histories: Any) -> "LinearPredictor":
        """Select histories."""
        return LinearPredictor(select(self.weights, histories), select(self.offset, histories))

    def compose(self, matrix: Floats, origin: Floats) -> "LinearPredictor":
        """Return the predictor in terms of x, where the parameters are ``matrix @ x + origin``."""
        flat = self.weights.reshape(self.offset.size, len(origin))
        offset = (flat @ origin).reshape(self.offset.shape) + self.offset
        return LinearPredictor((flat @ matrix).reshape(self.weights.shape), offset)


class Paths(NamedTuple):
    """Each history's path, whose parameters are ``matrix @ x + origin``."""

    distinct: tuple[Path, ...]
    which: Ints
    matrix: Floats
    origin: Floats


@dataclass(frozen=True, eq=False)
class Predictors:
    """The log scale in each step of some stress histories, and the log shapes in each history."""

    life: LifeDistribution
    start: Floats
    log_scale: LinearPredictor
    log_shapes: LinearPredictor
    """It has a single history if all share their shapes."""
    paths: Paths | None = None
    """For histories that cycle, ramp, switch off or are long. `log_scale` is then only typical."""
    batch_sd: LinearPredictor | None = None
    """With it, a life is that of a unit from a new batch."""

    def __len__(self) -> int:
        return len(self.start)

    def __call__(self, parameters: Floats) -> Lifetime:
        """Return the lives under vectors shaped (..., history or 1, parameter)."""
        life = self.in_median_batch(parameters)
        if self.batch_sd is None:
            return life
        shapes = [*life.shapes, np.abs(self.batch_sd(parameters)[..., 0])]
        return replace(life, functions=mixed_functions_of(self.life), shapes=shapes)

    def in_batches(
        self, parameters: Floats, batch: Ints | None, size: int, rng: np.random.Generator
    ) -> Lifetime:
        """Draw the effect of each history's batch for so many tests, and return their lives."""
        if self.batch_sd is None or batch is None:
            return self(parameters)
        life = self.in_median_batch(parameters)
        z = rng.standard_normal((size, batch.max() + 1))[:, batch]
        return ShiftedLifetime(
            life.functions, life.shapes, life, self.batch_sd(parameters)[..., 0] * z
        )

    def log_mean_left(self, parameters: Floats, given: Floats) -> Floats:
        """Return the log of the mean time left to units of these ages, where that mean exists."""
        if self.batch_sd is None:
            return self(parameters).log_mean_left(given)
        if given.any() or self.start.shape[1] > 1:
            return log_mean_by_time(self(parameters), given)
        lognormal = self.batch_sd(parameters)[..., 0] ** 2 / 2
        return self.in_median_batch(parameters).log_mean_left(given) + lognormal

    def in_median_batch(self, parameters: Floats) -> Lifetime:
        """Return the lives with no batch effect."""
        shapes = list(np.moveaxis(np.exp(self.log_shapes(parameters)), -1, 0))
        if (paths := self.paths) is None:
            return StepLifetime(
                functions_of(self.life), shapes, self.start, self.log_scale(parameters)
            )
        vectors = parameters @ paths.matrix.T + paths.origin
        return PathLifetime(
            functions_of(self.life), shapes, paths.distinct, paths.which, np.atleast_2d(vectors)
        )

    @property
    def nodes(self) -> int:
        """The most stresses that one age needs, as a measure of work."""
        if self.paths is None:
            return self.start.shape[1]
        return max(len(path.step) + 2 * len(path.rule[0]) for path in self.paths.distinct)

    @property
    def varying_shape(self) -> bool:
        """Whether the histories have shapes of their own."""
        return len(self.log_shapes.offset) > 1

    def take(self, histories: Any) -> "Predictors":
        """Select histories."""
        shapes = self.log_shapes.take(histories) if self.varying_shape else self.log_shapes
        paths = self.paths and self.paths._replace(which=self.paths.which[histories])
        start, scale = select(self.start, histories), self.log_scale.take(histories)
        return Predictors(self.life, start, scale, shapes, paths, self.batch_sd)

    def compose(self, matrix: Floats, origin: Floats) -> "Predictors":
        """Change coordinates, as `LinearPredictor.compose` does."""
        scale, shapes = (each.compose(matrix, origin) for each in (self.log_scale, self.log_shapes))
        paths = self.paths and self.paths._replace(
            matrix=self.paths.matrix @ matrix, origin=self.paths.matrix @ origin + self.paths.origin
        )
        sd = self.batch_sd and self.batch_sd.compose(matrix, origin)
        return replace(self, log_scale=scale, log_shapes=shapes, paths=paths, batch_sd=sd)

    def tail(self, parameters: Floats) -> Floats:
        """Return the power with which survival falls. The mean exists if that is above 1."""
        if self.life.tail is None:
            return np.full(parameters.shape[:-1], np.inf)
        return np.exp(self.log_shapes(parameters))[..., [*self.life.shapes].index(self.life.tail)]

    def differs_in_form(self, other: "Predictors") -> bool:
        """Say whether life along the other's histories is more than a multiple of life here."""
        pairs = zip(vars(self.log_shapes).values(), vars(other.log_shapes).values(), strict=True)
        return any((mine != theirs).any() for mine, theirs in pairs)

    def entering(self, steps: Bools) -> Bools:
        """Mark the parameters in the scale of these (..., history, step) cells, by history."""
        return (steps[..., None] & (self.log_scale.weights != 0)).any(axis=-2)

    def horizon(self, unknown: Bools) -> Floats:
        """Return the age at which each history first needs one of the marked parameters."""
        if not unknown.any():
            return np.full(len(self), np.inf)
        needs = (self.log_scale.weights[..., unknown] != 0).any(axis=-1)
        return np.where(needs, self.first_met, np.inf).min(axis=1)

    @property
    def first_met(self) -> Floats:
        """The age at which a unit first meets each (history, step)."""
        if self.paths is None:
            return self.start
        mixed = np.array([path.mixed for path in self.paths.distinct])[self.paths.which]
        return np.where(mixed[:, None] & np.isfinite(self.start), 0.0, self.start)
