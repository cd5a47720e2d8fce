"""A model bound to observations, with the centred coordinates in which it is solved."""

import os
from functools import cached_property, partial
from typing import Any

import numpy as np

from bayes_alt._types import Bools, Floats, Ints
from bayes_alt.data.life_data import LifeData, life_data_of, records_of
from bayes_alt.data.reading import read_data
from bayes_alt.model.design import Design, Linear
from bayes_alt.model.likelihood import Structure
from bayes_alt.model.observations import Observations
from bayes_alt.model.specification import Model, require_model


def as_life_data(data: Any, model: Model) -> LifeData:
    """Accept a `LifeData`, a table or a path, as the data of this model."""
    if not isinstance(data, LifeData):
        data = read_data(data) if isinstance(data, str | os.PathLike) else LifeData(data)
    records = records_of(data).for_stresses(model._stresses)
    return data if records is records_of(data) else life_data_of(records)


def observe(data: LifeData, model: Model) -> tuple[Observations, Ints]:
    """Return the data as observations, and the data's row number for each of their rows."""
    records = records_of(data)
    histories, history = records.histories(model._stresses)
    # NumPy sorts short integers in linear time.
    order = np.argsort(history.astype(np.min_scalar_type(len(histories))), kind="stable")
    arrays = (array[order][None] for array in records.outcomes)
    return Observations(histories, history[order], *arrays), order


class Problem:
    """A design and its observations: one test, or a batch of them.

    Raw parameters are nearly collinear, because use conditions lie far from the tested ones. In
    *centred* coordinates a scale is the log life at the centre of the tested stresses, counted
    from the centre of the log times, and a slope is per standard deviation of its covariate.
    They are the same in any units. The working vector is ``matrix @ centred + origin``.
    """

    def __init__(self, design: Design, observations: Observations) -> None:
        self.design, self.observations = design, observations
        histories = observations.histories
        self.structure = Structure(design.life, histories.steps > 1, observations.has_intervals)
        self.log_scale = design.log_scale(histories)
        failed = observations.weight * observations.has_failed
        self.ends = observations.by_step(observations.weight)
        """The units whose record ends in each (test, history, step)."""
        self.failures = observations.by_step(failed)
        self.reached: Bools = self.ends > 0
        """Marks the (test, history, step) cells in which some unit spent time."""
        if self.structure.stepped:
            self.reached = np.logical_or.accumulate(self.reached[..., ::-1], axis=-1)[..., ::-1]
        self._centre(failed)

    @classmethod
    def of(cls, model: Model, data: Any) -> "Problem":
        """Bind a model to a user's data."""
        require_model(model)
        data = as_life_data(data, model)
        observations, _ = observe(data, model)
        design = Design(
            model, observations.histories, partial(records_of(data).locate, model._stresses)
        )
        return cls(design, observations)

    @cached_property
    def unreached(self) -> Bools:
        """Mark, by test, the parameters of `PerLevel` steps that no unit reached."""
        if not self.structure.stepped:
            return np.zeros((len(self.ends), len(self.design.names)), dtype=bool)
        seen = np.tensordot(self.reached, self.log_scale.weights != 0, axes=2)
        return self.design.is_level & ~seen

    def _centre(self, failed: Floats) -> None:
        design, observations = self.design, self.observations
        weights, offset = self.log_scale.weights, self.log_scale.offset
        flat = weights.reshape(offset.size, len(design.names))
        covariates = flat * design.is_slope
        reached = self.reached.any(axis=0).ravel()
        tested = reached / (np.count_nonzero(reached) or 1)
        # Life is known best where the failures are.
        weight = self.failures.sum(axis=0).ravel() + tested
        weight /= weight.sum() or 1
        self.mean = weight @ covariates
        if np.count_nonzero(design.is_scale):
            covariates -= tested @ covariates
        deviation = np.sqrt(tested @ (covariates * covariates))
        # At a single level, the distance from use conditions is the only yardstick there is.
        distance = np.abs(self.mean)
        deviation = np.where(deviation > 1e-12 * distance, deviation, distance)
        self.unit = 1 / (deviation + (deviation == 0))

        counted = failed if np.count_nonzero(self.failures) else observations.weight
        centre = (counted * observations.log_time).sum() / (counted.sum() or 1)
        self.origin: Floats = design.is_scale * (centre - weight @ offset.ravel())
        self.matrix: Floats = (
            np.eye(len(self.unit)) - design.is_scale[:, None] * self.mean
        ) * self.unit
        self.centred_log_scale = Linear(
            (flat @ self.matrix).reshape(weights.shape),
            (flat @ self.origin).reshape(offset.shape) + offset,
        )

    def working(self, centred: Floats) -> Floats:
        """Map centred coordinates, on the last axis, to working vectors."""
        return centred @ self.matrix.T + self.origin

    def centred(self, working: Floats) -> Floats:
        """Invert `working`."""
        return (working - self.origin) @ np.linalg.inv(self.matrix).T
