"""A linear predictor for each parameter of the life distribution."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from bayes_alt._types import Bools, Floats, Ints
from bayes_alt.data.histories import select
from bayes_alt.families.regression.exposure.path_lifetime import PathLifetime
from bayes_alt.families.regression.exposure.paths import Path
from bayes_alt.families.regression.exposure.step_lifetime import StepLifetime
from bayes_alt.families.regression.linear_predictor import LinearPredictor
from bayes_alt.model.interfaces.predictors import Predictors
from bayes_alt.model.life.distributions import LifeDistribution
from bayes_alt.model.life.functions import functions_of
from bayes_alt.model.life.lifetime import Lifetime


class Paths(NamedTuple):
    """Each history's path, whose parameters are ``matrix @ x + origin``."""

    distinct: tuple[Path, ...]
    which: Ints
    matrix: Floats
    origin: Floats


@dataclass(frozen=True, eq=False)
class RegressionPredictors(Predictors):
    """The log scale in each step of some stress histories, and the log shapes in each history."""

    life: LifeDistribution
    start: Floats
    log_scale: LinearPredictor
    log_shapes: LinearPredictor
    """It has a single history if all share their shapes."""
    paths: Paths | None = None
    """For histories that cycle, ramp, switch off or are long. `log_scale` is then only typical."""

    scales_time = True

    def __call__(self, parameters: Floats) -> Lifetime:
        """Return the lives under vectors shaped (..., history or 1, parameter)."""
        shapes = list(np.moveaxis(np.exp(self.log_shapes(parameters)), -1, 0))
        if (paths := self.paths) is None:
            return StepLifetime(
                functions_of(self.life), shapes, self.start, self.log_scale(parameters)
            )
        vectors = parameters @ paths.matrix.T + paths.origin
        return PathLifetime(
            functions_of(self.life), shapes, paths.distinct, paths.which, np.atleast_2d(vectors)
        )

    def typical_log_life(self, parameters: Floats) -> Floats:
        """Return the log scale in each (history, step)."""
        return self.log_scale(parameters)

    @property
    def follows_paths(self) -> bool:
        """Whether the histories have `paths`."""
        return self.paths is not None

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

    def take(self, histories: Any) -> Self:
        """Select histories."""
        shapes = self.log_shapes.take(histories) if self.varying_shape else self.log_shapes
        paths = self.paths and self.paths._replace(which=self.paths.which[histories])
        start = select(self.start, histories)
        scale = self.log_scale.take(histories)
        return replace(self, start=start, log_scale=scale, log_shapes=shapes, paths=paths)

    def compose(self, matrix: Floats, origin: Floats) -> Self:
        """Change coordinates, as `LinearPredictor.compose` does."""
        scale, shapes = (
            predictor.compose(matrix, origin) for predictor in (self.log_scale, self.log_shapes)
        )
        paths = self.paths and self.paths._replace(
            matrix=self.paths.matrix @ matrix, origin=self.paths.matrix @ origin + self.paths.origin
        )
        return replace(self, log_scale=scale, log_shapes=shapes, paths=paths)

    def tail(self, parameters: Floats) -> Floats:
        """Return the power with which survival falls. The mean exists if that is above 1."""
        if self.life.tail is None:
            return np.full(parameters.shape[:-1], np.inf)
        return np.exp(self.log_shapes(parameters))[..., [*self.life.shapes].index(self.life.tail)]

    def differs_in_form(self, other: Self) -> bool:
        """Say whether life along the other's histories is more than a multiple of life here."""
        mine, theirs = self.log_shapes, other.log_shapes
        return bool((mine.weights != theirs.weights).any() or (mine.offset != theirs.offset).any())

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
