"""Starting points for Newton's method, from least squares on the log times."""

import itertools
from functools import lru_cache

import numpy as np

from bayes_alt._types import Floats
from bayes_alt.model.curves import curves
from bayes_alt.model.distributions import LifeDistribution
from bayes_alt.model.problem import Problem

# A shape that bends the distribution, rather than stretching it, can give the likelihood several
# peaks, so the search starts from these distances around the log of its typical value.
BENDS = (0.0, -2.0, 2.0, -6.0, 6.0)
# The quartiles of a normal law lie this many standard deviations apart.
NORMAL_IQR = 1.349


class Starts:
    """Starting points for each test of a problem, in centred coordinates."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        design, observations = problem.design, problem.observations
        weights, offset = problem.centred_log_scale.weights, problem.centred_log_scale.offset
        weight, history = observations.weight, observations.history
        units = np.maximum(problem.ends.sum(axis=(1, 2)), 1e-300)
        if problem.structure.stepped:
            # Later steps have later failures, so a regression would get every slope wrong.
            residual = observations.log_time - offset[history, observations.last_step]
            shift = (weight * residual).sum(axis=1, keepdims=True) / units[:, None]
            self._fit = shift * design.is_scale
            residual = residual - shift * design.is_scale.any()
        else:
            covariates = weights[:, 0]
            residual = observations.log_time - offset[:, 0].take(history)
            normal = (problem.ends * covariates).transpose(0, 2, 1) @ covariates
            normal += np.eye(len(design.names)) * (1e-6 * units)[:, None, None]
            moments = observations.by_history(weight * residual) @ covariates
            self._fit = np.linalg.solve(normal, moments[:, :, None])[:, :, 0]
            residual = residual - (self._fit @ covariates.T).take(history, axis=1)
        residual = residual * (weight > 0)
        self._extremes = residual.min(axis=1), residual.max(axis=1)
        deviation = np.sqrt((weight * residual * residual).sum(axis=1) / units)
        # No row may start far out in a tail, where Newton's method crawls.
        deviation = np.maximum(deviation, np.maximum(-self._extremes[0], self._extremes[1]) / 8)
        self._log_deviation = np.log(np.where(deviation > 1e-4, deviation, 1.0))

    def first(self) -> list[Floats]:
        """Return the points that every search tries."""
        design = self._problem.design
        bending = int((design.is_shape & (design.spread == 0)).sum())
        bends = itertools.product(BENDS if bending < 3 else BENDS[:3], repeat=bending)
        return [self._point(bend, self._log_deviation, 0.0) for bend in bends]

    def further(self) -> list[Floats]:
        """Return the points to try before concluding that there is no maximum."""
        wide = np.maximum(self._log_deviation + 1, 0.0)
        return [self._point((), wide, shift[:, None]) for shift in self._extremes]

    def _point(
        self, bend: tuple[float, ...], log_deviation: Floats, shift: Floats | float
    ) -> Floats:
        design = self._problem.design
        point = np.zeros(len(design.names))
        for index, distance in itertools.zip_longest(
            (design.is_shape & (design.spread == 0)).nonzero()[0], bend, fillvalue=0.0
        ):
            point[index] = np.log(design.life.shapes[design.names[index]]) + distance
        log_shapes = design.log_shapes.weights @ point + design.log_shapes.offset
        median, log_width = _standard(design.life, tuple(log_shapes.tolist()))
        stretch = (log_deviation - log_width)[:, None] * design.spread.any()
        stretch_each = design.spread / max(design.spread @ design.spread, 1)
        location = shift - median * np.exp(stretch)
        return self._fit + point + stretch * stretch_each + location * design.is_scale


@lru_cache(maxsize=256)
def _standard(life: LifeDistribution, log_shapes: tuple[float, ...]) -> tuple[float, float]:
    """Return the median of log exposure at failure, and the log of its rough deviation."""
    functions = curves(life)
    quartiles = functions.of_probability(np.array([0.25, 0.5, 0.75]))
    low, median, high = functions.unstandardize(quartiles, *np.exp(log_shapes))
    return median, np.log((high - low) / NORMAL_IQR)
