"""A linear predictor for each parameter of the life distribution."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayes_alt._types import Bools, Floats
from bayes_alt.model.distributions import LifeDistribution
from bayes_alt.model.functions import functions_of
from bayes_alt.model.lifetime import Lifetime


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
        return LinearPredictor(self.weights[histories], self.offset[histories])

    def compose(self, matrix: Floats, origin: Floats) -> "LinearPredictor":
        """Return the predictor in terms of x, where the parameters are ``matrix @ x + origin``."""
        flat = self.weights.reshape(self.offset.size, len(origin))
        offset = (flat @ origin).reshape(self.offset.shape) + self.offset
        return LinearPredictor((flat @ matrix).reshape(self.weights.shape), offset)


@dataclass(frozen=True, eq=False)
class Predictors:
    """The log scale in each step of some stress histories, and the log shapes in each history."""

    life: LifeDistribution
    start: Floats
    log_scale: LinearPredictor
    log_shapes: LinearPredictor
    """It has a single history if all share their shapes."""

    def __len__(self) -> int:
        return len(self.start)

    def __call__(self, parameters: Floats) -> Lifetime:
        """Return the lives under vectors shaped (..., history or 1, parameter)."""
        shapes = list(np.moveaxis(np.exp(self.log_shapes(parameters)), -1, 0))
        return Lifetime(functions_of(self.life), self.start, self.log_scale(parameters), shapes)

    @property
    def varying_shape(self) -> bool:
        """Whether the histories have shapes of their own."""
        return len(self.log_shapes.offset) > 1

    def take(self, histories: Any) -> "Predictors":
        """Select histories."""
        shapes = self.log_shapes.take(histories) if self.varying_shape else self.log_shapes
        return Predictors(self.life, self.start[histories], self.log_scale.take(histories), shapes)

    def compose(self, matrix: Floats, origin: Floats) -> "Predictors":
        """Change coordinates, as `LinearPredictor.compose` does."""
        scale, shapes = (each.compose(matrix, origin) for each in (self.log_scale, self.log_shapes))
        return replace(self, log_scale=scale, log_shapes=shapes)

    def entering(self, steps: Bools) -> Bools:
        """Mark the parameters in the scale of these (..., history, step) cells, by history."""
        return (steps[..., None] & (self.log_scale.weights != 0)).any(axis=-2)

    def horizon(self, unknown: Bools) -> Floats:
        """Return the age at which each history first needs one of the marked parameters."""
        needs = (self.log_scale.weights[..., unknown] != 0).any(axis=-1)
        return np.where(needs, self.start, np.inf).min(axis=1)
