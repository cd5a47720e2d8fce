"""Starting points for Newton's method, from least squares on the log times."""

import itertools
from functools import lru_cache

import numpy as np

from bayes_alt._types import Floats
from bayes_alt.model.curves import curves, log_exposure
from bayes_alt.model.distributions import LifeDistribution
from bayes_alt.model.problem import Problem

# A shape that bends the distribution, rather than stretching it, can give the likelihood several
# peaks, so the search starts from these distances around the log of its typical value.
BENDS = (0.0, -2.0, 2.0, -6.0, 6.0)
# Shapes that spread log life this many times as widely as the data are no place to start.
TOO_WIDE = 8.0
# Step stress can give several peaks too. The search starts from these changes in the log scale
# between the first step and the last.
TRENDS = (-12.0, -4.0, 3.0, 10.0)
# Without exact failures, the likelihood may be highest as that change and the spread run away.
CLIFF = -100.0
# The quartiles of a normal law lie this many standard deviations apart.
NORMAL_IQR = 1.349


class Starts:
    """Starting points for each test of a problem, in centred coordinates."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        design, observations = problem.design, problem.observations
        weights, offset = problem.centred_log_scale.weights, problem.centred_log_scale.offset
        self._bending = (design.is_shape & (design.spread == 0)).nonzero()[0]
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
        self._units, self._residual = units, residual
        self._log_deviation = self._scatter(residual)

    def first(self, reach: float = np.inf) -> list[Floats]:
        """Return the points that every search tries, with bending shapes within `reach`."""
        design, bending = self._problem.design, len(self._bending)
        distances = [bend for bend in BENDS[: None if bending < 3 else 3] if abs(bend) <= reach]
        bends = list(itertools.product(distances, repeat=bending))
        if bending and not design.spread.any():
            widest = self._log_deviation.max() + np.log(TOO_WIDE)
            bends[1:] = [bend for bend in bends[1:] if self._bent(bend)[2] < widest]
        return [self._fit + self._shaped(bend, self._log_deviation) for bend in bends]

    def further(self) -> list[Floats]:
        """Return the points to try before trusting a shallow peak, or the lack of any."""
        problem = self._problem
        typical = (0.0,) * len(self._bending)
        wide = self._fit + self._shaped(typical, np.maximum(self._log_deviation + 1, 0.0))
        residual = self._residual * (problem.observations.weight > 0)
        shifts = residual.min(axis=1, keepdims=True), residual.max(axis=1, keepdims=True)
        points = [wide + shift * problem.design.is_scale for shift in shifts]
        return points + (self._trends(typical) if problem.structure.stepped else [])

    def _trends(self, bend: tuple[float, ...]) -> list[Floats]:
        """Make life rise or fall from step to step, and fit the rest to the exposures."""
        problem, rows = self._problem, self._problem.observations
        linear, reached = problem.centred_log_scale, problem.reached.any(axis=0)
        step = reached.nonzero()[1]
        trend = np.linalg.lstsq(linear.weights[reached], step / step.max(initial=1))[0]
        points = []
        for size in TRENDS + (CLIFF,) * problem.structure.intervals:
            log_u = log_exposure(
                linear(size * trend)[rows.history], rows.histories.start[rows.history], rows.time
            )[0]
            shift = (rows.weight * log_u).sum(axis=1, keepdims=True) / self._units[:, None]
            scatter = self._scatter(log_u - shift * problem.design.is_scale.any())
            point = size * trend + shift * problem.design.is_scale
            points.append(point + self._shaped(bend, scatter))
        return points

    def _scatter(self, residual: Floats) -> Floats:
        """Return the log of the residuals' deviation."""
        weight = self._problem.observations.weight
        squares = residual * residual
        variance = np.vecdot(weight, squares) / self._units
        # No row may start far out in a tail, where Newton's method crawls.
        variance = np.maximum(variance, (squares * (weight > 0)).max(axis=1) / 64)
        return np.log(variance + (variance < 1e-8)) / 2

    def _bent(self, bend: tuple[float, ...]) -> tuple[Floats, float, float]:
        """Return a point with these bending shapes, and the `_standard` measures there."""
        design = self._problem.design
        point = np.zeros(len(design.names))
        for index, distance in zip(self._bending, bend, strict=True):
            point[index] = np.log(design.life.shapes[design.names[index]]) + distance
        log_shapes = design.log_shapes.weights @ point + design.log_shapes.offset
        return point, *_standard(design.life, tuple(log_shapes.tolist()))

    def _shaped(self, bend: tuple[float, ...], log_deviation: Floats) -> Floats:
        """Return shapes that give this deviation, and the scale that then centres log life."""
        design = self._problem.design
        point, median, log_width = self._bent(bend)
        if not (stretching := design.spread @ design.spread):
            return point - median * design.is_scale
        stretch = (log_deviation - log_width)[:, None]
        point = point + stretch * (design.spread / stretching)
        return point - np.exp(stretch) * (median * design.is_scale)


@lru_cache(maxsize=256)
def _standard(life: LifeDistribution, log_shapes: tuple[float, ...]) -> tuple[float, float]:
    """Return the median of log exposure at failure, and the log of its rough deviation."""
    functions = curves(life)
    quartiles = functions.of_probability(np.array([0.25, 0.5, 0.75]))
    low, median, high = functions.unstandardize(quartiles, *np.exp(log_shapes))
    return median, np.log((high - low) / NORMAL_IQR)
