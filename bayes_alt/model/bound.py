"""A model bound to observations, with the centred coordinates in which it is solved."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from bayes_alt._types import Bools, Floats
from bayes_alt.data.histories import Histories
from bayes_alt.model.lifetime import Lifetime
from bayes_alt.model.likelihood import Structure
from bayes_alt.model.observations import Observations
from bayes_alt.model.parameters import Role
from bayes_alt.model.regression import Regression


class BoundModel:
    """A regression and its observations: one test, or a batch of replicates.

    Raw parameters are nearly collinear, because use conditions lie far from the tested ones. In
    *centred* coordinates a scale is the log life at the centre of the tested stresses, counted
    from the centre of the log times, and a slope is per standard deviation of its covariate.
    They are the same in any units. The unconstrained vector is ``matrix @ centred + origin``.

    Attributes
    ----------
    ends, failures, reached
        For each (replicate, history, step): the units whose record ends there, those of them that
        failed, and whether any unit spent time there.
    """

    def __init__(self, regression: Regression, observations: Observations) -> None:
        if observations.histories.ramps:
            observations = replace(observations, histories=_as_met(observations))
        self.regression, self.observations = regression, observations
        self.parameters = regression.parameters
        self.predictors = regression.predictors(observations.histories)
        stepped, intervals = observations.histories.steps > 1, observations.has_intervals
        varying, nodes = self.predictors.varying_shape, self.predictors.paths is not None
        self.structure = Structure(regression.life, stepped, intervals, varying, nodes)
        failed = observations.weight * observations.has_failed
        self.ends = observations.by_step(observations.weight)
        self.failures = observations.by_step(failed)
        self.reached: Bools = self.ends > 0
        if nodes:
            histories, latest = observations.histories, np.zeros(self.ends.shape[:2])
            ends = observations.end * (observations.weight > 0)
            latest[:, observations.runs[0]] = np.maximum.reduceat(
                ends, observations.runs[1], axis=1
            )
            on = regression.is_on(histories.stress, histories.start.shape)
            self.reached = (self.predictors.first_met < latest[..., None]) & on
        elif stepped:
            self.reached = np.logical_or.accumulate(self.reached[..., ::-1], axis=-1)[..., ::-1]
        self._centre(failed)

    def merged(self, replicate: int = 0) -> "BoundModel":
        """Return one replicate with its equal rows merged, however they were written."""
        return type(self)(self.regression, self.observations.take(np.array([replicate])).merged())

    def lifetime(self, unconstrained: Floats) -> Lifetime:
        """Return the life of the units on each row."""
        return self.predictors(unconstrained).take(self.observations.history)

    @cached_property
    def unreached(self) -> Bools:
        """Mark, by replicate, the parameters of `PerLevel` steps that no unit reached."""
        if not self.structure.stepped:
            return np.zeros((len(self.ends), len(self.parameters)), dtype=bool)
        return self.parameters.unreached(self.predictors.entering(self.reached).any(axis=1))

    def _centre(self, failed: Floats) -> None:
        observations, is_scale = self.observations, self.parameters.having(Role.SCALE)
        weights, offset = self.predictors.log_scale.weights, self.predictors.log_scale.offset
        flat = weights.reshape(offset.size, len(is_scale))
        covariates = flat * self.parameters.having(Role.SLOPE)
        reached = self.reached.any(axis=0).ravel()
        tested = reached / (np.count_nonzero(reached) or 1)
        # Life is known best where the failures are.
        weight = self.failures.sum(axis=0).ravel() + tested
        weight /= weight.sum() or 1
        self.mean = weight @ covariates
        if np.count_nonzero(is_scale):
            covariates -= tested @ covariates
        deviation = np.sqrt(tested @ (covariates * covariates))
        # At a single level, the distance from use conditions is the only yardstick there is.
        distance = np.abs(self.mean)
        deviation = np.where(deviation > 1e-12 * distance, deviation, distance)
        self.unit = 1 / np.where(deviation, deviation, 1.0)
        self.shape_centring = np.zeros((len(is_scale), len(is_scale)))
        if self.regression.model.shape_relations:
            self._centre_shape(
                *(each.reshape(offset.shape).sum(axis=1) for each in (weight, tested))
            )

        counted = failed if np.count_nonzero(self.failures) else observations.weight
        centre = (counted * observations.log_time).sum() / (counted.sum() or 1)
        self.origin: Floats = is_scale * (centre - weight @ offset.ravel())
        self.matrix: Floats = (
            np.eye(len(self.unit)) - is_scale[:, None] * self.mean - self.shape_centring
        ) * self.unit
        self.centred_predictors = self.predictors.compose(self.matrix, self.origin)

    def _centre_shape(self, weight: Floats, tested: Floats) -> None:
        """Centre the shape and its slopes as the scale's are, given each history's shares."""
        is_slope = self.parameters.having(Role.SHAPE_SLOPE)
        covariates = self.predictors.log_shapes.weights.sum(axis=1) * is_slope
        self.shape_centring = self.parameters.having(Role.SPREAD)[:, None] * (weight @ covariates)
        deviation = np.sqrt(tested @ (covariates - tested @ covariates) ** 2)
        distance = np.abs(tested @ covariates)
        deviation = np.where(deviation > 1e-12 * distance, deviation, distance)
        self.unit = np.where(is_slope, 1 / np.where(deviation, deviation, 1.0), self.unit)

    def unconstrained(self, centred: Floats) -> Floats:
        """Map centred coordinates, on the last axis, to unconstrained vectors."""
        return centred @ self.matrix.T + self.origin

    def centred(self, unconstrained: Floats) -> Floats:
        """Invert `unconstrained`."""
        return (unconstrained - self.origin) @ np.linalg.inv(self.matrix).T


def _as_met(rows: Observations) -> Histories:
    """Let each ramp's typical stress be the mean of those at which its units' records end."""
    histories, stress = rows.histories, dict(rows.histories.stress)
    units = rows.by_step(rows.weight).sum(axis=0)
    for name, ends in histories.ramps.items():
        total = rows.by_step(rows.weight * histories.stress_at(name, rows.history, rows.end))
        mean = total.sum(axis=0) / np.where(units, units, 1.0)
        # At an end of a ramp the stress may be off, which is not typical of it.
        inside = (mean > ends.min(axis=-1)) & (mean <= ends.max(axis=-1)) & (units > 0)
        stress[name] = np.where(inside, mean, ends.mean(axis=-1))
    return replace(histories, stress=stress)
