"""Starting points for Newton's method, from least squares on the log times."""

from __future__ import annotations

import itertools
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from bayes_alt._types import Bools, Floats
from bayes_alt.inference.search.newton import OptimizeResult
from bayes_alt.inference.search.starts import Starts
from bayes_alt.model.life.distributions import LifeDistribution
from bayes_alt.model.life.functions import functions_of
from bayes_alt.model.parameters import Role

if TYPE_CHECKING:
    from bayes_alt.families.regression.bound import RegressionBound

# A shape that changes the distribution's form can give the likelihood several maxima, so the search
# starts from these distances around the log of its typical value.
FORMS = (0.0, -2.0, 2.0, -6.0, 6.0)
# Shapes that spread log life this many times as widely as the data are no place to start.
TOO_WIDE = 8.0
# Step stress can give several maxima too. The search starts from these changes in the log scale
# between the first step and the last.
TRENDS = (-12.0, -4.0, 3.0, 10.0)
# Without exact failures, the likelihood may be highest as that change and the spread run away.
EXTREME_TREND = -100.0
# The quartiles of a normal law lie this many standard deviations apart.
NORMAL_IQR = 1.349
# A search starts from these changes in each unconstrained parameter of a curve, in its own unit.
ALONG_CURVE = (-3.0, -1.0, 1.0, 3.0)
# Where there can be several maxima, one with less curvature than this is not trusted at once.
SHALLOW = 4.0
# With more rows than this, the distant starts wait until they are needed.
MANY_ROWS = 2_000
# With no more timed failures than this, a varying shape or a late entry may give a second maximum.
FEW_FAILURES = 30


class RegressionStarts(Starts):
    """Starting points for each replicate, in centred coordinates."""

    def __init__(self, bound: RegressionBound) -> None:
        self._bound = bound
        observations = bound.observations
        log_scale = bound.centred_predictors.log_scale
        weights = log_scale.weights
        offset = log_scale.offset
        self._is_scale = bound.parameters.having(Role.SCALE)
        self._forms = bound.parameters.having(Role.FORM).nonzero()[0]
        weight = observations.weight
        history = observations.history
        self._units = units = np.maximum(bound.ends.sum(axis=(1, 2)), 1e-300)
        if bound.is_stepped:
            # Later steps have later failures, so a regression would get every slope wrong.
            residual = observations.log_time - offset[history, observations.last_step]
            self._fit, residual = self._centred(residual)
        else:
            covariates = weights[:, 0] * ~bound.parameters.having(Role.OTHER)
            residual = observations.log_time - offset[:, 0].take(history)
            if bound.observations.has_intervals:  # An interval counts as its middle.
                residual += np.log(np.maximum(observations.end / observations.time, 1.0)) / 2
            normal = (bound.ends * covariates).transpose(0, 2, 1) @ covariates
            normal += np.eye(len(self._is_scale)) * (1e-6 * units)[:, None, None]
            moments = observations.by_history(weight * residual) @ covariates
            self._fit = np.linalg.solve(normal, moments[:, :, None])[:, :, 0]
            residual = residual - (self._fit @ covariates.T).take(history, axis=1)
        self._residual = residual
        self._log_deviation = self._scatter(residual)
        self._is_varied = bound.structure.varying_shape or observations.entry is not None
        self._defers_forms = bool(len(self._forms)) and len(history) > MANY_ROWS
        # In other models, a search may start far down and still rise without end.
        has_more = np.count_nonzero(bound.parameters.having(Role.FORM, Role.EFFECT_SD, Role.OTHER))
        self.is_bounded = not (self._is_varied or observations.has_intervals or has_more)

    def first(self) -> list[Floats]:
        """Return the points that every search tries."""
        return self._with_forms(reach=2.0 if self._defers_forms else np.inf)

    def settled(self, search: OptimizeResult, *, is_refit: bool) -> Bools:
        """Where there can be several maxima, trust only a sharp one."""
        bound = self._bound
        if not (bound.is_stepped or self._defers_forms or self._is_varied):
            return search.found
        # An unreached coordinate has curvature 1, and no bearing on this.
        is_sharp = (search.curvature < SHALLOW).sum(axis=1) <= bound.unreached.sum(axis=1)
        if self._is_varied and not is_refit:
            rows = bound.observations
            timed = rows.weight * rows.has_failed * (rows.lower > 0)
            is_sharp &= timed.sum(axis=1) > FEW_FAILURES
        # A fixed scale makes even a poor maximum sharp.
        return search.found & is_sharp & ("scale" not in bound.design.model.fixed)

    def _with_forms(self, reach: float = np.inf) -> list[Floats]:
        """Return the least-squares fit with each set of form shapes within `reach`."""
        count = len(self._forms)
        distances = [
            distance for distance in FORMS[: None if count < 3 else 3] if abs(distance) <= reach
        ]
        forms = list(itertools.product(distances, repeat=count))
        if count and not self._bound.parameters.spread.any():
            widest = self._log_deviation.max() + np.log(TOO_WIDE)
            forms[1:] = [form for form in forms[1:] if self._with_form(form)[2] < widest]
        points = [self._fit + self._shaped(form, self._log_deviation) for form in forms]
        is_sd = self._bound.parameters.having(Role.EFFECT_SD)
        if not np.count_nonzero(is_sd):
            return points
        return [point + 0.7 * np.exp(self._log_deviation)[:, None] * is_sd for point in points]

    def further(self) -> list[Floats]:
        """Return the points to try before trusting a shallow maximum, or the lack of any."""
        bound = self._bound
        typical = (0.0,) * len(self._forms)
        wide = self._fit + self._shaped(typical, np.maximum(self._log_deviation + 1, 0.0))
        residual = np.where(bound.observations.weight > 0, self._residual, 0.0)
        shifts = residual.min(axis=1, keepdims=True), residual.max(axis=1, keepdims=True)
        points = [wide + shift * self._is_scale for shift in shifts]
        if bound.structure.varying_shape:
            # The likelihood may be highest as the scatter vanishes at one end of the stresses.
            moves = np.eye(wide.shape[1])[bound.parameters.having(Role.SHAPE_SLOPE)]
            points += [
                self.first()[0] + size * move for move in moves for size in (-4, -1.5, 1.5, 4)
            ]
        if bound.observations.entry is not None:
            # Or as all the units that entered late become survivors of a very wide distribution.
            wider = self._fit + self._shaped(typical, np.maximum(self._log_deviation, 0.0) + 4)
            points.append(wider - 50 * self._is_scale)
        points += self._trends() if bound.is_stepped else []
        return points + self.along_curve() + (self._with_forms() if self._defers_forms else [])

    def along_curve(self) -> list[Floats]:
        """Move each parameter of a curve by itself, and fit the scale and the spread again."""
        parameters = self._bound.parameters
        slopes = self._fit[0] * parameters.having(Role.SLOPE)
        axes = np.eye(len(parameters))[parameters.having(Role.OTHER)]
        with np.errstate(all="ignore"):
            points = [self.given_slopes(slopes + size * x) for x in axes for size in ALONG_CURVE]
        return [point for point in points if np.isfinite(point).all()]

    def _trends(self) -> list[Floats]:
        """Make life rise or fall from step to step, and fit the rest to the exposures."""
        bound = self._bound
        predictors = bound.centred_predictors
        reached = bound.reached.any(axis=0)
        step = reached.nonzero()[1]
        matrix = predictors.log_scale.weights[reached]
        trend = np.linalg.lstsq(matrix, step / step.max(initial=1))[0]
        if bound.follows_paths:  # The steps of a path are in no order of stress.
            trend = bound.parameters.having(Role.SLOPE) / 3
        sizes = (*TRENDS, EXTREME_TREND) if bound.observations.has_intervals else TRENDS
        return [self.given_slopes(size * trend) for size in sizes]

    def given_slopes(self, slopes: Floats) -> Floats:
        """Fit the scale and the spread to the exposures under these centred slopes."""
        rows = self._bound.observations
        typical = (0.0,) * len(self._forms)
        log_u = self._bound.centred_predictors(slopes).take(rows.history).log_exposure(rows.time)
        with np.errstate(all="ignore"):
            shift, residual = self._centred(log_u)
            moves = shift + self._shaped(typical, self._scatter(residual))
        # Under some slopes a ramp from 0 gives an infinite exposure, which no scale fits.
        return slopes + np.where(np.isfinite(moves), moves, 0.0)

    def _centred(self, residual: Floats) -> tuple[Floats, Floats]:
        """Return the move of any free scale that centres the residuals, and what is left."""
        weight = self._bound.observations.weight
        mean = (weight * residual).sum(axis=1, keepdims=True) / self._units[:, None]
        return mean * self._is_scale, residual - np.where(self._is_scale.any(), mean, 0.0)

    def _scatter(self, residual: Floats) -> Floats:
        """Return the log of the residuals' deviation."""
        weight = self._bound.observations.weight
        squares = residual * residual
        variance = np.vecdot(weight, squares) / self._units
        # No row may start far out in a tail, where Newton's method crawls.
        variance = np.maximum(variance, (squares * (weight > 0)).max(axis=1) / 64)
        return np.log(np.where(variance < 1e-8, variance + 1, variance)) / 2

    def _with_form(self, form: tuple[float, ...]) -> tuple[Floats, float, float]:
        """Return a point with these form shapes, and the `_standard` measures there."""
        life = self._bound.design.life
        names = self._bound.parameters.names
        point = np.zeros(len(names))
        shapes = self._bound.predictors.log_shapes
        for index, distance in zip(self._forms, form, strict=True):
            point[index] = np.log(life.shapes[names[index]]) + distance
        log_shapes = shapes.weights[0] @ point + shapes.offset[0]
        return point, *_standard(life, tuple(log_shapes.tolist()))

    def _shaped(self, form: tuple[float, ...], log_deviation: Floats) -> Floats:
        """Return shapes that give this deviation, and the scale that then centres log life."""
        spread = self._bound.parameters.spread
        point, median, log_width = self._with_form(form)
        if not (stretching := spread @ spread):
            return point - median * self._is_scale
        stretch = (log_deviation - log_width)[:, None]
        return point + stretch * (spread / stretching) - np.exp(stretch) * (median * self._is_scale)


@lru_cache(maxsize=256)
def _standard(life: LifeDistribution, log_shapes: tuple[float, ...]) -> tuple[float, float]:
    """Return the median of log exposure at failure, and the log of its rough deviation."""
    functions = functions_of(life)
    shapes = np.exp(log_shapes)
    shares = np.array([0.25, 0.5, 0.75]) * functions.share_that_fails(shapes)
    low, median, high = functions.log_quantile(shares, shapes)
    return median, np.log((high - low) / NORMAL_IQR)
